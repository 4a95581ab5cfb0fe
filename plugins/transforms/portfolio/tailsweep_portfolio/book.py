"""A book of holdings, measured in money."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from core.plugin import Asset, Dataset, Pipeline

from .combining import held
from .history import late_starts, on_one_calendar
from .holdings import Spelling, read_holdings
from .members import read_members
from .valuation import Schedule, exposures

_KEY = "data.holdings"


def read_book(
    source: Pipeline,
    data: Any,
    extra_columns: Collection[str],
    given: Mapping[str, Any] | str | Path,
    unlisted: str | None,
    stand_ins: Mapping[str, Asset],
) -> Dataset:
    spelling = Spelling(getattr(source, "decimal", None), getattr(source, "date_format", None))
    holdings = read_holdings(given, spelling)
    schedule = Schedule.of(holdings.rows, unlisted)
    read = read_members(source, data, extra_columns, schedule.symbols, _KEY)
    shared = on_one_calendar(
        read.assets, _KEY, stand_ins, lambda dates: schedule.quantities[schedule.rows_for(dates)]
    )
    values, priced = exposures(shared.assets, schedule, holdings)
    portfolio = held(shared.assets, values, late_starts(read.assets))
    schedule.remark_on(portfolio.dates)

    today = values[-1]
    count = np.count_nonzero(today)
    book = f"A book of {count:,} position{'s' if count > 1 else ''}"
    if shared.assets[0].measure == "return":
        book += f", {today[today > 0].sum():,.0f} long and {abs(today[today < 0].sum()):,.0f} short"
    notes = [f"{book}: {portfolio.summary()}.", *priced, *holdings.notes, *schedule.notes]
    warnings = [*shared.warnings, *schedule.warnings, *read.warnings]
    return Dataset([portfolio], [*read.notes, *notes, *shared.notes], warnings)

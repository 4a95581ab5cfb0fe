"""New rows of the ledger, and the outcomes of earlier ones."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from core.plugin import Asset, Book

from .ledger import as_day, as_days


def forecast_rows(table: pd.DataFrame, method: str | pd.Series, status: str) -> pd.DataFrame:
    """Make ledger rows from a table like next.csv, whose own status tells of fallbacks."""
    fallback = table["status"].where(table["status"] != "ok", "")
    rows = table.assign(method=method, fallback=fallback, status=status)
    # As objects, row numbers stay whole beside the gaps of other rows.
    return rows.astype({name: object for name in ("date", "hit") if name in rows})


def exposures_at(asset: Asset, book: Book, as_of: Any) -> dict[str, float]:
    held = book.exposures[np.searchsorted(as_days(asset.dates), as_of, "right")]
    return {member.name: float(x) for member, x in zip(book.members, held, strict=True) if x}


def outcomes(
    asset: Asset,
    waiting: Mapping[int, Mapping[str, Any]],
    members: Mapping[str, Asset],
    exposures: Mapping[str, Mapping[str, float]],
) -> dict[int, dict[str, Any]]:
    """Give the cells to fill in, for those rows whose days have passed."""
    dates, found = as_days(asset.dates), {}
    for number, row in waiting.items():
        as_of = as_day(row["as_of"])
        start = int(np.searchsorted(dates, as_of, "right"))
        days = slice(start, start + row["horizon"])
        if days.stop > len(dates):
            continue
        if asset.book is None:
            outcome = float(asset.units.total(asset.returns[days]))
        else:
            outcome = _revalued(asset, members, exposures[str(as_of)], as_of, dates[days])
        beyond = outcome - row["var"] if row.get("tail") == "upper" else row["var"] - outcome
        hit = None if np.isnan(beyond) else beyond > 0
        found[number] = {"date": dates[days.stop - 1], "return": outcome, "hit": hit}
    return found


def _revalued(
    asset: Asset, members: Mapping[str, Asset], held: Mapping[str, float], as_of: Any, days: Any
) -> float:
    """Give the outcome of the positions that the forecast was for, whatever was traded since.

    NaN if the prices of one are lacking.
    """
    profits = np.zeros(len(days))
    for name, exposure in held.items():
        member = members.get(name)
        if member is None or as_days(member.dates)[-1] < days[-1]:
            return np.nan
        # One that has left the portfolio is on its own calendar.
        ends = np.searchsorted(as_days(member.dates), [as_of, *days], "right")
        units = member.units
        daily = np.array([units.total(member.returns[a:b]) for a, b in pairwise(ends)])
        # Weights are restored every day, while shares are held throughout.
        moves = daily if asset.units.is_return else units.total(daily)
        profits += units.profit(moves, exposure)
    if not asset.units.is_return:
        return float(profits[-1])
    return float(asset.units.total(profits if asset.simple else np.log1p(profits)))

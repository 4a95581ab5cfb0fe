"""Read returns or P&L with their VaR and ES, whoever made them."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from core.plugin import ForecastTable, InputError

from .. import Table
from ..parsing.files import open_grid
from ..parsing.rows import Rows, data_rows
from ..series.selection import chosen_names
from ..wording import count, listed, span
from .columns import ForecastColumns, find_columns, is_own_format
from .conversion import Conversion
from .days import trading_days
from .long_files import from_ledger, rows_by_model, rows_of_level, rows_of_tail

_DESKS_DESCRIBED = 3


def read_forecasts(
    data: Any, options: Table, levels: Sequence[float] | None, tail: str | None, horizon: int
) -> ForecastTable:
    grid = from_ledger(open_grid(data, options))
    own = is_own_format(grid)
    rows, tail = rows_of_tail(data_rows(grid, options, counts=own), tail, own)
    rows, levels, level_column = rows_of_level(rows, levels)
    models, model_column, symbols = rows_by_model(rows, options)
    labels = (*rows.date_columns, symbols, level_column, model_column)
    names = [name for name in grid.cells if name not in labels]
    desks = find_columns(grid, names, options, levels, tail or "lower")
    side_by_side = len({columns.desk for columns in desks}) > 1
    if side_by_side and not symbols:
        desks = _chosen(desks, options, grid.label)
    elif not symbols and options.assets not in (None, ("all",)):
        raise InputError(f"{grid.label} has no column of symbols. Leave out data.assets.")

    parts, frames = [], []
    for columns, (model, own_rows) in product(desks, models.items()):
        columns = replace(columns, model=f"{model} {columns.model}".strip())
        days = trading_days(own_rows, symbols, columns, options)
        earlier = len(grid.warnings)
        part = Conversion(days, columns, options, tail, horizon)
        frame = part.frame()
        if model:
            grid.warnings[earlier:] = [f"{model}: {text}" for text in grid.warnings[earlier:]]
        if columns.model:
            frame.insert(0, "candidate", columns.model)
        if symbols or side_by_side:
            desk = columns.desk if side_by_side else ""
            frame.insert(0, "asset", [f"{symbol} {desk}".strip() for symbol in days.symbols])
        parts.append(part)
        frames.append(frame)
    scales = {part.scale for part in parts}
    if len(scales) > 1 or parts[0].scale.measure == "change":
        for part, frame in zip(parts, frames, strict=True):
            if part.scale.measure != "return" and "measure" not in frame:
                frame["measure"], frame["unit"] = part.scale.measure, part.scale.unit
    table = pd.concat(frames, ignore_index=True)
    order = [name for name in grid.cells if name in table] if own else []
    table = table[order + [name for name in table if name not in order]]
    complete = np.concatenate([part.complete for part in parts])
    if skipped := int((~complete).sum()):
        grid.remarks.append(f"{count(skipped, 'incomplete row')} skipped")

    tested = table[complete].reset_index(drop=True)
    return ForecastTable(
        tested,
        _notes(tested, parts, rows),
        list(dict.fromkeys(grid.warnings)),
        money=all(scale.measure == "money" for scale in scales),
        unit=parts[0].scale.unit if len(scales) == 1 else "",
        incomplete=table[~complete].reset_index(drop=True) if skipped else None,
    )


def _chosen(desks: list[ForecastColumns], options: Table, label: str) -> list[ForecastColumns]:
    names = chosen_names(list(dict.fromkeys(c.desk for c in desks)), options.assets, label)
    chosen = [columns for name in names for columns in desks if columns.desk == name]
    # Nothing says whose a lone column of sigma or PIT is.
    return [
        replace(columns, others={k: v for k, v in columns.others.items() if k == "horizon"})
        for columns in chosen
    ]


def _notes(table: pd.DataFrame, parts: list[Conversion], rows: Rows) -> list[str]:
    size = count(len(table), "forecast")
    has_desks = len({part.columns.desk for part in parts}) > 1
    if "asset" in table:
        size += f" of {count(table['asset'].nunique(), 'desk' if has_desks else 'asset')}"
    if "candidate" in table:
        size += f" by {count(table['candidate'].nunique(), 'model')}"
    size += f", {span(table['date'].to_numpy())}"
    label, remarks = rows.grid.label, list(dict.fromkeys(rows.grid.remarks))
    if len(parts) == 1:
        (part,) = parts
        return [
            f"{label}: {part.outcomes_read()}; {size}.",
            "; ".join([part.forecasts_read(), *remarks]) + ".",
            *part.notes,
        ]
    notes = ["; ".join([f"{label}: {size}", *remarks]) + "."]
    titles = [f"{p.columns.desk * has_desks} {p.columns.model}".strip() for p in parts]
    for title, part in zip(titles, parts[:_DESKS_DESCRIBED], strict=False):
        notes.append(f"{title}: {part.outcomes_read()}; {part.forecasts_read()}.")
        notes += part.notes
    if rest := titles[_DESKS_DESCRIBED:]:
        notes.append(f"Likewise {listed(rest)}.")
    return notes

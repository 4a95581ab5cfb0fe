"""Files with several rows for a day: one for each desk, model, level or tail."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from core.plugin import InputError, pasteable

from .. import Table
from ..parsing.grid import Grid
from ..parsing.headers import fold
from ..parsing.objects import read_object
from ..parsing.rows import Rows, by_symbol, is_numeric, symbol_column

_LEVEL = re.compile(r"(var)?(conf(idence)?(level|interval)?|level|alpha|quantile|percentile|cl)")
_MODEL = re.compile(r"(var|risk)?(model|modell|modele|method|candidate|forecaster)(name|id)?")

_LEDGER = {"as_of", "horizon", "level", "var", "es", "date", "return", "status"}
_OF_A_DAY = ("return", "status", "horizon", "tail", "measure", "unit")


def from_ledger(grid: Grid) -> Grid:
    """A ledger's known outcomes, laid out as forecasts.csv is. Any other table stays as it is."""
    if not set(grid.cells) >= _LEDGER:
        return grid
    table = pd.DataFrame({name: cells.tolist() for name, cells in grid.cells.items()})
    figures = {name: grid.numbers(name).values for name in ("level", "var", "es", "return")}
    table = table.assign(**figures).dropna(subset="return")
    if table.empty:
        raise InputError(f"No forecast in {grid.label} has its outcome yet. Update it first.")
    day = [name for name in ("asset", "date") if name in table]
    if table.duplicated([*day, "level"]).any():
        raise InputError(f"{grid.label} has two rows for one day and level. Remove one.")
    wide = table.pivot(index=day, columns="level", values=["var", "es"]).dropna(axis=1, how="all")
    wide.columns = pd.Index([f"{measure}_{level:g}" for measure, level in wide.columns])
    days = table.drop_duplicates(day).filter([*day, *_OF_A_DAY])
    return read_object(days.join(wide, on=day).reset_index(drop=True), grid.label)


def rows_of_tail(rows: Rows, tail: str | None, own: bool) -> tuple[Rows, str | None]:
    """A column `tail` says which the file holds. If it holds both, one's rows are taken."""
    sides, codes = rows.labels("tail") if "tail" in rows.grid.cells else ([], np.array([]))
    if sorted(sides) == ["lower", "upper"]:
        tail = tail or "lower"
        rows.grid.remarks.append(f"only the rows of the {tail} tail")
        return rows[codes == sides.index(tail)], tail
    if sides in (["lower"], ["upper"]):
        return rows, sides[0]
    return rows, "lower" if own and "status" in rows.grid.cells else tail


def rows_of_level(
    rows: Rows, levels: Sequence[float] | None
) -> tuple[Rows, Sequence[float] | None, str | None]:
    """Where a column gives each row's level: the rows of one, that level, and the column."""
    grid = rows.grid
    for name in (n for n in grid.cells if _LEVEL.fullmatch(fold(n)) and is_numeric(grid, n)):
        written = grid.numbers(name).values[rows.positions]
        shares = written / 100 if grid.numbers(name).percent or (written > 50).any() else written
        tails = np.minimum(shares, 1 - shares).round(12)
        found = np.unique(tails).tolist()
        if len(found) > 10 or not all(0 < level < 0.5 for level in found):
            continue
        wanted = list(levels or found)
        if len(wanted) > 1 or wanted[0] not in found:
            raise InputError(
                f"By its column '{name}', {grid.label} has rows for the levels "
                f"{', '.join(f'{level:g}' for level in found)}. Test one at a time, as in "
                f"{pasteable({'levels': found[:1]})}, or give each level a column of its own."
            )
        return rows[tails == wanted[0]], wanted, name
    return rows, levels, None


def rows_by_model(rows: Rows, options: Table) -> tuple[dict[str, Rows], str | None, str | None]:
    """Each model's rows, the column that names the models, and the one that names the desks."""
    grid, roles = rows.grid, options.roles or {}
    if "model" in roles:
        column = roles["model"] and grid.find(roles["model"], "data.roles")
    else:
        column = next((name for name in grid.cells if _MODEL.fullmatch(fold(name))), None)
    symbols = symbol_column(rows, roles) if column else None
    # With no desks to choose among, data.assets chooses among the models, and tests each alone.
    is_free = column != symbols and (symbols or not options.assets)
    if column and is_free and _has_rivals(rows, column, symbols):
        models = by_symbol(rows, column, role="model")
        return models, column, symbols or desk_column(max(models.values(), key=len), options)
    return {"": rows}, None, desk_column(rows, options)


def _has_rivals(rows: Rows, column: str, symbols: str | None) -> bool:
    """Whether models forecast the same days. Each desk may have its own, or change it one day."""
    names, codes = rows.labels(column)
    if not rows.date_columns:
        return len(names) > 1 and len(set(np.bincount(codes))) == 1
    desks = rows.labels(symbols)[1] if symbols else 0
    days = pd.DataFrame({"desk": desks, "day": rows.days, "model": codes}).drop_duplicates()
    return bool(days.duplicated(["desk", "day"]).any())


def desk_column(rows: Rows, options: Table) -> str | None:
    """One with a usual name, or else a column of text that tells apart the rows of each day."""
    roles = options.roles or {}
    named = symbol_column(rows, roles)
    if named or "symbol" in roles or len(pd.unique(rows.stamps)) > len(rows) / 1.2:
        return named
    grid, counts = rows.grid, {}
    for name in grid.cells:
        if name not in rows.date_columns and not is_numeric(grid, name):
            labels, codes = rows.labels(name)
            repeats = pd.MultiIndex.from_arrays([codes, rows.stamps]).has_duplicates
            if not repeats and "" not in labels and len(labels) < len(rows) / 2:
                counts[name] = len(labels)
    if not counts:
        return None
    name = min(counts, key=counts.__getitem__)
    grid.remarks.append(f"desks in column '{name}'")
    return name

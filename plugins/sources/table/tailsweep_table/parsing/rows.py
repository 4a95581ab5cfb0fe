"""The rows of a table that hold data: dated, within bounds, by symbol and in order."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from core.plugin import Array, InputError

from .. import Table
from ..wording import count, day, printable, span
from .date_text import looks_like_date
from .dates import find_date_column, read_dates
from .grid import Grid, match_name
from .headers import fold, identity, meaning, role_of
from .layout import cell_type, is_comment
from .numbers import is_number

_LONGEST_FOOTER = 30


@dataclass(frozen=True)
class Rows:
    grid: Grid
    positions: NDArray[Any]
    stamps: NDArray[Any]
    """datetime64[us], or integers."""
    date_columns: Sequence[str] = ()

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, index: Any) -> "Rows":
        return replace(self, positions=self.positions[index], stamps=self.stamps[index])

    @property
    def dated(self) -> bool:
        return self.stamps.dtype.kind == "M"

    @property
    def days(self) -> NDArray[Any]:
        return self.stamps.astype("M8[D]").astype("M8[us]") if self.dated else self.stamps

    def where(self, index: int) -> str:
        place = self.grid.where(self.positions[index])
        return f"{place} ({day(self.stamps[index])})" if self.dated else place

    def numbers(self, name: str) -> Array:
        """A column with NaN for missing cells. Text among the numbers is refused."""
        parsed = self.grid.numbers(name)
        bad = np.flatnonzero(parsed.bad[self.positions])
        if len(bad):
            cell = self.grid.cell(name, self.positions[bad[0]])
            fault = "is written unlike the other numbers" if is_number(cell) else "is not a number"
            more = f", like {count(len(bad) - 1, 'later cell')}" if len(bad) > 1 else ""
            raise InputError(
                f"{self.where(bad[0])}: '{cell}' in column '{name}' {fault}{more}. Correct or "
                "empty the cell, or leave the row out with data.start or data.end."
            )
        return parsed.values[self.positions]

    def labels(self, name: str) -> tuple[list[str], NDArray[Any]]:
        """A column's different texts, and each row's place among them."""
        texts, codes = self.grid.cells[name][self.positions].text().trimmed().distinct()
        # An apostrophe guards text that a spreadsheet would take for a formula.
        return [re.sub(r"^'(?=\s*[=+\-@]|['\t\r])", "", text) for text in texts], codes


def data_rows(grid: Grid, options: Table, counts: bool = False) -> Rows:
    """All but blank rows, comments and footers, in the file's order."""
    name = find_date_column(grid, options)
    if name is None:
        positions = np.flatnonzero(~_undated_clutter(grid))
        rows = Rows(grid, positions, np.arange(1, len(positions) + 1))
    else:
        stamps, used = read_dates(grid, name, options, counts)
        known = ~pd.isna(stamps)
        _check_undated(grid, name, known)
        stamps = stamps[known] if stamps.dtype.kind == "M" else stamps[known].astype(np.int64)
        rows = Rows(grid, np.flatnonzero(known), stamps, used)
    if not len(rows):
        raise InputError(f"{grid.label} has no rows of data. Check the file.")
    return rows


def row_texts(grid: Grid, positions: NDArray[Any]) -> list[list[str]]:
    columns = [column[positions].tolist() for column in grid.cells.values()]
    return [
        ["" if v is None else str(v).strip() for v in row] for row in zip(*columns, strict=True)
    ]


def _check_undated(grid: Grid, name: str, known: NDArray[np.bool_]) -> None:
    """A row with no date may be skipped only if it is plainly not data."""
    at = list(grid.cells).index(name)
    last = np.flatnonzero(known)[-1] if known.any() else len(known)
    undated, skipped, footer = np.flatnonzero(~known), 0, 0
    for start in range(0, len(undated), 1000):
        batch = undated[start : start + 1000]
        for position, row in zip(batch, row_texts(grid, batch), strict=True):
            if not any(row):
                continue
            skipped += 1
            if is_comment(row) or not any(cell_type(cell) in "nd" for cell in row):
                continue
            footer += 1
            datelike = looks_like_date(row[at]) or re.fullmatch(r"\d[\d\s./:-]+\w?", row[at])
            if position < last or datelike or footer > _LONGEST_FOOTER:
                fault = f"'{grid.cell(name, position)}' is not a date" if row[at] else "no date"
                raise InputError(
                    f"{grid.where(position)}, column '{name}': {fault}. Correct the row, or set "
                    "data.date_column (none numbers the rows) or data.date_format."
                )
    if skipped:
        grid.remarks.append(f"{count(skipped, 'row')} with no date skipped")


def _undated_clutter(grid: Grid) -> NDArray[np.bool_]:
    clutter = np.zeros(len(grid), dtype=bool)
    name = next((name for name in grid.cells if is_numeric(grid, name)), None)
    if name is None or grid.first_line == 1 and grid.line_word == "row":
        return clutter
    gaps = np.isnan(grid.numbers(name).values)
    suspects = np.union1d(np.flatnonzero(gaps), np.arange(len(grid))[-5:])
    last, skipped = np.flatnonzero(~gaps)[-1], 0
    for position, row in zip(suspects, row_texts(grid, suspects), strict=True):
        total = re.match(r"(grand )?total|sum|average|mean|gesamt", row[0], re.IGNORECASE)
        footer = position > last and cell_type(row[0]) == "t" and not re.search(r"\d[.,]\d", row[0])
        clutter[position] = not any(row) or is_comment(row) or bool(total) or footer
        skipped += clutter[position] and any(row)
    if skipped:
        grid.remarks.append(f"{count(skipped, 'row')} of text skipped")
    return clutter


def is_numeric(grid: Grid, name: str) -> bool:
    """Whether a column holds more numbers than text."""
    types = [cell_type(cell) for cell in grid.sample(name, 8)]
    if "n" not in types and ("t" in types or "d" in types):
        return False
    parsed = grid.numbers(name)
    return bool(np.isfinite(parsed.values).sum() > parsed.bad.sum())


def symbol_column(
    rows: Rows, roles: Mapping[str, str | None], wanted: Sequence[str] | None = None
) -> str | None:
    """Choose the column that has the `wanted` symbols. A PERMNO outlives changes of ticker."""
    if "symbol" in roles:
        return roles["symbol"] and rows.grid.find(roles["symbol"], "data.roles")
    names = [name for name in rows.grid.cells if role_of(name) == "symbol"]
    names.sort(key=lambda name: (meaning(name)[1], fold(name) != "permno"))
    if wanted and len(names) > 1:
        names.sort(key=lambda name: not match_name(wanted[0], rows.labels(name)[0]))
    for name in names:
        symbols = rows.labels(name)[0]
        if symbols == [""] or any(re.fullmatch(r"-?\d+\.\d+", s) for s in symbols[:20]):
            continue
        # A vague name, such as "id", counts only if it explains why dates repeat.
        if not meaning(name)[1] or len(symbols) < len(rows) > len(pd.unique(rows.stamps)):
            return name
    return None


def by_symbol(rows: Rows, name: str, role: str = "symbol") -> dict[str, Rows]:
    symbols, codes = rows.labels(name)
    if "" in symbols:
        at = int((codes == symbols.index("")).argmax())
        raise InputError(
            f"{rows.where(at)} has no {role} in column '{name}'. Fill it in, or ignore the column "
            f'with "data.roles={{{role}:null}}".'
        )
    symbols, codes = _respelled(rows, name, symbols, codes)
    parts = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    groups = {symbol: rows[part] for symbol, part in zip(symbols, parts, strict=True)}
    if not rows.date_columns:
        return {s: replace(part, stamps=np.arange(1, len(part) + 1)) for s, part in groups.items()}
    return groups


def _respelled(
    rows: Rows, column: str, symbols: list[str], codes: NDArray[Any]
) -> tuple[list[str], NDArray[Any]]:
    """Join the spellings of one name under the commonest, unless they have rows for one day."""
    alike: dict[str, list[int]] = {}
    for code, symbol in enumerate(symbols):
        alike.setdefault(identity(symbol), []).append(code)
    target, sizes = np.arange(len(symbols)), np.bincount(codes)
    for group in (group for group in alike.values() if len(group) > 1):
        days = [np.unique(rows.stamps[codes == code]) for code in group]
        shown = " and ".join(f"'{printable(symbols[code])}'" for code in group)
        if rows.date_columns and len(np.unique(np.concatenate(days))) == sum(map(len, days)):
            target[group] = kept = max(group, key=lambda code: sizes[code])
            taken = f"were taken as one, '{printable(symbols[kept])}'. If they differ, rename one."
        else:
            why = "have rows for the same days" if rows.date_columns else "have no dates"
            taken = f"{why}, and were kept apart. If they are one, spell them alike."
        rows.grid.warnings.append(f"{shown} in column '{column}' {taken}")
    kept_codes, places = np.unique(target, return_inverse=True)
    return [symbols[code] for code in kept_codes], places[codes]


def within(rows: Rows, options: Table) -> Rows:
    if options.start is None and options.end is None:
        return rows
    keep, days = np.ones(len(rows), dtype=bool), rows.days
    if options.start is not None:
        keep &= days >= _bounds(options.start, "start", rows)[0]
    if options.end is not None:
        keep &= days <= _bounds(options.end, "end", rows)[1]
    if not keep.any():
        raise InputError(
            f"data.start and data.end leave no rows of {rows.grid.label} ({span(days)}). "
            "Widen them."
        )
    return rows[keep]


def _bounds(text: str, key: str, rows: Rows) -> tuple[Any, Any]:
    """The first and last day of a date, a month or a year; or a row number twice."""
    if not rows.dated:
        if not re.fullmatch(r"\d{1,18}", text):
            raise InputError(
                f"{rows.grid.label} has no dates, so data.{key} must be a row number, not '{text}'."
            )
        return int(text), int(text)
    match = re.fullmatch(r"(\d{4})(?:[-/]?(\d\d?)(?:[-/]?(\d\d?)(?:[T ].*)?)?)?", text.strip())
    try:
        parts = [part.zfill(2) for part in match.groups() if part] if match else ["?"]
        period = np.datetime64("-".join(parts))
    except ValueError:
        raise InputError(f"data.{key} must be a date such as 2020-12-31, not '{text}'.") from None
    following = period + np.array(1, f"m8[{np.datetime_data(period.dtype)[0]}]")
    return period.astype("M8[D]"), following.astype("M8[D]") - np.timedelta64(1, "D")


def in_order(rows: Rows) -> tuple[Rows, list[str]]:
    """Oldest first, with a remark if they were not."""
    later, earlier = rows.stamps[1:], rows.stamps[:-1]
    if (later >= earlier).all():
        return rows, []
    if (later <= earlier).all():
        return rows[::-1], ["newest first"]
    if not rows.dated:
        raise InputError(
            f"The numbers in column '{rows.date_columns[0]}' of {rows.grid.label} are no known "
            "kind of date, and are out of order. Set data.date_format, or data.date_column=none."
        )
    return rows[np.argsort(rows.stamps, kind="stable")], ["rows sorted by date"]


def first_of_each(rows: Rows, columns: Mapping[str, Array], remedy: str) -> NDArray[np.bool_]:
    """Which of the ordered rows to keep. A date may repeat only with the same values."""
    repeats = np.flatnonzero(rows.stamps[1:] == rows.stamps[:-1]) + 1
    for name, values in columns.items():
        this, previous = values[repeats], values[repeats - 1]
        clashes = repeats[(this != previous) & ~(np.isnan(this) & np.isnan(previous))]
        if len(clashes):
            at, grid = clashes[0], rows.grid
            other = f"{grid.line_word} {grid.first_line + rows.positions[at - 1]}"
            raise InputError(
                f"{rows.where(at)} repeats the date of {other} with another '{name}': "
                f"{values[at]:.10g} against {values[at - 1]:.10g}. Delete the wrong row{remedy}."
            )
    keep = np.ones(len(rows), dtype=bool)
    keep[repeats] = False
    return keep

"""A file's rows as they stand, for a plugin that knows the layout itself, as with holdings."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array, InputError

from .. import Table
from ..wording import listed, printable
from . import date_text
from .cells import cell_text, text_type
from .documents import read_document
from .encoding import to_utf8
from .files import contents, is_workbook, read_binary
from .grid import Grid
from .layout import cell_type
from .numbers import UnknownMark, mark_shown_by, parse_numbers
from .rows import row_texts
from .text import split_text

_EITHER_MARK = re.compile(r"[1-9]\d{0,2}[.,]\d{3}(?!\d)")
# These are the years from 1982 to 2064. No daily series has so many rows.
_EXCEL_DAYS = range(30_000, 60_000)


@dataclass
class Sheet:
    label: str
    """The file's name, for messages."""
    rows: list[tuple[int, list[str]]]
    """The number and the trimmed cells of each line that is not blank."""
    options: Table
    line_word: str = "line"
    usual_mark: str | None = "point"
    """The decimal mark that the format implies, for numbers that can be read with either."""
    remarks: list[str] = field(default_factory=list)

    cell_type = staticmethod(cell_type)

    def where(self, line: int) -> str:
        return f"{self.label}, {self.line_word} {line}"

    def numbers(self, cells: Sequence[str], lines: Sequence[int]) -> Array:
        """Read a column's cells. One that is empty, no number or a percentage gives NaN."""
        texts = ["" if "%" in cell else cell for cell in cells]

        def mark() -> str:
            if known := self._mark or self.usual_mark or self.options.decimal:
                return known
            raise UnknownMark(next((i for i, c in enumerate(texts) if _EITHER_MARK.search(c)), 0))

        try:
            return parse_numbers(text_type().of(texts), mark).values
        except UnknownMark as doubt:
            at = doubt.args[0]
            raise InputError(
                f"{self.where(lines[at])}: the mark in '{printable(cells[at])}' may be for "
                "thousands or for decimals. Set data.decimal=point or data.decimal=comma."
            ) from None

    def dates(self, cells: Sequence[str], lines: Sequence[int]) -> NDArray[Any]:
        """Read a column's cells as days, or as row numbers if all are small whole numbers."""
        first_line = dict(zip(reversed(cells), reversed(lines), strict=True))
        texts = list(dict.fromkeys(cells))
        if all(re.fullmatch(r"\d{1,7}", text) for text in texts):
            days: NDArray[Any] = np.array([int(text) for text in texts])
            if all(int(text) in _EXCEL_DAYS for text in texts):
                days = np.datetime64("1899-12-30") + days.astype("m8[D]")
        else:
            days = self._days(texts, first_line)
        places = {text: at for at, text in enumerate(texts)}
        return days[[places[cell] for cell in cells]]

    def _days(self, texts: list[str], lines: dict[str, int]) -> NDArray[Any]:
        def fault(at: int, problem: str) -> InputError:
            return InputError(f"{self.where(lines[texts[at]])}: '{printable(texts[at])}' {problem}")

        stamps = (re.match(date_text.STAMP, text, re.DOTALL) for text in texts)
        parts = [stamp["day"] if stamp else "" for stamp in stamps]
        try:
            # data.date_format may be meant for the prices alone, so it yields where it cannot fit.
            days = date_text.parse_days(parts, self.options.date_format)[0]
            if np.isnat(days).any():
                with suppress(date_text.UnknownOrder):
                    days = date_text.parse_days(parts, None)[0]
        except date_text.UnknownOrder as doubt:
            remedy = "Set data.date_format=dmy or data.date_format=mdy, or write it as 2024-01-31."
            raise fault(doubt.args[0], f"may be day first or month first. {remedy}") from None
        except date_text.MixedSpellings as doubt:
            remedy = "A spreadsheet may have swapped days and months. Write all as 2024-01-31."
            raise fault(doubt.args[0], f"is spelled unlike the other dates. {remedy}") from None
        if np.isnat(days).any():
            raise fault(int(np.isnat(days).argmax()), "is not a date. Write it as 2024-01-31.")
        return days

    @cached_property
    def _mark(self) -> str | None:
        return mark_shown_by(islice((cell for _, row in self.rows for cell in row), 20_000))


def open_sheet(data: Any, options: Table, key: str) -> Sheet:
    if isinstance(data, list):
        return Sheet(key, _typed(data), options, "entry")
    path = Path(data).expanduser()
    label = path.name
    raw = contents(path, label, key)
    if is_workbook(raw, label):
        from .workbook import sheet_rows, visible_sheets

        first, *others = visible_sheets(raw) or [""]
        rows, remarks = sheet_rows(raw, label, first or None)
        remarks += [f"other sheets not read ({listed(others, 5)})"] if others else []
        return Sheet(label, _typed(rows), options, "row", remarks=remarks)
    if (grid := read_binary(raw, label)) is not None:
        return _of_grid(grid, options)
    text, guess = to_utf8(raw.rstrip(b"\x1a"), None, label)
    if guess and options.encoding:
        text, guess = to_utf8(raw, options.encoding, label)
    if (grid := read_document(text, label, Table())) is not None:
        return _of_grid(grid, options)
    lines, separator = split_text(text, label)
    trimmed = ((line, [cell.strip() for cell in row]) for line, row in lines)
    mark, remarks = "point" if separator == "," else None, [f"encoding {guess}"] if guess else []
    return Sheet(label, [row for row in trimmed if any(row[1])], options, "line", mark, remarks)


def _of_grid(grid: Grid, options: Table) -> Sheet:
    rows = [list(grid.cells), *row_texts(grid, np.arange(len(grid)))]
    return Sheet(grid.label, _typed(rows, grid.first_line - 1), options, grid.line_word)


def _typed(rows: Sequence[Sequence[Any]], first: int = 1) -> list[tuple[int, list[str]]]:
    """Write cells that are numbers and dates already as text that can be read in only one way."""

    def text(cell: Any) -> str:
        written = cell_text(cell).strip()
        unclear = isinstance(cell, float) and _EITHER_MARK.fullmatch(written.lstrip("-"))
        return written + "0" if unclear else written

    texts = ((line, [text(cell) for cell in row]) for line, row in enumerate(rows, first))
    return [row for row in texts if any(row[1])]

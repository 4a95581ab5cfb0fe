"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from typing import Any

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from core.plugin import InputError

from .. import Table
from ..wording import listed
from .cells import cell_text
from .grid import Grid, match_name, no_such
from .layout import HEAD, cell_type, grid_of_rows

_FILLED_CELL = re.compile(
    rb'<((?:\w+:)?c) [^>]*?\br="([A-Z]+)(\d+)"[^>]*(?<!/)>.*?</\1>', re.DOTALL
)
_FAR_CELL = re.compile(rb' r="(?:[A-Z]{3}\d|[A-Z]+\d{5})')
_MOST_STRAYS = 20


def read_workbook(raw: bytes, label: str, options: Table) -> Grid:
    rows, remarks = sheet_rows(raw, label, options.sheet)
    grid = grid_of_rows(rows, options.header, label)
    grid.days_from_1904 = _counts_from_1904(raw)
    grid.remarks[:0] = remarks
    return grid


def sheet_rows(raw: bytes, label: str, wanted: str | None) -> tuple[list[list[Any]], list[str]]:
    """Give the cells of one sheet, with remarks on what was chosen and left out."""
    try:
        raw, strays = _without_strays(raw)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        sheet, rows = _sheet(book, wanted, label)
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{label} cannot be opened as a workbook ({error}). Save it again, with no password."
        ) from None
    remarks = [f"sheet '{sheet}'"] if len(book.sheet_names) > 1 else []
    if strays:
        remarks.append(f"cells far from all others ignored ({listed(strays, 3)})")
    return rows, remarks


def visible_sheets(raw: bytes) -> list[str]:
    """Name the sheets that a user sees. A damaged workbook has none."""
    try:
        sheets = CalamineWorkbook.from_filelike(io.BytesIO(raw)).sheets_metadata
    except CalamineError:
        return []
    shown = (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible)
    return [sheet.name for sheet in sheets if (sheet.typ, sheet.visible) == shown]


def _sheet(book: CalamineWorkbook, wanted: str | None, label: str) -> tuple[str, list[list[Any]]]:
    """The one asked for; else the first visible one with 50 rows of numbers, or the most."""
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
    hidden = [sheet.name for sheet in sheets if sheet.name not in names]
    if wanted is not None:
        found = match_name(wanted, book.sheet_names)
        if found is None:
            raise no_such("sheet", wanted, book.sheet_names, label, "data.sheet")
        names, hidden = [found], []
    best: tuple[int, str, list[list[Any]]] = (-1, "", [])
    for name in names:
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        size = sum(any(cell_type(cell_text(c)) == "n" for c in row[:16]) for row in rows[:HEAD])
        best = max(best, (size, name, rows), key=lambda entry: entry[0])
        if size >= 50:
            break
    if best[0] < 3 and hidden:
        raise InputError(
            f"No visible sheet of {label} holds a table. To read a hidden one, set data.sheet to "
            f"one of: {listed(hidden)}."
        )
    return best[1:]


def _counts_from_1904(raw: bytes) -> bool:
    """This matters for dates that are not formatted as dates, and so arrive as numbers."""
    if not raw.startswith(b"PK"):
        return False
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return False
        return bool(re.search(rb'date1904="(1|true)"', archive.read("xl/workbook.xml")))


def _without_strays(raw: bytes) -> tuple[bytes, list[str]]:
    """A sheet is loaded as a full rectangle, which one far cell can make gigabytes large."""
    if not raw.startswith(b"PK"):
        return raw, []
    strays, mended = [], {}
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        for part in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]+\.xml", part):
                continue
            xml = archive.read(part)
            if far := _far_cells(xml):
                strays += [(cell[2] + cell[3]).decode() for cell in far]
                for cell in reversed(far):
                    xml = xml[: cell.start()] + xml[cell.end() :]
                mended[part] = xml
        if not mended:
            return raw, []
        packed = io.BytesIO()
        with zipfile.ZipFile(packed, "w") as copy:
            for part in archive.namelist():
                copy.writestr(part, mended.get(part) or archive.read(part))
    return packed.getvalue(), strays


def _far_cells(xml: bytes) -> list[re.Match[bytes]]:
    """A few cells beyond a thousand empty rows, or beyond two hundred empty columns."""
    cells = list(_FILLED_CELL.finditer(xml)) if _FAR_CELL.search(xml) else []
    if not cells:
        return []
    numbers = {letters: _column_number(letters) for letters in {cell[2] for cell in cells}}
    rows = np.array([int(cell[3]) for cell in cells])
    columns = np.array([numbers[cell[2]] for cell in cells])
    far = np.zeros(len(cells), dtype=bool)
    for places, gap in ((rows, 1000), (columns, 200)):
        used = np.unique(places)
        for edge in used[:-1][np.diff(used) > gap]:
            if (places > edge).sum() <= _MOST_STRAYS:
                far |= places > edge
    return [cells[at] for at in np.flatnonzero(far)]


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**at for at, letter in enumerate(reversed(letters)))

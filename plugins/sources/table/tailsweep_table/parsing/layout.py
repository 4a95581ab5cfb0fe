"""Find the header and the first data row among titles, comments and rows of units."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np

from core.plugin import InputError

from ..wording import count
from .cells import Cells, Typed, cell_text, text_type
from .date_text import looks_like_date
from .grid import Grid, unique_names
from .header_units import stated_units
from .headers import fold, role_of, says_percent
from .limits import check_shape
from .numbers import MISSING, is_number

HEAD = 120
"""Lines in which the table must begin."""
_PROBED_COLUMNS = 16
Row = Sequence[str]


@dataclass(frozen=True)
class Layout:
    names: list[str]
    start: int
    """Rows above the data."""
    named: int
    """Cells in the header, which no row may exceed."""
    remarks: list[str]
    title: str | None = None


def cell_type(cell: str) -> str:
    """Empty, date, number or text, by its initial."""
    if cell.strip().lower() in MISSING:
        return "e"
    return "n" if is_number(cell) else "d" if looks_like_date(cell) else "t"


def is_comment(row: Row) -> bool:
    first = row[0].strip() if row else ""
    return bool(re.match(r"//|```|#(?![A-Z/0]+[!?]?$)", first)) and first.lower() not in MISSING


def find_layout(rows: Sequence[Row], header: int | None, label: str) -> Layout:
    """`rows` are the first of the table, and `header` the user's line number."""
    filled = [i for i, row in enumerate(rows) if any(cell.strip() for cell in row)]
    if not filled:
        raise InputError(f"{label} is empty. Export it again, or check data.path.")
    check_shape(0, max(map(len, rows)), label)
    if header is not None:
        if header and header - 1 not in filled:
            raise InputError(f"Line {header} of {label} is empty. Check data.header.")
        at, start = (header - 1 if header else None), header
    else:
        start = _first_data_row(rows, filled, label)
        at = _header_row(rows, [i for i in filled if i < start], len(rows[start]))
        if at is not None:
            # A row of units holds no figures; a row that does is data, however dirty.
            dirty = (i for i in range(at + 1, start) if _holds_figures(rows[i]))
            start = next(dirty, start)
    body = [rows[i] for i in filled if i >= start and not is_comment(rows[i])]
    if not body:
        raise _no_data(label)
    width = Counter(map(len, body)).most_common(1)[0][0]
    above = [rows[i] for i in filled if i < start]
    names, title = ([""] * width, None) if at is None else _names(rows[at], above, rows[at:start])
    if width == len(names) + 1 and _has_row_names(names, body[0]):
        names.insert(0, "")
    if sum(looks_like_date(name, months=False) for name in names[:_PROBED_COLUMNS]) > 2:
        raise InputError(f"{label} has a column for each date. Transpose it to a row for each.")
    skipped = len(above) - (at is not None)
    remarks = [f"{count(skipped, 'line')} above the data skipped"] if skipped else []
    remarks += ["no header"] if at is None else []
    padded = names + [""] * (width - len(names))
    return Layout(unique_names(padded), start, len(names), remarks, title)


def grid_of_rows(rows: Sequence[Sequence[Any]], header: int | None, label: str) -> Grid:
    """From rows of equal length, whose cells may be numbers and dates already."""
    head = [[cell_text(cell) for cell in row] for row in rows[: HEAD + (header or 0)]]
    layout = find_layout(head, header, label)
    columns = map(_column, zip(*rows[layout.start :], strict=True))
    cells = dict(zip(layout.names, columns, strict=True))
    return Grid(label, cells, layout.start + 1, "row", title=layout.title, remarks=layout.remarks)


def _column(cells: tuple[Any, ...]) -> Cells:
    if all(type(cell) in (int, float) or cell == "" for cell in cells):
        return Typed(np.array([np.nan if cell == "" else float(cell) for cell in cells]))
    return text_type().of(map(cell_text, cells))


def _no_data(label: str) -> InputError:
    return InputError(
        f"{label} has no rows of numbers in its first {HEAD} lines. Check the file; if it does "
        "hold a table, set data.header to the line of its column names, and data.separator."
    )


def _first_data_row(rows: Sequence[Row], filled: list[int], label: str) -> int:
    lines = [i for i in filled if not is_comment(rows[i])]

    def types(i: int) -> str:
        return "".join(map(cell_type, rows[i][:_PROBED_COLUMNS])).ljust(_PROBED_COLUMNS, "e")

    probes = [types(i) for i in lines[:: max(1, len(lines) // 15)] + lines[-2:]]
    figures = [probe for probe in probes if "n" in probe or "d" in probe]
    if not figures:
        raise _no_data(label)
    usual = Counter(reversed(figures)).most_common(1)[0][0]
    for i, following in zip(lines, [*lines[1:], lines[-1]], strict=True):
        own = types(i)
        pairs = list(zip(own, usual, strict=True))
        if "d" in usual:
            at = usual.index("d")
            # A holiday has a date and no number; so has "Start date,2024-01-31" above the table.
            holiday = types(following)[at] == "d" and ("t", "n") not in pairs
            if own[at] == "d" and ("n" in own or holiday):
                return i
        elif i == lines[0] and _is_default_header(rows[i]):
            continue
        elif ("n", "n") in pairs and ("t", "n") not in pairs:
            return i
    raise _no_data(label)


def _is_default_header(row: Row) -> bool:
    """What pandas writes above columns that have no names."""
    cells = list(row[1:] if not row[0] else row)
    return cells == [str(number) for number in range(len(cells))]


def _header_row(rows: Sequence[Row], above: list[int], width: int) -> int | None:
    def merit(i: int) -> tuple[int, ...]:
        cells = [cell for cell in rows[i] if cell.strip().lower() not in MISSING]
        roles = {role_of(cell) for cell in cells} - {None}
        dated = any(looks_like_date(cell, months=False) for cell in cells[:_PROBED_COLUMNS])
        plain = not is_comment(rows[i]), not dated
        return 2 * len(cells) >= width, *plain, len(roles), len(cells), i

    def fits(row: Row) -> bool:
        if is_comment(row):
            return len(row) == width and (width > 1 or bool(role_of(row[0])))
        return len(row) > 1 or width == 1 or bool(role_of(row[0]))

    return max((i for i in above if fits(rows[i])), key=merit, default=None)


def _holds_figures(row: Row) -> bool:
    if not row or is_comment(row) or fold(row[0]) == "ticker":
        return False
    return any(cell_type(c) in "nd" or re.search(r"\d[.,]\d", c) for c in row[:_PROBED_COLUMNS])


def _names(header: Row, above: list[Row], below: Sequence[Row]) -> tuple[list[str], str | None]:
    """The names of the columns, and the ticker if the header gives just one."""
    levels = {fold(row[0]): row for row in above if len(row) == len(header)}
    fields = levels.get("price") or levels.get("attributes")
    tickers = levels.get("ticker") or levels.get("symbols")
    if fields and tickers and any(map(role_of, fields[1:])):
        symbols = {symbol.strip() for symbol in tickers[1:]} - {""}
        if len(symbols) == 1:
            return ["Date", *fields[1:]], symbols.pop()
        return ["Date", *(f"{f} {s}" for f, s in zip(fields[1:], tickers[1:], strict=True))], None
    names = [header[0].strip().lstrip("#"), *header[1:]]
    for units in below[1:]:
        for at, unit in enumerate(units[: len(names)]):
            if len(unit) < 12 and says_percent(unit.strip()):
                names[at] += " (%)"
            elif len(unit) < 20 and stated_units(unit).exponent:
                names[at] += f" ({unit.strip(' ()[]')})"
    return _told_apart(names, [row for row in reversed(above) if row is not header]), None


def _told_apart(names: list[str], others: list[Row]) -> list[str]:
    """Names that repeat take the label of their group, such as a ticker, from another row."""
    times = Counter(name.strip() for name in names if role_of(name) != "date")
    repeated = [at for at, name in enumerate(names) if name.strip() and times[name.strip()] > 1]
    for row in others if repeated else ():
        cells = [*(cell.strip() for cell in row), *[""] * len(names)][: len(names)]
        # A label stands once, above the first of its columns.
        labels = list(accumulate(cells, _carried))
        pairs = {(labels[at], names[at].strip()) for at in repeated}
        are_names = not any(cell_type(label) in "ed" and label != "NA" for label, _ in pairs)
        if len(pairs) == len(repeated) and are_names:
            return [
                f"{name} {label}" if name.strip() and role_of(name) != "date" else name
                for name, label in zip(names, labels, strict=True)
            ]
    return names


def _carried(last: str, cell: str) -> str:
    return cell or last


def _has_row_names(names: list[str], row: Row) -> bool:
    """R writes no header above its row names."""
    field = role_of(names[0]) in ("price", "return", "open")
    return field and cell_type(row[0]) == "d" and bool(row[-1].strip())

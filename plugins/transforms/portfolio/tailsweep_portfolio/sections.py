"""Find the tables of holdings in a file, among its titles, other tables and small print."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from core.plugin import Array, InputError

from .headings import SIDES, columns_of, trade_sign
from .members import listed

FORM = "Give it the columns symbol and quantity, and date if the holdings change."
LONGEST_TITLE = 3
"""The words that a title such as Equity Options may have. A longer one says no asset class."""
Row = tuple[int, list[str]]


@dataclass(eq=False)
class Section:
    """The rows below one header, each with the number of its line."""

    sheet: Any
    """What the table source's `read_rows` gave."""
    line: int
    header: list[str]
    columns: dict[str, int]
    rows: list[Row] = field(default_factory=list)
    title: str = ""
    """The line above the header, if it has only one cell."""

    @property
    def lines(self) -> list[int]:
        return [line for line, _ in self.rows]

    def role(self, *roles: str) -> str | None:
        """Give the first of these roles that the section has a column for."""
        return next((role for role in roles if role in self.columns), None)

    def heading(self, role: str) -> str:
        return self.header[self.columns[role]]

    def texts(self, *roles: str) -> list[str]:
        """Give the cells of the first of these roles that has a column, or else empty ones."""
        if (role := self.role(*roles)) is None:
            return [""] * len(self.rows)
        at = self.columns[role]
        cells = [row[at] if at < len(row) else "" for _, row in self.rows]
        blank = {cell for cell in set(cells) if not cell.strip("-–—") or cell.lower() == "n/a"}
        return ["" if cell in blank else cell for cell in cells]

    def numbers(self, *roles: str) -> Array:
        return self.sheet.numbers(self.texts(*roles), self.lines)

    def has_figures(self, row: Sequence[str]) -> bool:
        return any(self.sheet.cell_type(cell) in "nd" for cell in row)

    def settle_roles(self) -> None:
        """Find the columns of buys and sells, or of long and short, by their cells."""
        for role in ("type", "side"):
            cells = {cell.lower() for cell in self.texts(role)} - SIDES.keys()
            if "action" not in self.columns and any(map(trade_sign, cells)):
                self.columns["action"] = self.columns.pop(role)
        for at, heading in enumerate(self.header):
            if self.role("action", "side") or at in (
                self.columns["symbol"],
                self.columns["quantity"],
            ):
                continue
            cells = {row[at].lower() for _, row in self.rows if at < len(row) and any(row[1:])} - {
                ""
            }
            # Long and short also describe how long a lot was held, and buy and sell a rating.
            if cells and cells <= {"long", "short"}:
                self.columns |= {} if re.search("term|period|gain", heading, re.I) else {"side": at}
            elif cells & {"buy", "sell", "bought", "sold", "bot", "sld"} or cells == {"b", "s"}:
                is_rating = self.role("value", "mark") or re.search("rating|recomm", heading, re.I)
                self.columns |= {} if is_rating else {"action": at}


def find_sections(sheet: Any) -> tuple[list[Section], list[int]]:
    """Give the tables that have symbols and quantities, and the lines at which others begin."""
    sections: list[Section] = []
    others: list[int] = []
    current: Section | None = None
    above: Row = (0, [])
    for line, row in sheet.rows:
        if row[0].startswith(("# ", "//")):
            continue
        at = current.columns["quantity"] if current else len(row)
        could_be_header = not (at < len(row) and row[at][-1:].isdigit())
        columns = columns_of(row) if could_be_header else {}
        if {"symbol", "quantity"} <= columns.keys():
            # A header that is repeated on each page continues its table.
            current = next((section for section in sections if section.header == row), None)
            if current is None:
                is_title = sum(map(bool, above[1])) == 1
                title = (
                    above[1][0] if is_title and len(above[1][0].split()) <= LONGEST_TITLE else ""
                )
                sections.append(current := Section(sheet, line, row, columns, title=title))
        elif current and could_be_header and _is_other_header(current, row, line - above[0] > 1):
            current = None
            others.append(line)
        elif current:
            current.rows.append((line, row))
        above = line, row
    for section in sections:
        section.settle_roles()
    return sections or [_without_headings(sheet)], _with_figures(sheet, others, sections)


def _is_other_header(section: Section, row: list[str], after_blank: bool) -> bool:
    words = [cell for cell in row if cell]
    if len(words) < 2 or any(section.sheet.cell_type(cell) != "t" for cell in words):
        return False
    # Some statements begin every line with the name of its table and the word Header or Data.
    marked = row[1] == section.header[1] and row[0] != section.header[0]
    return (after_blank and len(words) > 2) or marked or len(set(columns_of(row).values())) > 1


def _with_figures(sheet: Any, starts: list[int], sections: list[Section]) -> list[int]:
    """Keep the starts that have figures below them. The rest are small print."""
    if not starts:
        return []
    read = {line for section in sections for line in section.lines}
    unread = [n for n, row in sheet.rows if n not in read and sections[0].has_figures(row)]
    ends = [*starts[1:], float("inf")]
    return [a for a, b in zip(starts, ends, strict=True) if any(a < n < b for n in unread)]


def _without_headings(sheet: Any) -> Section:
    """Read symbols beside quantities with no header, or a column for each symbol beside dates."""
    rows: list[Row] = sheet.rows
    if not rows:
        raise InputError(f"The holdings file {sheet.label} is empty. {FORM}")
    line, header = max(rows[:30], key=lambda row: sum(map(bool, row[1])))
    columns = columns_of(header)
    # Other headings may be tickers here, as COST is.
    date_at = columns.get("as_of", columns.get("date"))
    if date_at is not None and not columns.keys() & {"symbol", "quantity", "value", "price"}:
        return _from_matrix(sheet, line, header, date_at)
    pairs = [(n, row) for n, row in rows if not any(row[2:]) and len(row) > 1]
    if len(pairs) == len(rows) and all(sheet.cell_type(row[1]) == "n" for _, row in pairs):
        return Section(sheet, 0, ["symbol", "quantity"], {"symbol": 0, "quantity": 1}, pairs)
    raise InputError(f"The holdings file {sheet.label} has the columns {listed(header)}. {FORM}")


def _from_matrix(sheet: Any, start: int, header: list[str], date_at: int) -> Section:
    names = ["date", "symbol", "quantity"]
    section = Section(sheet, start, names, {name: at for at, name in enumerate(names)})
    seen = set()
    for line, row in sheet.rows:
        if line <= start or sum(map(bool, row)) == 1:
            continue
        check_width(sheet, line, row, header)
        when = row[date_at] if date_at < len(row) else ""
        if when in seen:
            raise InputError(f"{sheet.where(line)} repeats a date, and has no symbols. {FORM}")
        seen.add(when)
        cells = enumerate(zip(header, row, strict=False))
        section.rows += [(line, [when, *pair]) for at, pair in cells if at != date_at and pair[1]]
    return section


def check_width(sheet: Any, line: int, row: Sequence[str], header: Sequence[str]) -> None:
    width = len(header)
    while not header[width - 1]:
        width -= 1
    if any(row[width:]):
        raise InputError(
            f"{sheet.where(line)} has more cells than the header. Write numbers without a comma "
            "for thousands, and put quotes around a name that has one."
        )

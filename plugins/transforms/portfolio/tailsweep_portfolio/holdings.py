"""What is held, from a mapping or a file."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from core.plugin import InputError, resolve

from . import headings as words
from .dating import Dating, dating, has_trades
from .entries import Entry, entries_of
from .members import listed
from .sections import Section, find_sections
from .terms import Terms, add_terms, value_currency

if TYPE_CHECKING:
    from . import Portfolio

KEY = "data.holdings"
_READ = ("symbol", "quantity", "side", "action", "value", "notional", "quote", "multiplier")
_ALSO_READ = ("currency", "market_currency", "class", "detail", "book", "status")


class Holding(NamedTuple):
    symbol: str
    quantity: float
    date: date | int | None = None
    """Held from this day's close; a row number where the data has no dates."""
    value: float = math.nan
    """The market value that the file gives, with the sign of the quantity."""


@dataclass
class Holdings:
    rows: list[Holding] = field(default_factory=list)
    terms: dict[str, Terms] = field(default_factory=dict)
    are_trades: bool = False
    name: str | None = None
    value_currency: str = ""
    """The currency of the file's market values, if it says that all are in one."""
    titles: dict[str, str] = field(default_factory=dict)
    """The place of each text that was skipped as a title, though it stands among the symbols."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_holdings(options: "Portfolio", table: Callable[[], Any]) -> Holdings:
    """`table` gives the table source, which reads the file and its numbers and dates."""
    given, kind = options.holdings, options.holdings_kind
    assert given is not None
    if isinstance(given, Mapping):
        holdings = _from_mapping(given, kind, table)
    elif not (path := Path(given).expanduser()).is_file():
        raise InputError(
            f"Cannot read the holdings file {path}: there is no such file. Give a file, or shares "
            'as in "data.holdings={A:200,B:-100}".'
        )
    else:
        holdings = _from_file(table().read_rows(path, KEY), kind, options.unlisted)
        holdings.name = holdings.name or path.name.split(".")[0]
    if not any(row.quantity for row in holdings.rows):
        raise InputError('data.holdings holds nothing. Give shares, as in "{A:200,B:-100}".')
    return holdings


def quantity_of(symbol: str, given: Any, key: str) -> float:
    value = given
    if isinstance(given, str):
        value = resolve("source", "table").read_rows([], key).numbers([given], [1])[0]
    if isinstance(value, bool) or not hasattr(value, "__float__") or not math.isfinite(value):
        shown = "is empty" if given in ("", None) else f"is '{given}'"
        raise InputError(f"In {key}, the quantity of {symbol} {shown}. Give a number.")
    return float(value)


def _from_mapping(given: Mapping[str, Any], kind: str | None, table: Callable[[], Any]) -> Holdings:
    """Read quantities by symbol; or by date, and then by symbol."""
    books: Any = [(None, given)]
    if given and all(isinstance(held, Mapping) for held in given.values()):
        sheet = table().read_rows([], KEY)
        dates = sheet.dates([str(key) for key in given], range(1, len(given) + 1)).tolist()
        books = zip(dates, given.values(), strict=True)
    rows = [
        Holding(str(symbol), quantity_of(symbol, quantity, KEY), when)
        for when, held in books
        for symbol, quantity in held.items()
    ]
    return Holdings(rows, {row.symbol: Terms(KEY) for row in rows}, kind == "trades")


def _from_file(sheet: Any, kind: str | None, unlisted: str | None) -> Holdings:
    sections, others = find_sections(sheet)
    holdings, label = Holdings(), sheet.label
    # A statement lists the trades that led to its positions, and they must not count twice.
    chosen = [s for s in sections if s.rows and has_trades(s) == (kind == "trades")] or sections
    valued = {symbol for s in chosen if s.role("value") for symbol in s.texts("symbol") if symbol}
    for section in sections:
        if section in chosen and not section.role("value") and valued & {*section.texts("symbol")}:
            holdings.warnings.append(
                f"The table at {sheet.where(section.line)} repeats symbols of the positions and "
                "has no market values, so it was not read. Check that it lists nothing else."
            )
        elif section in chosen:
            earlier, start = set(holdings.terms), len(holdings.rows)
            _add_section(holdings, section, kind, dating(section, kind, unlisted))
            if again := sorted(earlier & {row.symbol for row in holdings.rows[start:]}):
                holdings.warnings.append(
                    f"Several tables of {label} list {listed(again, 5)}, and were added up. If "
                    "they show the same positions, keep only one."
                )
        elif section.rows:
            what = "trades" if has_trades(section) else "positions"
            holdings.notes.append(f"The {what} from {sheet.where(section.line)} on were not read.")
    if others:
        holdings.warnings.append(
            f"{sheet.where(others[0])} begins a table with no symbols and quantities, which was "
            f"not read ({len(others)} in all). Check that no position is listed there."
        )
    if len({row.date is None for row in holdings.rows}) > 1:
        raise InputError(f"Some tables of {label} have dates and some do not. Keep one kind.")
    if sheet.remarks:
        holdings.notes.append(f"{label}: {'; '.join(sheet.remarks)}.")
    return holdings


def _add_section(holdings: Holdings, section: Section, kind: str | None, how: Dating) -> None:
    sheet, lines, (are_trades, dated_by) = section.sheet, section.lines, how
    if kind == "positions" and not any(map(words.trade_sign, section.texts("action"))):
        section.columns.pop("action", None)
    holdings.are_trades |= are_trades
    entries, skipped, titles = entries_of(section, are_trades)
    holdings.titles |= {title: sheet.where(line) for title, line in titles.items()}
    dates: list[Any] = [None] * len(entries)
    if dated_by and entries:
        cells = section.texts(dated_by)
        # A trade that was booked late is dated "05/19/2025 as of 05/16/2025".
        texts = [cells[entry.at].partition(" as of ")[0] for entry in entries]
        dates = sheet.dates(texts, [lines[entry.at] for entry in entries]).tolist()
    holdings.value_currency = holdings.value_currency or value_currency(section, entries)
    add_terms(holdings.terms, section, entries, len(set(dates)) == 1 and not are_trades)
    sides, scale = section.texts("action", "side"), _scale_of_values(section)
    for entry, when in zip(entries, dates, strict=True):
        quantity = entry.quantity
        if section.role("action", "side") and (sides[entry.at] or not _is_cash(entry)):
            quantity = _signed(section, entry, sides[entry.at])
        elif entry.value < 0 < quantity and not holdings.terms[entry.symbol].is_future:
            raise InputError(
                f"{sheet.where(lines[entry.at])}: {entry.symbol} has a negative value and a "
                "positive quantity. If it is short, make the quantity negative too."
            )
        value = math.copysign(entry.value * scale, quantity)
        holdings.rows.append(Holding(entry.symbol, quantity, when, value))

    books = section.texts("book")
    if len(names := {books[entry.at] for entry in entries}) == 1:
        holdings.name = holdings.name or names.pop()
    if are_trades:
        holdings.notes.append(f"The rows of {sheet.label} were added up as trades.")
    if skipped:
        holdings.notes.append(f"In {sheet.label}, these were skipped: {'; '.join(skipped)}.")
    read = {section.columns.get(role or "") for role in (*_READ, *_ALSO_READ, dated_by)}
    if unread := [cell for at, cell in enumerate(section.header) if cell and at not in read]:
        holdings.notes.append(f"Of {sheet.label}, these columns were not read: {listed(unread)}.")


def _is_cash(entry: Entry) -> bool:
    return entry.is_cash or entry.may_be_cash or words.cash_currency(entry.symbol) is not None


def _scale_of_values(section: Section) -> float:
    heading = section.heading("value").lower() if section.role("value") else ""
    return 1e6 if "million" in heading else 1e3 if re.search("000|thousand", heading) else 1.0


def _signed(section: Section, entry: Entry, side: str) -> float:
    is_trade = bool(section.role("action"))
    sign = words.trade_sign(side) if is_trade else words.SIDES.get(side.lower())
    if not sign or sign > 0 > entry.quantity:
        wanted = "a buy or a sell" if is_trade else "long or short"
        raise InputError(
            f"{section.sheet.where(section.rows[entry.at][0])}: {entry.symbol} has '{side}' beside "
            f"the quantity {entry.quantity:g}. Say whether it is {wanted}, or delete the row."
        )
    return sign * abs(entry.quantity)

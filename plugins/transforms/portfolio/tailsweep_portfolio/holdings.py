"""What is held, from a mapping or a file."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from core.plugin import Array, InputError, resolve

from . import headings as words
from .dating import Dating, dating, has_trades
from .entries import Entry, entries_of
from .members import listed
from .sections import Section, find_sections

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
class Terms:
    """What a file says about one symbol, beside its quantity."""

    where: str = KEY
    currency: str = ""
    multiplier: float | None = None
    quote: float | None = None
    """Today's price, to be used in place of the data's."""
    price: Callable[[], Array] | None = None
    """Reads a price that may be what was paid, and so serves only where the data has none."""
    is_future: bool = False
    is_bond: bool = False
    is_cash: bool = False
    may_be_cash: bool = False
    """True if it is cash unless the prices have an asset of its name."""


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
    return Holdings(rows, {row.symbol: Terms() for row in rows}, kind == "trades")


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
    _add_terms(holdings, section, entries, len(set(dates)) == 1 and not are_trades)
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


def _add_terms(holdings: Holdings, section: Section, entries: list[Entry], one_day: bool) -> None:
    """Record each symbol's terms, and give all cash of one currency one symbol."""
    currencies = section.texts("market_currency", "currency")
    multipliers, notionals = section.numbers("multiplier"), section.numbers("notional")
    sizes = section.texts("multiplier")
    quotes = section.numbers(*(("quote",) if one_day else ()))
    prices = section.texts(*(("mark", "price") if one_day else ()))
    holdings.value_currency = holdings.value_currency or _value_currency(section, entries)
    for entry in entries:
        at, line = entry.at, section.rows[entry.at][0]
        currency = currencies[at] and words.currency_code(currencies[at])
        if entry.is_cash:
            currency = words.cash_currency(entry.symbol) or currency
            entry.symbol = f"{currency} cash".strip()
        multiplier = float(multipliers[at]) if sizes[at] else None
        if (terms := holdings.terms.get(entry.symbol)) is None:
            terms = holdings.terms[entry.symbol] = Terms(
                section.sheet.where(line),
                currency,
                multiplier,
                is_future=bool(words.FUTURE.search(entry.kind)),
                is_bond=bool(words.BOND.search(f"{entry.kind} {section.heading('quantity')}")),
                is_cash=entry.is_cash,
                may_be_cash=entry.may_be_cash,
            )
        if multiplier is not None and not multiplier > 0:
            raise InputError(
                f"{section.sheet.where(line)}: the multiplier of {entry.symbol} is '{sizes[at]}'. "
                "Give a positive number, or empty the cell."
            )
        terms.currency, terms.multiplier = (
            terms.currency or currency,
            terms.multiplier or multiplier,
        )
        if currency not in ("", terms.currency) or multiplier not in (None, terms.multiplier):
            same = currency in ("", terms.currency)
            other = f"the multiplier {sizes[at]}" if same else f"the currency {currency}"
            raise InputError(
                f"{section.sheet.where(line)} gives {entry.symbol} {other}, unlike "
                f"{terms.where}. Correct it, or give each listing or contract its own symbol."
            )
        if terms.is_future and not math.isnan(notionals[at]):
            entry.value = notionals[at]
        if not math.isnan(quotes[at]):
            terms.quote = float(quotes[at])
        if prices[at]:
            terms.price = partial(section.sheet.numbers, [prices[at]], [line])


def _value_currency(section: Section, entries: list[Entry]) -> str:
    """Beside each market's own currency, a single other one is that of the values."""
    named = (
        set(re.findall("[A-Z]{3}", section.heading("value"))) if section.role("value") else set()
    )
    if section.role("market_currency") and not named & words.CURRENCIES:
        cells = section.texts("currency")
        named = {cells[entry.at].upper() for entry in entries}
    named &= words.CURRENCIES
    return named.pop() if len(named) == 1 else ""

"""What a holdings file says about each symbol: its currency, its contract and its price."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from core.plugin import Array, InputError

from . import headings as words
from .entries import Entry
from .sections import Section


@dataclass
class Terms:
    """What a file says about one symbol, beside its quantity."""

    where: str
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


def add_terms(
    known: dict[str, Terms], section: Section, entries: list[Entry], one_day: bool
) -> None:
    """Record each symbol's terms, and give all cash of one currency one symbol."""
    currencies = section.texts("market_currency", "currency")
    multipliers, notionals = section.numbers("multiplier"), section.numbers("notional")
    sizes = section.texts("multiplier")
    quotes = section.numbers(*(("quote",) if one_day else ()))
    prices = section.texts(*(("mark", "price") if one_day else ()))
    for entry in entries:
        at, line = entry.at, section.rows[entry.at][0]
        currency = currencies[at] and words.currency_code(currencies[at])
        if entry.is_cash:
            currency = words.cash_currency(entry.symbol) or currency
            entry.symbol = f"{currency} cash".strip()
        multiplier = float(multipliers[at]) if sizes[at] else None
        if (terms := known.get(entry.symbol)) is None:
            terms = known[entry.symbol] = Terms(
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


def value_currency(section: Section, entries: list[Entry]) -> str:
    """Beside each market's own currency, a single other one is that of the values."""
    named = (
        set(re.findall("[A-Z]{3}", section.heading("value"))) if section.role("value") else set()
    )
    if section.role("market_currency") and not named & words.CURRENCIES:
        cells = section.texts("currency")
        named = {cells[entry.at].upper() for entry in entries}
    named &= words.CURRENCIES
    return named.pop() if len(named) == 1 else ""

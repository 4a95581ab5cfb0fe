"""Exchange rates, and members in the book's currency."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array, Asset, InputError, Pipeline, day

from .headings import CURRENCIES, SUBUNITS
from .holdings import Holdings
from .members import listed, read_beside
from .valuation import latest, levels

_PAIR = re.compile(r"([A-Z]{3})[ /._-]?([A-Z]{3})(?:=X| CURNCY)?")
_PER = re.compile(r"([A-Z]{3})[ _]PER[ _]([A-Z]{3})")
# Over a holiday the last rate holds, but not for longer than this.
_LONGEST_CARRY = np.timedelta64(7, "D")
# Each of these has long been worth far less than each of those, which shows a pair's direction.
_SMALL = {"JPY", "KRW", "INR", "IDR", "HUF", "CLP", "COP", "VND", "SEK", "NOK", "DKK", "HKD", "CNY"}
_LARGE = {"USD", "EUR", "GBP", "CHF"}


@dataclass(frozen=True)
class Rate:
    """What one unit of a currency is worth in the book's, as a product of powers of series."""

    factor: float = 1.0
    legs: tuple[tuple[Asset, int], ...] = ()

    def on(self, dates: NDArray[Any]) -> Array:
        """Give the last rate that was known on each date."""
        rates = np.full(len(dates), self.factor)
        for series, power in self.legs:
            known, closes = levels(series)
            rates *= closes[latest(known, dates)] ** power
        return rates


def major(currency: str) -> str:
    return SUBUNITS.get(currency, currency)


def book_currency(holdings: Holdings, chosen: str | None) -> str | None:
    declared = sorted({major(terms.currency) for terms in holdings.terms.values()} - {""})
    if not (chosen or holdings.value_currency) and len(declared) > 1:
        raise InputError(
            f"data.holdings has positions in {listed(declared)}, which do not add up. Name the "
            f"book's own currency, as in data.currency={declared[-1]}, and give the exchange rates "
            "as data.fx or as columns such as EURUSD among the prices."
        )
    return chosen or holdings.value_currency or next(iter(declared), None)


def read_rates(
    source: Pipeline, data: Any, key: str, names: list[str], wanted: Collection[str], own: str
) -> dict[str, Rate]:
    """Give the rate of each wanted currency in `own`, from the series `names` of the data."""
    routes = {currency: _route(major(currency), own, names, key) for currency in wanted}
    needed = list(dict.fromkeys(name for route in routes.values() for name, _ in route))
    read = dict(zip(needed, read_beside(source, data, needed, key) if needed else (), strict=True))
    for name, series in read.items():
        if series.prices is None or series.dates.dtype.kind != "M":
            raise InputError(f"{name} must hold exchange rates by date. Check {key}.")
        pair, typical = _pair(name) or ("", ""), float(np.median(series.prices.closes))
        base, quote = pair if typical > 1 else pair[::-1]
        if base in _SMALL and quote in _LARGE:
            raise InputError(
                f"{name} means {pair[1]} for one {pair[0]}, but it is about {typical:.4g}, so its "
                f"direction is unclear. If it is the other way round, name it {pair[1]}{pair[0]}."
            )
    return {
        currency: Rate(0.01 if currency in SUBUNITS else 1.0, tuple((read[n], p) for n, p in route))
        for currency, route in routes.items()
    }


def _pair(name: str) -> tuple[str, str] | None:
    """Give the currency that a series prices, and the one that it is priced in."""
    name = name.upper()
    if match := _PAIR.fullmatch(name):
        return match[1], match[2]
    if match := _PER.fullmatch(name):
        return match[2], match[1]
    # Yahoo leaves out a leading USD.
    return ("USD", name[:3]) if re.fullmatch(r"[A-Z]{3}=X", name) else None


def _route(currency: str, own: str, names: list[str], key: str) -> list[tuple[str, int]]:
    """Find the series that convert a currency, directly or through a third, with their powers."""
    if currency == own:
        return []
    steps: dict[tuple[str, str], tuple[str, int]] = {}
    for name in names:
        if pair := _pair(name):
            steps[pair] = name, 1
            steps.setdefault((pair[1], pair[0]), (name, -1))
    if (currency, own) in steps:
        return [steps[currency, own]]
    for third in sorted(CURRENCIES, key=lambda code: (code != "USD", code)):
        if (currency, third) in steps and (third, own) in steps:
            return [steps[currency, third], steps[third, own]]
    naming = f"{currency}{own} for {own} per {currency}, or {own}{currency} for the reverse"
    for name in names:
        if currency in re.split(r"[^A-Z]+", name.upper()) and not _pair(name):
            raise InputError(f"The direction of the rate '{name}' is unclear. Name it {naming}.")
    place = "data.fx" if key == "data.fx" else "the prices, or in a file given as data.fx"
    raise InputError(
        f"The book is in {own} and holds {currency}, but there is no exchange rate between them. "
        f"Give a column in {place}, named {naming}."
    )


def converted(member: Asset, rate: Rate) -> Asset:
    """Give a member as the book sees it, with its currency's move in each return."""
    if member.measure != "return":
        raise InputError(
            f"{member.name} is in another currency than the book, and only returns can be "
            "converted. Give its prices, and leave out data.returns=change."
        )
    if rate.legs and member.dates.dtype.kind != "M":
        raise InputError(f"{member.name} has no dates to match exchange rates by. Add them.")
    for series, _ in rate.legs:
        member = _covered(member, series)
    dates = levels(member)[0]
    rates = rate.on(dates)
    moves = rates[1:] / rates[:-1]
    returns = (1 + member.returns) * moves - 1 if member.simple else member.returns + np.log(moves)
    prices = member.prices
    if prices is not None:
        quotes = None if prices.quotes is None else prices.quotes * rates
        prices = replace(prices, closes=prices.closes * rates, quotes=quotes)
    return replace(member, returns=returns, prices=prices)


def _covered(member: Asset, series: Asset) -> Asset:
    """Cut off a member's days before the first rate, and refuse a long gap after that."""
    known, dates = levels(series)[0], levels(member)[0]
    first = int(np.searchsorted(dates, known[0]))
    age = dates[first:] - known[latest(known, dates[first:])]
    if len(age) < 3 or (age > _LONGEST_CARRY).any():
        lacking = dates[first + (age > _LONGEST_CARRY).argmax()] if len(age) >= 3 else dates[0]
        raise InputError(
            f"{member.name} has a price on {day(lacking)}, and {series.name} has no rate in the "
            "week up to then. Complete the rates, or set data.start or data.end."
        )
    return replace(
        member,
        dates=member.dates[first:],
        returns=member.returns[first:],
        columns={name: values[first:] for name, values in member.columns.items()},
        prices=member.prices and member.prices[first:],
    )


def remarks(rates: Mapping[str, Rate], own: str, last: NDArray[Any]) -> list[str]:
    used = [
        f"{currency} at {rate.on(last)[0]:.5g} ("
        + " and ".join(f"{s.name} from {day(levels(s)[0][0])}" for s, _ in rate.legs)
        + ")"
        for currency, rate in rates.items()
        if rate.legs
    ]
    note = (
        f"Amounts are in {own}, with {listed(used)}. A foreign position carries its currency's "
        "risk, and a day without a rate takes the last one."
    )
    return [note] if used else []

"""What one unit of a position is worth on each day, and how splits change the count of units."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array, Asset, InputError, day

from .members import listed
from .terms import Terms

# A day on which the quote moves so much more than the adjusted close, in logs, is a split.
_SPLIT = 0.15


def latest(dates: NDArray[Any], wanted: NDArray[Any]) -> NDArray[np.intp]:
    """Give the row of the last date up to each wanted day, or the first row if there is none."""
    return np.maximum(np.searchsorted(dates.astype(wanted.dtype), wanted, "right") - 1, 0)


def levels(member: Asset) -> tuple[NDArray[Any], Array]:
    """Give the dates and the closes. Without prices, the closes are an index that ends at 1."""
    if member.prices is not None:
        return member.prices.dates, member.prices.closes
    index = np.cumprod(np.r_[1.0, 1 + member.units.profit(member.returns, 1.0)])
    return np.concatenate([member.dates[:1], member.dates]), index / index[-1]


@dataclass(frozen=True)
class Pricing:
    """How a member's closes become the price of one of today's shares."""

    source: str
    dates: NDArray[Any]
    premium: Array
    """The price of such a share over the close, on each of the dates."""
    splits: Sequence[tuple[Any, float]] = ()
    """The day of each split, and the shares that one became."""

    @classmethod
    def of(cls, member: Asset, terms: Terms, rate: float, worth: float) -> "Pricing":
        """Choose the price that values a position.

        Args:
            member: Its series, in the book's currency.
            terms: What the holdings say about it.
            rate: The last value of its own currency in the book's.
            worth: The file's market value of one unit, or NaN.
        """
        prices, once = member.prices, member.dates[:1]
        declared = getattr(prices, "splits", ())
        if member.measure != "return":
            return cls("", once, np.ones(1), declared)
        given = terms.quote
        if given is None and prices is None:
            given = float(terms.price()[0]) if terms.price else worth
        if given is not None and not math.isnan(given):
            if given <= 0:
                raise InputError(f"{terms.where}: the price of {member.name} must be positive.")
            premium = given * rate / levels(member)[1][-1:]
            return cls("the prices in the holdings file", once, premium, declared)
        if prices is None:
            raise InputError(
                f"data.holdings counts shares, and the data has returns of {member.name} but no "
                "prices. Add a column quote to a holdings file, or use data.weights with position."
            )
        if prices.quotes is not None and (known := prices.quotes > 0).any():
            dates, ratio = prices.dates[known], (prices.quotes / prices.closes)[known]
            steps = np.r_[1.0, ratio[:-1] / ratio[1:]]
            steps[np.abs(np.log(steps)) <= _SPLIT] = 1
            seen = [(dates[at], float(steps[at])) for at in np.flatnonzero(steps != 1)]
            source = f"the quoted price ({prices.quote_name}); returns are from {prices.name}"
            return cls(source, dates, ratio * steps.cumprod() / steps.prod(), [*declared, *seen])
        source = "the same prices that give the returns"
        if prices.adjusted:
            source = (
                "the adjusted close, which may not be the quote: a holdings file can give that "
                "in a column quote"
            )
        return cls(source, once, np.ones(1), declared)

    def prices(self, member: Asset) -> Array:
        """Give a share's price on the eve of each of the member's days, and of the day after."""
        dates, closes = levels(member)
        if len(self.premium) == 1:
            return closes * self.premium
        return closes * self.premium[latest(self.dates, dates)]

    def shares_today(self, dates: NDArray[Any] | None) -> Array | float:
        """Give the shares that one share of each date has become. An undated share is today's."""
        if dates is None or not self.splits:
            return 1.0
        later = [np.where(dates < when, ratio, 1.0) for when, ratio in self.splits]
        return np.prod(later, axis=0)


def remarks(names: Sequence[str], pricings: Sequence[Pricing], since: Any) -> list[str]:
    """Say which prices were used, and which splits after the holdings' first date were followed."""
    sources: dict[str, list[str]] = {}
    splits = []
    for name, pricing in zip(names, pricings, strict=True):
        sources.setdefault(pricing.source, []).append(name)
        later = [split for split in pricing.splits if since is not None and since < split[0]]
        splits += [f"{name} ({ratio:.3g} for 1 on {day(when)})" for when, ratio in later]
    notes = [f"Valued at {source}: {listed(some, 5)}." for source, some in sources.items()]
    if "" in sources:
        notes = ["Each position makes its quantity times the change."]
    elif len(sources) == 1:
        notes = [f"Positions are valued at {next(iter(sources))}."]
    if splits:
        notes.append(f"Quantities that are dated before a split follow it: {listed(splits, 5)}.")
    return notes

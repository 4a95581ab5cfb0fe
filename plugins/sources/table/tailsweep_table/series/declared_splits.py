"""A column that declares splits, such as Yahoo's Stock Splits."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from core.plugin import Array, Prices

from ..parsing.rows import in_order
from .picks import Pick

# A smaller split cannot be told from an ordinary day's move, without an adjusted close.
_VISIBLE = 0.15


@dataclass(frozen=True)
class SplitPrices(Prices):
    """Prices whose closes and quotes are all for one share as it is at the end of the file."""

    splits: tuple[tuple[Any, float], ...] = ()
    """The day of each split and the shares that one became, even outside the dates in use."""


def with_splits(prices: Prices, pick: Pick) -> Prices:
    """Add the declared splits, and take them out of any prices that still show them."""
    rows = in_order(pick.rows)[0]
    ratios = rows.numbers(pick.roles["splits"])
    days = np.flatnonzero((ratios > 0) & (ratios != 1))
    # A row that is repeated declares its split only once.
    days = days[np.unique(rows.days[days], return_index=True)[1]]
    if not len(days):
        return prices
    splits = tuple((rows.days[at], float(ratios[at])) for at in days)
    found = SplitPrices(**vars(prices), splits=splits)

    def shown_by(levels: Array, smallest: float) -> Array:
        """Give each price's divisor for the later splits at which these levels jump."""
        divisors = np.ones(len(prices.dates))
        for at in days:
            before, after = (part[part > 0] for part in (levels[:at], levels[at:]))
            if len(before) and len(after) and abs(size := np.log(ratios[at])) > smallest:
                move = np.log(after[0] / before[-1])
                if abs(move + size) < abs(move):
                    divisors[prices.dates < rows.days[at]] *= ratios[at]
        return divisors

    closes = rows.grid.numbers(pick.column).values[rows.positions]
    if prices.quotes is not None:
        quotes = rows.grid.numbers(prices.quote_name).values[rows.positions]
        premium = quotes / np.where(closes > 0, closes, np.nan)
        return replace(found, quotes=prices.quotes / shown_by(premium, 0))
    if prices.adjusted or ((divisors := shown_by(closes, _VISIBLE)) == 1).all():
        return found
    adjusted = prices.closes / divisors
    return replace(found, closes=adjusted, adjusted=True, quotes=adjusted, quote_name=prices.name)

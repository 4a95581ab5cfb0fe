"""Choose a portfolio's days, and find each member's own returns on them."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array, Asset

HeldOn = Callable[[NDArray[Any]], Array]
"""For some dates, the quantities going into each and into the day after: (days + 1, members)."""

Mask = NDArray[np.bool_]

# A market that trades on a day of the week has a seventh of its prices or more on that day.
_STRAY_SHARE = 0.02


def counted_on(dates: NDArray[Any], held_on: HeldOn | None, members: int) -> Mask:
    """Mark the members that are held into each day. While none is, mark all that ever are."""
    if held_on is None:
        return np.ones((len(dates), members), dtype=bool)
    held = held_on(dates) != 0
    ever = held.any(axis=0) | ~held.any()
    return np.where(held[:-1].any(axis=1, keepdims=True), held[:-1], ever)


def calendar(
    members: Sequence[Asset], stand_ins: Mapping[str, Asset], held_on: HeldOn | None
) -> NDArray[Any]:
    """Give the days on which a held member has a price, without weekends that only some trade."""
    proxies = [stand_ins.get(member.name) for member in members]
    every = {a.dates.tobytes(): a.dates for a in (*members, *proxies) if a is not None}
    dates = reduce(np.union1d, every.values())
    counted = counted_on(dates, held_on, len(members))
    priced, covered = np.zeros((2, *counted.shape), dtype=bool)
    for i, (member, proxy) in enumerate(zip(members, proxies, strict=True)):
        priced[np.searchsorted(dates, member.dates), i] = True
        if proxy is not None:
            covered[np.searchsorted(dates, proxy.dates), i] = True
    kept = (priced & counted).any(axis=1)
    # Proxies lengthen the history only where they leave no member without a price.
    kept |= (priced | covered | ~counted).all(axis=1) & (dates < dates[kept][-1])
    if dates.dtype.kind == "M":
        # Day 0 of the epoch was a Thursday.
        weekdays = dates.astype("M8[D]").view(np.int64) % 7
        for weekend in (weekdays == 2, weekdays == 3):
            closed = priced[weekend].sum(axis=0) < _STRAY_SHARE * priced.sum(axis=0)
            kept &= ~(weekend & (counted & closed).any(axis=1))
    return np.asarray(dates[kept])


@dataclass(frozen=True)
class Observed:
    """What is known of one series on the days of a calendar."""

    seen: NDArray[np.intp]
    """The number of its own returns up to the eve of the first day, and up to each day."""
    priced: Mask
    """True on the days that bring a new price."""
    moves: Array
    """The log return or the change since its last price on those days, and 0 on the others."""
    listed: int
    """The number of days up to and including that of its first price."""

    @classmethod
    def of(cls, asset: Asset, dates: NDArray[Any]) -> "Observed":
        seen = np.r_[
            np.searchsorted(asset.dates, dates[0]), np.searchsorted(asset.dates, dates, "right")
        ]
        priced = np.diff(seen) > 0
        own = np.log1p(np.maximum(asset.returns, -1 + 1e-12)) if asset.simple else asset.returns
        start = asset.prices.dates[0] if asset.prices else asset.dates[0]
        listed = int(np.searchsorted(dates, start, "right" if asset.prices else "left"))
        return cls(seen, priced, summed(own, seen), listed)

    @property
    def daily(self) -> Mask:
        """Mark the days whose move is that of one day, and not the sum over a gap."""
        after_price = np.r_[True, self.priced[:-1]]
        after_price[self.listed : self.listed + 1] = True
        return self.priced & after_price


def summed(values: Array, seen: NDArray[np.intp]) -> Array:
    """Add up the values that fall to each day of a calendar. `seen` is that of `Observed`."""
    totals, new = np.zeros(len(seen) - 1), np.diff(seen) > 0
    if new.any():
        totals[new] = np.add.reduceat(values[: seen[-1]], seen[:-1][new])
    return totals

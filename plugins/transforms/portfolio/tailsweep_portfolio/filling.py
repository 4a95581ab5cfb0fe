"""Estimate the moves that members lack. Each day's estimate uses that day and earlier ones only."""

import zlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array

from .trading_days import Mask, Observed

SHORT_GAP = 5
"""The longest run of days that may be an exchange's holiday, or a price that is merely late."""

_WINDOW, _FEWEST_DAYS, _REGRESS_EVERY = 250, 40, 63
# Two exchanges differ by at least so many holidays a year.
_HOLIDAYS = 2
# Where the others explain this share of a member's variance, standing still would break a hedge.
_CLOSELY_TRACKED = 0.5
_DECAY = 0.94 ** np.arange(100)


@dataclass
class Fill:
    """The estimates for one member. Each array has a value for every day of the calendar."""

    expected: Array
    """The move that the other members, or the proxy, imply on a missing day."""
    residual: Array
    """A draw of the member's own risk, which is added to that move."""
    variance: Array
    """The expected square of their sum. It is 0 on the days that have no draw."""
    stand_in: Array | None = None
    """The move of the series that it is taken to follow before its first price, if it is late."""


class Filler:
    """Fills the members of one portfolio. They must come in an order that the user cannot change.

    Args:
        names: The members' names, which seed their draws.
        observed: What is known of each member.
        proxies: What is known of each stand-in, by the place of its member.
        counted: The members that may inform the others on each day: (days, members).
        dates: The calendar.
    """

    def __init__(
        self,
        names: Sequence[str],
        observed: Sequence[Observed],
        proxies: Mapping[int, Observed],
        counted: Mask,
        dates: NDArray[Any],
    ) -> None:
        self.names, self.observed, self.proxies = names, observed, proxies
        self.counted, self.dates = counted, dates
        self.priced = np.column_stack([own.priced for own in observed])
        self.daily = np.column_stack([own.daily for own in observed])
        self.moves = np.column_stack([own.moves for own in observed]) * self.daily
        self.usable = self.daily & counted
        self.average = (self.moves * self.usable).sum(axis=1), self.usable.sum(axis=1)
        listed = np.arange(len(dates))[:, None] >= [own.listed for own in observed]
        self.absent = ~self.priced & listed
        self.begins = self.absent & ~np.vstack([np.zeros(len(names), bool), self.absent[:-1]])
        self.fills = {
            int(i): Fill(*np.zeros((3, len(dates))))
            for i in np.flatnonzero(~self.priced.all(axis=0))
        }

    def run(self) -> dict[int, Fill]:
        """Give the estimates for each member that lacks a day, by its place."""
        gaps: dict[int, dict[int, int]] = defaultdict(dict)
        for i, fill in self.fills.items():
            if listed := self.observed[i].listed:
                fill.stand_in = self._follow(i, slice(0, listed))
            edges = np.flatnonzero(np.diff(np.r_[False, self.absent[:, i], False]))
            for first, stop in edges.reshape(-1, 2).tolist():
                gaps[first][i] = stop
        for first, stops in gaps.items():
            self._fill_gaps(first, stops)
        return self.fills

    def _follow(self, i: int, days: slice) -> Array:
        """With nothing known of a member, move it as its stand-in, plus as much risk again."""
        total, count = self.average
        own = self.usable[:, i]
        base = (total - self.moves[:, i] * own) / np.maximum(count - own, 1)
        if (proxy := self.proxies.get(i)) is not None:
            alive = np.convolve(proxy.priced, np.ones(SHORT_GAP))[: len(base)] > 0
            base = np.where(alive, proxy.moves * proxy.daily, base)
        variance, fill = _recent_mean(base**2)[days], self.fills[i]
        radius, angle = (_uniform(self.names[i] + use, self.dates[days]) for use in "ra")
        normal = np.sqrt(-2 * np.log(radius)) * np.cos(2 * np.pi * angle)
        fill.expected[days], fill.residual[days] = base[days], np.sqrt(variance) * normal
        fill.variance[days] = base[days] ** 2 + variance
        return np.asarray(base)

    def _fill_gaps(self, first: int, stops: Mapping[int, int]) -> None:
        """Fill the gaps that begin on one day. `stops` has the row after each, by member."""
        past, last = slice(max(first - _WINDOW, 0), first), max(stops.values())
        starts = [first, *range(first + SHORT_GAP, last, _REGRESS_EVERY)]
        for start, stop in zip(starts, [*starts[1:], last], strict=True):
            places = [i for i in stops if stops[i] > start]
            # The regressors are chosen anew in a long gap, since they may end too.
            lately = slice(max(start - SHORT_GAP + 1, first), start + 1)
            rows = np.r_[past, start:stop]
            factors = self._factors(places, past, rows, self.usable[lately].sum(axis=0) > 0)
            may_be_shut = self._keep_other_holidays(places, past)
            for column, i in enumerate(places):
                if (proxy := self.proxies.get(i)) is not None and proxy.daily[lately].any():
                    factors[:, column] = (proxy.moves * proxy.daily)[rows]
                    may_be_shut[column] = False

            known, y = self.daily[past][:, places], self.moves[past][:, places]
            x, now = factors[: len(y)] * known, factors[len(y) :]
            xx, xy, yy = (np.einsum("ti,ti->i", *pair) for pair in ((x, x), (x, y), (y, y)))
            slopes, enough = xy / np.where(xx > 0, xx, 1.0), known.sum(axis=0) >= _FEWEST_DAYS
            is_shut = may_be_shut & (slopes * xy < _CLOSELY_TRACKED * yy) & (start == first)
            for column, i in enumerate(places):
                days = slice(start, min(stop, stops[i]))
                if enough[column] and not is_shut[column]:
                    self.fills[i].expected[days] = slopes[column] * now[: days.stop - start, column]
                # After a short gap the next price brings the member's own risk, so none is drawn.
                if start > first and enough[column]:
                    self._draw(i, past, days, factors[:, column], slopes[column])
                elif start > first:
                    self._follow(i, days)
        for i, stop in stops.items():
            if stop > first + SHORT_GAP:
                _cancel_in_blocks(self.fills[i].residual[first + SHORT_GAP : stop])

    def _factors(self, places: list[int], past: slice, rows: NDArray[Any], others: Mask) -> Array:
        """Give for each member an average of the others, in which those most like it count most."""
        known, moves = self.daily[past], self.moves[past]
        counts = known.sum(axis=0)
        squares = np.einsum("ti,ti->i", moves, moves)
        others = others & (counts >= _FEWEST_DAYS) & (squares > 0)
        scale = np.sqrt(np.where(squares > 0, squares, 1.0))
        correlation = moves.T @ moves[:, places] / np.outer(scale, scale[places]) * others[:, None]
        explained = correlation**2
        weights = correlation * explained / (1.001 - explained)
        sizes = scale / np.sqrt(np.maximum(counts, 1))
        total = self.daily[rows] @ np.abs(weights)
        return np.asarray(
            self.moves[rows] @ (weights / sizes[:, None]) / np.where(total > 0, total, 1.0)
        )

    def _keep_other_holidays(self, places: list[int], past: slice) -> Mask:
        """Mark the members that have often been closed while each of those now open was trading."""
        open_now = self.priced[past.stop] & self.counted[past.stop]
        closures = self.begins[past][:, places]
        days = np.flatnonzero(closures.any(axis=1))
        apart = closures[days].T.astype(float) @ self.priced[past][days][:, open_now]
        # Within the first year, the holidays have not all been seen.
        return np.asarray((apart >= _HOLIDAYS).all(axis=1) | (past.stop < _WINDOW))

    def _draw(self, i: int, past: slice, days: slice, factor: Array, slope: float) -> None:
        """Draw from the member's past residuals. `factor` runs over the `past`, then the `days`."""
        known, before, fill = self.daily[past, i], past.stop - past.start, self.fills[i]
        x, y = factor[:before][known], self.moves[past, i][known]
        residuals, factor = y - slope * x, factor[: before + days.stop - days.start]
        # A member's own risk rises with the market's, but by less.
        unrest = np.sqrt(_recent_mean(factor**2)[before:] / np.mean(x**2)) if x.any() else 1.0
        picks = (_uniform(self.names[i], self.dates[days]) * len(y)).astype(int)
        fill.residual[days] = (residuals - residuals.mean())[picks] * np.sqrt(unrest)
        fill.variance[days] = fill.expected[days] ** 2 + residuals.var() * unrest


def _cancel_in_blocks(draws: Array) -> None:
    """Make every ten draws add up to nothing, so that the next real price need not undo them."""
    later = np.flatnonzero(np.arange(len(draws)) // SHORT_GAP % 2)
    draws[later] = -draws[later - SHORT_GAP]


def _recent_mean(values: Array) -> Array:
    """Give the exponentially weighted mean up to and including each day."""
    sums, weights = (np.convolve(v, _DECAY)[: len(values)] for v in (values, np.ones(len(values))))
    return np.asarray(sums / weights)


def _uniform(seed: str, dates: NDArray[Any]) -> Array:
    """Give a number in (0, 1) for each date that depends on nothing but the seed and the date."""
    days = dates.astype("M8[s]") if dates.dtype.kind == "M" else dates
    # This is the mixing function of the SplitMix64 generator.
    x = days.astype(np.int64).view(np.uint64) + np.uint64(zlib.crc32(seed.encode()) << 32)
    x *= np.uint64(0x9E3779B97F4A7C15)
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        x = (x ^ (x >> np.uint64(shift))) * np.uint64(multiplier)
    return np.asarray((((x ^ (x >> np.uint64(31))) >> np.uint64(12)) + 0.5) / 2.0**52)

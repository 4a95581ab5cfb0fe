"""A portfolio's days, as the track from moments to VaR takes them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from core.plugin import Array, Law, Rolling, Stretch, Units

from .correlations import Joined
from .outcomes import without_risk
from .paths import simulate_book

# The tail is read again between refits once this share of the gross exposure has changed places.
RESHUFFLED = 0.1
# A portfolio whose correlation with one member is beyond this is in effect that member.
ONE_MEMBER = 0.99


@dataclass(slots=True, eq=False)
class BookStretch(Stretch):
    rolling: Rolling
    joined: Joined
    units: Units
    growth: Array | None = None
    """How each member's volatility grew on the latest paths, as `Paths.growth` has it."""

    def standardised(self) -> Array | None:
        if self.variance[0] == 0:
            return None
        return self.joined.scenarios(
            self._day(self.rows.start), self.joined.dependence.replays
        ).standardised

    def law_ahead(self, row: int) -> Law | None:
        """Give the daily law of the member that is in effect the portfolio, if there is one."""
        member, correlation = self.closest_member()
        law = (
            self.joined.block.refits[member].law_ahead(row)
            if abs(correlation) > ONE_MEMBER
            else None
        )
        return law if law is None or correlation > 0 else _Mirrored(law)

    def closest_member(self) -> tuple[int, float]:
        """Give the member that the portfolio is most correlated with, and that correlation."""
        latest = self.joined.scenarios(self._day(self.rows.start), self.joined.dependence.replays)
        held = latest.weights[-1] != 0
        correlations = held * latest.covariances[-1] / np.sqrt(latest.variance[-1])
        member = int(np.abs(correlations).argmax())
        return member, float(correlations[member])

    def over_horizon(self, rows: range) -> tuple[Array, Array, list[str]]:
        joined, days = self.joined, slice(self._day(rows.start), self._day(rows.stop))
        means, spreads, notes = joined.block.over_horizon
        spread = spreads[days, 0]
        if np.ptp(spreads[days], axis=1).any():
            spread = np.sqrt(joined.variances(spreads) / joined.variance)[days]
        self.growth = spreads[days][-1] / math.sqrt(self.rolling.request.horizon)
        return (joined.block.exposures * means)[days].sum(axis=1), spread, notes

    def simulate(self, row: int, shocks: Array) -> Array:
        totals, self.growth = simulate_book(
            self.rolling, self.joined, self._day(row), shocks, self.units
        )
        return totals

    def estimates(self) -> dict[str, float]:
        is_new = self.rows.start == self.joined.block.rows.start and self.joined.failure is None
        return self.joined.dependence.describe(self.joined.state) if is_new else {}

    def _day(self, row: int) -> int:
        return row - self.joined.block.rows.start


def stretches(rolling: Rolling, joined: Joined, units: Units) -> Iterator[BookStretch]:
    """Split a block into the runs of days that one reading of the tail serves."""
    block, risky = joined.block, joined.variance != 0
    gross = np.abs(block.exposures).sum(axis=1, keepdims=True)
    mix = block.exposures / np.where(gross > 0, gross, 1.0)
    means = (block.exposures * block.mean[block.size :]).sum(axis=1)
    # A shape that also drives the recursion cannot be estimated again from the residuals alone.
    is_shape_shared = getattr(rolling.candidates[0].model, "uses_shape", False)
    has_daily_law, starts = block.refits[0].has_daily_law or is_shape_shared, [0]
    for day in range(1, len(mix)):
        reshuffled = np.abs(mix[day] - mix[starts[-1]]).sum() > 2 * RESHUFFLED
        if joined.dependence.replays or reshuffled or risky[day] != risky[day - 1]:
            starts.append(day)
    for first, stop in zip(starts, [*starts[1:], len(mix)], strict=True):
        rows = block.rows[first:stop]
        fallbacks = [] if risky[first] else [(rows, without_risk(block.exposures[first]))]
        fallbacks += [
            (range(r, r + 1), f"for a member, {why}") for _, r, why in block.fallbacks(rows)
        ]
        if joined.failure is not None:
            fallbacks.append((rows, f"kept the last good correlations: {joined.failure}"))
        # A free shape would pile its mass on a member's zero returns.
        is_stale = any(block.refits[i].stale for i in np.flatnonzero(block.weights(first)).tolist())
        stale = "a member's price seldom moves" if is_stale else ""
        moments = rows, means[first:stop], joined.variance[first:stop]
        yield BookStretch(*moments, fallbacks, stale, has_daily_law, rolling, joined, units)


@dataclass(frozen=True)
class _Mirrored(Law):
    """The law of a short position, from that of the long one, whose mean is 0."""

    long: Law

    def ppf(self, p: Array) -> Array:
        return -self.long.ppf(1 - p)

    def tail_mean(self, p: Array) -> Array:
        return self.long.tail_mean(1 - p) * (1 - p) / p

    def cdf(self, z: Array) -> Array | None:
        above = self.long.cdf(-z)
        return None if above is None else 1 - above

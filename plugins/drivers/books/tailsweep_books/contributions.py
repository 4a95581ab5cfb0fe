"""Where one forecast's risk comes from. All is given as shares of the portfolio's VaR or ES."""

from collections.abc import Callable, Sequence
from itertools import combinations

import numpy as np
from scipy import special

from core.plugin import Array, Law

from .correlations import NEGLIGIBLE, Joined, standardise

# The width of the kernel that picks the scenarios near the VaR, in normal scores of their ranks.
BANDWIDTH = 0.4
# Closing a position with less than this share of the portfolio's volatility hardly changes the
# shape of the tail, and the noise of reading the tail again would swamp the change in VaR.
SMALL = 0.2
MOST_MEMBERS_IN_PAIRS = 4


class Contributions:
    """Euler's allocation, each position alone, and the portfolio without each.

    Over a horizon, each member's volatility has its own `growth`, and the one-day analysis is
    stretched to meet the forecast `var`. Simulated paths would leave the shares noisy.
    """

    def __init__(
        self, joined: Joined, law: Law, levels: Array, means: Array, growth: Array, var: Array
    ) -> None:
        self.levels, self.means, self.var = levels, means, var
        self.replays = joined.dependence.replays
        self.past = joined.scenarios(0, self.replays)
        weights = np.zeros(self.past.weights.shape)
        self.weights = weights[-1] = self.past.weights[-1] * growth
        self.covariances = joined.correlate(weights)[-1]
        self.variance = float(self.weights @ self.covariances)
        self.growth = growth
        one_day = np.sqrt(self.variance) * law.ppf(levels)
        self.stretch = (var - means.sum()) / one_day

    def shares(self, es: Array, law_of: Callable[[Array], Law]) -> dict[str, Array]:
        """Give the four kinds of share by name, each shaped (levels, members)."""
        of_var, of_es = self._replayed() if self.replays else (self._elliptical(),) * 2
        var, es, mean = self.var[:, None], es[:, None], self.means.sum()
        members = range(len(self.means))
        return {
            "var": (self.means + (var - mean) * of_var) / var,
            "es": (self.means + (es - mean) * of_es) / es,
            "alone": np.column_stack([self._alone(i, law_of) for i in members]) / var,
            "without": np.column_stack([self._without(i, law_of) for i in members]) / var,
        }

    def _elliptical(self) -> Array:
        return self.weights * self.covariances / self.variance

    def _replayed(self) -> tuple[Array, Array]:
        """Give the positions' shares of the scenarios near the VaR, and of those beyond it."""
        moves = self.past.moves * self.growth
        moves = moves[np.argsort(moves.sum(axis=1), kind="stable")]
        totals, ranks = moves.sum(axis=1), np.arange(len(moves))
        scores = special.ndtri((ranks + 0.5) / len(ranks))
        distances = (scores - special.ndtri(self.levels)[:, None]) / BANDWIDTH
        near = np.exp(-(distances**2) / 2) * totals
        beyond = np.clip(self.levels[:, None] * len(ranks) - ranks, 0, 1)
        return near @ moves / (near @ totals)[:, None], beyond @ moves / (beyond @ totals)[:, None]

    def _alone(self, i: int, law_of: Callable[[Array], Law]) -> Array:
        z = standardise(self.past.moves[:, i], self.past.weights[:-1, i] ** 2)
        return self._var(self.means[i], self.weights[i] ** 2, z, law_of)

    def _without(self, i: int, law_of: Callable[[Array], Law]) -> Array:
        mean = self.means.sum() - self.means[i]
        variance = float(_less(np.array(self.variance), self.weights[i], self.covariances[i]))
        if self.weights[i] ** 2 < SMALL**2 * self.variance:
            return mean + (self.var - self.means.sum()) * np.sqrt(variance / self.variance)
        past = self.past
        variances = _less(past.variance, past.weights[:, i], past.covariances[:, i])[:-1]
        z = standardise(past.totals - past.moves[:, i], variances)
        return self._var(mean, variance, z, law_of)

    def _var(self, mean: float, variance: float, z: Array, law_of: Callable[[Array], Law]) -> Array:
        if variance == 0 or not z.any():
            return np.full(len(self.levels), mean)
        return mean + self.stretch * np.sqrt(variance) * law_of(z).ppf(self.levels)


def _less(variance: Array, weight: Array, covariance: Array) -> Array:
    """Give the portfolio's variance without one position."""
    rest = variance - 2 * weight * covariance + weight**2
    return np.where(rest < NEGLIGIBLE * (variance + weight**2), 0.0, rest)


def correlation_paths(joined: Joined) -> dict[str, Array]:
    """Give the daily mean correlation of the pairs held, and that of each pair if they are few."""
    shape = joined.block.size + 1, joined.block.z.shape[1]
    held = np.flatnonzero(joined.block.weights(0))
    if len(held) < 2:
        return {}

    def summed(members: Sequence[int]) -> Array:
        weights = np.zeros(shape)
        weights[:, members] = 1.0
        total = joined.correlate(weights)[:, members].sum(axis=1)
        return (total - len(members)) / (len(members) * (len(members) - 1))

    paths = {"correlation": summed(held.tolist())}
    if 2 < len(held) <= MOST_MEMBERS_IN_PAIRS:
        pairs = combinations(held.tolist(), 2)
        paths |= {f"correlation {i} {j}": summed([i, j]) for i, j in pairs}
    return paths

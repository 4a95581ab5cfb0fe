"""Where the risk of a forecast from the members comes from."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy import special

from core.plugin import Array

from .correlations import NEGLIGIBLE, Joined

# The width of the kernel that picks the scenarios near the VaR, in normal scores of their ranks.
BANDWIDTH = 0.4
MOST_MEMBERS_IN_PAIRS = 4


class Euler:
    """Euler's allocation of a forecast's `figures`, with the shape of the tail held fixed.

    Over a horizon, each member's volatility has its own `growth`.
    """

    def __init__(
        self, joined: Joined, levels: Array, means: Array, growth: Array, figures: Array
    ) -> None:
        self.levels, self.growth = levels, growth
        self.past = joined.scenarios(0, joined.dependence.replays)
        weights = np.zeros(self.past.weights.shape)
        self.weights = weights[-1] = self.past.weights[-1] * growth
        is_steady = bool((growth == 1).all())
        self.covariances = (self.past.covariances if is_steady else joined.correlate(weights))[-1]
        self.variance = float(self.weights @ self.covariances)
        # The means move VaR and ES, but not the volatility, which is the last of the figures.
        self.means = np.outer(means, np.append(np.ones(len(figures) - 1), 0.0))
        self.risk = figures - self.means.sum(axis=0)

    def parts(self, from_scenarios: bool) -> Array:
        """Give each position's part of the figures, shaped (members, figures)."""
        shares = np.tile(self.weights * self.covariances / self.variance, (len(self.risk), 1))
        if from_scenarios:
            shares[:-1] = np.vstack(self._replayed())
        return self.means + self.risk * shares.T

    def slope(self, i: int, figures: Array, step: float) -> Array:
        """Give the slope of some `figures` between trades of `step` times a position either way."""
        sizes = np.array([step, -step]) * self.weights[i]
        up, down = np.sqrt(1 + sizes * (2 * self.covariances[i] + sizes) / self.variance)
        return self.means[i] + (figures - self.means.sum(axis=0)) * (up - down) / (2 * step)

    def without(self) -> Array:
        """Give the figures without each position, from the change in variance alone."""
        rest = _less(np.array(self.variance), self.weights, self.covariances) / self.variance
        return self.means.sum(axis=0) - self.means + np.outer(np.sqrt(rest), self.risk)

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

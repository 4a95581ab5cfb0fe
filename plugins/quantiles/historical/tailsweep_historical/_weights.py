"""The probabilities of sorted returns that are weighted by age."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array, SampleLaw

# The summed weights at which the hit rate is worked out, and the days shuffled to do so.
_SUMS = np.concatenate([np.geomspace(1e-13, 1e-3, 20, endpoint=False), np.geomspace(1e-3, 1, 31)])
_SHUFFLED_DAYS = 40_000


class WeightedSample(SampleLaw):
    """A sample with summed weights, whose quantiles meet their levels on independent returns."""

    def __init__(self, ordered: Array, sums: Array, decay: float) -> None:
        size = len(ordered)
        super().__init__(ordered, _hit_rates(sums, decay, size))
        self._as_weighted = SampleLaw(ordered, sums * size / (size + 1))

    def tail_mean(self, p: Array) -> Array:
        # The mean of quantiles that each meet their level is too deep, by a tenth at a decay of
        # 0.99. So the distance from VaR to ES comes from the weights as they are.
        return self.ppf(p) + (self._as_weighted.tail_mean(p) - self._as_weighted.ppf(p))


def age_weights(decay: float, size: int) -> Array:
    """Oldest first; they sum to 1."""
    weights = np.exp(np.log(decay) * np.arange(size - 1, -1, -1))
    return weights / weights.sum()


def starts_of_ties(ordered: Array) -> NDArray[np.intp]:
    """The index of the first of each run of equal returns."""
    rises = np.diff(ordered) > 1e-9 * (ordered[-1] - ordered[0])
    return np.flatnonzero(np.append(True, rises))


def summed_weights(ordered: Array, weights: Array) -> Array:
    """Sum the weights of each return and all lower ones. Ties share theirs evenly."""
    starts = starts_of_ties(ordered)
    if len(starts) < len(ordered):
        counts = np.diff(starts, append=len(ordered))
        weights = np.repeat(np.add.reduceat(weights, starts) / counts, counts)
    return weights.cumsum()


def _hit_rates(sums: Array, decay: float, size: int) -> Array:
    """How often an independent return falls below the point at which the weights reach each sum.

    With equal weights it is the sum times n / (n + 1). Unequal ones reach a sum later on average,
    since most of the weight is on a few days.
    """
    # Two digits of the size, so that an expanding window seldom needs a new simulation.
    excess = _excess(decay, int(float(f"{size:.2g}")))
    rates = (np.maximum(sums, 1 / size) + np.interp(sums, _SUMS, excess)) * size / (size + 1)
    return np.clip(rates, 1 / (size + 1), size / (size + 1))


@lru_cache(maxsize=64)
def _excess(decay: float, size: int) -> Array:
    """How much later than equal ones the weights reach each of `_SUMS`, as a share of the size.

    For independent returns every order of the weights is equally likely. Each shuffle is read from
    every start, as a ring, which leaves the mean very little noise.
    """
    rng, weights = np.random.default_rng(0), age_weights(decay, size)
    starts, ranks = np.arange(size), np.arange(2 * size + 1.0)
    reached = []
    for _ in range(max(_SHUFFLED_DAYS // size, 4)):
        ring = np.append(0.0, np.tile(rng.permutation(weights), 2).cumsum())
        found = np.interp(_SUMS[:, None] + ring[:size], ring, ranks) - starts
        reached.append(np.maximum(found, 1).mean(axis=1))
    return np.mean(reached, axis=0) / size - np.maximum(_SUMS, 1 / size)

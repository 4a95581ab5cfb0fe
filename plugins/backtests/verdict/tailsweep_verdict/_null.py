"""The joint distribution of the statistics, if the forecasts are correct."""

from functools import lru_cache

import numpy as np

from core.plugin import Array

from ._samples import simulated
from ._statistics import statistics

# In the order of CHECKS. Most goes to too many hits: the costly fault, and the hardest to see.
WEIGHTS = np.array([0.55, 0.18, 0.1, 0.17])
_MOST_DRAWS, _FEWEST_DRAWS = 5000, 500
_HITS_IN_ALL, _HITS_AT_ONCE = 1_500_000, 250_000
_TIE = 1e-9


class Null:
    def __init__(self, draws: Array) -> None:
        """From simulated statistics, shaped (draws, CHECKS)."""
        self._sorted = np.sort(draws, axis=0).T.copy()
        # A draw is among those that reach it, as the real sample is below.
        self._combined = np.sort(combined(self._reaching(draws) / len(draws)))

    def p_values(self, values: Array, averaged: bool = False) -> Array:
        """Give the p-value of each statistic by itself.

        Beyond the last draw they fall off as an exponential tail would. Otherwise a gross fault
        in a check of little weight could never reject at a strict significance.
        """
        draws = len(self._combined)
        top = self._sorted[:, -draws // 20 :]
        mean_excess = np.maximum(top.mean(axis=1) - top[:, 0], 0.1 * top[:, -1].clip(0.1))
        beyond = ((values - top[:, -1]) / mean_excess).clip(0, 100)
        return (self._reaching(values, averaged) + 1) / (draws + 1) * np.exp(-beyond)

    def joint_p_value(self, p_values: Array, averaged: bool = False) -> float:
        reaching = _reaching(self._combined, combined(p_values), averaged)
        return float((reaching + 1) / (len(self._combined) + 1))

    def critical_frequency(self, significance: float) -> float:
        """The least multiple of the due hits that rejects when the other checks are typical."""
        frequencies = self._sorted[0]
        typical = np.tile(np.median(self._sorted, axis=1), (len(frequencies), 1))
        typical[:, 0] = frequencies
        critical = np.quantile(self._combined, 1 - significance)
        rejected = frequencies[combined(self.p_values(typical)) > critical]
        return float(rejected[0]) if len(rejected) else np.inf

    def _reaching(self, values: Array, averaged: bool = False) -> Array:
        pairs = zip(self._sorted, values.T, strict=True)
        return np.array([_reaching(draws, value, averaged) for draws, value in pairs]).T


def _reaching(draws: Array, values: Array, averaged: bool) -> Array:
    """How many of the sorted `draws` are as large. Counts of hits tie, up to rounding.

    A statistic that is `averaged` over several samples falls between the values that one sample
    can take. There the number is interpolated, or a mean of 1.1 hits would be as rare as 2.
    """
    reaching = len(draws) - np.searchsorted(draws, values - _TIE).astype(float)
    if not averaged:
        return reaching
    firsts = np.flatnonzero(np.diff(draws, prepend=-np.inf) > _TIE)
    between = np.exp(np.interp(values, draws[firsts], np.log(len(draws) - firsts)))
    return np.where(reaching > 0, np.minimum(between, len(draws)), 0)


def combined(p_values: Array) -> Array:
    """Between Fisher's sum and Bonferroni's minimum: one gross fault will do, or some mild ones."""
    return np.sqrt(WEIGHTS / p_values).sum(axis=-1)


# It depends on no data, so the assets of a book share it. An entry takes 200 kB.
@lru_cache(maxsize=128)
def null(days: int, levels: tuple[float, ...], with_es: tuple[bool, ...], seed: int) -> Null:
    # The spawn key keeps this stream apart from any that made the data with the same seed.
    rng = np.random.default_rng(np.random.SeedSequence(seed % 2**64, spawn_key=(2,)))
    hits = max(days * levels[-1], len(levels))
    draws = int(np.clip(_HITS_IN_ALL / hits, _FEWEST_DRAWS, _MOST_DRAWS))
    size = max(int(_HITS_AT_ONCE / hits), 100)
    rates, flags = np.array(levels), np.array(with_es)
    batches = [
        statistics(simulated(days, rates, flags, min(size, draws - done), rng), rates)
        for done in range(0, draws, size)
    ]
    return Null(np.concatenate(batches))

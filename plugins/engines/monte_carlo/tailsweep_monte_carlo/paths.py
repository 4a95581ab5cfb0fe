"""Seeded shocks for simulated paths, drawn more often from the tail and weighted back.

This is importance sampling from a mixture, in normal scores, so it suits any model and law. A
path's weight is its likelihood over that under the whole mixture. Part of the mixture is the law
itself, which keeps every weight bounded and the rest of the distribution covered.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array, FittedLaw, Law

if TYPE_CHECKING:
    from core.plugin import Request

# Paths that drift down day after day: their share, and the mean score of the days' sum.
DRIFTS = ((0.3, 0.0), (0.2, -1.4), (0.25, -2.4))
# The other paths drift mildly and have one crash, on any day, with this mean score.
CRASH_DRIFT, CRASH = -1.3, -3.2
# No shock is rarer than one in this many times the paths. Under EGARCH and a t law the true ES is
# infinite, and one path could outweigh all others.
RAREST = 100
# Independent parts of the sample, whose spread shows the simulation's error.
BATCHES = 20
SCORES, NODES = 8192, 257


@dataclass(frozen=True)
class _Design:
    scores: Array
    """An even grid of normal scores."""
    places: NDArray[np.int16]
    """The place of each shock on that grid, shaped (days, paths)."""
    weights: Array
    batch_starts: NDArray[np.intp]


def shocks(law: Law, request: Request) -> Array:
    """Draw shocks shaped (days, paths), which follow the law only under `weights`.

    Every origin and candidate has the same scores, so their differences are not noise.
    """
    from scipy import special

    design = _design(request.horizon, request.paths, request.seed)
    if isinstance(law, FittedLaw):
        # A distribution's quantile function is slow, but smooth against normal scores.
        nodes = np.linspace(design.scores[0], design.scores[-1], NODES)
        quantiles = np.interp(design.scores, nodes, law.ppf(special.ndtr(nodes)))
    else:
        quantiles = law.ppf(special.ndtr(design.scores))
    drawn = np.empty(design.places.shape)
    for day, places in zip(drawn, design.places, strict=True):
        quantiles.take(places, out=day, mode="clip")
    return drawn


def weights(request: Request) -> Array:
    """Give the probability of each path. They sum to 1."""
    return _design(request.horizon, request.paths, request.seed).weights


@lru_cache(maxsize=2)
def _design(days: int, paths: int, seed: int) -> _Design:
    from scipy import special

    rng = np.random.default_rng(seed)
    deepest = -special.ndtri(1 / (RAREST * paths))
    grid, step = np.linspace(-deepest, deepest, SCORES, retstep=True)
    places, ratios = np.empty((days, paths), dtype=np.int16), np.empty(paths)
    borders = np.linspace(0, paths, BATCHES + 1).astype(np.intp)
    for first, stop in pairwise(borders.tolist()):
        scores, ratios[first:stop] = _batch(days, stop - first, rng)
        places[:, first:stop] = np.clip(np.rint((scores + deepest) / step), 0, SCORES - 1)
    return _Design(grid, places, ratios / ratios.sum(), borders[:-1])


def _batch(days: int, paths: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Draw scores shaped (days, paths), and give each path's likelihood ratio."""
    root = math.sqrt(days)
    drifting = [(round(share * paths), drift) for share, drift in DRIFTS]
    crashes = paths - sum(count for count, _ in drifting)

    parts = []
    for count, drift in drifting:
        noise = rng.standard_normal((days, count))
        parts.append(noise - noise.mean(axis=0) + (drift + _stratified(count, rng)) / root)
    crashing = rng.standard_normal((days, crashes)) + CRASH_DRIFT / root
    crash_days = (rng.permutation(crashes) + rng.integers(days)) % days
    crashing[crash_days, np.arange(crashes)] = CRASH + _stratified(crashes, rng)
    scores = np.hstack([*parts, crashing])

    total = scores.sum(axis=0) / root
    mixture = sum(count * _tilt(total, drift) for count, drift in drifting)
    one_crash = (_tilt(scores, CRASH) / _tilt(scores, CRASH_DRIFT / root)).mean(axis=0)
    mixture += crashes * _tilt(total, CRASH_DRIFT) * one_crash
    return scores, paths / mixture


def _stratified(count: int, rng: np.random.Generator) -> Array:
    """Draw one normal score from each of `count` equally likely slices."""
    from scipy import special

    return special.ndtri((np.arange(count) + rng.random(count)) / count)


def _tilt(scores: Array, mean: float) -> Array:
    """Give the density of a normal with this mean, over that of the standard one."""
    return np.exp(mean * scores - mean**2 / 2)


class _Sorted:
    """The simulated returns as a law."""

    def __init__(self, totals: Array, weights: Array) -> None:
        order = np.argsort(totals)
        self.totals, self.weights = totals[order], weights[order]
        self._below = np.append(0.0, self.weights.cumsum())
        self._midpoints = self._below[1:] - self.weights / 2

    def ppf(self, p: Array) -> Array:
        return np.interp(p, self._midpoints, self.totals)

    def cdf(self, outcome: float) -> float:
        """Give a probability that is never 0 or 1, since an outcome can lie beyond all paths."""
        return float(np.interp(outcome, self.totals, self._midpoints))

    def mean_excess(self, thresholds: Array) -> Array:
        """Give the expected distance below each threshold."""
        counts = np.searchsorted(self.totals, thresholds)
        end = counts.max()
        sums = np.append(0.0, (self.weights[:end] * self.totals[:end]).cumsum())
        return thresholds * self._below[counts] - sums[counts]


def summarise(totals: Array, request: Request, outcome: float) -> tuple[Array, Array, float, float]:
    levels, probabilities = np.array(request.levels), weights(request)
    law = _Sorted(totals, probabilities)
    var = law.ppf(levels)
    es = var - law.mean_excess(var) / levels
    sigma = math.sqrt(probabilities @ (totals - probabilities @ totals) ** 2)
    return var, es, sigma, law.cdf(outcome)


def errors(totals: Array, request: Request) -> Array:
    """Give the standard errors left in VaR and in ES, as shares of them, shaped (2, levels)."""
    design = _design(request.horizon, request.paths, request.seed)
    levels, law = np.array(request.levels), _Sorted(totals, design.weights)
    batch_weights = np.add.reduceat(design.weights, design.batch_starts)

    def error_of_mean(values: Array) -> float:
        means = np.add.reduceat(design.weights * values, design.batch_starts) / batch_weights
        return means.std(ddof=1) / math.sqrt(BATCHES)

    var = law.ppf(levels)
    of_hits = np.array([error_of_mean(totals < threshold) for threshold in var])
    of_excess = np.array([error_of_mean(np.maximum(threshold - totals, 0)) for threshold in var])
    of_var = (law.ppf(levels + 2 * of_hits) - law.ppf(levels - 2 * of_hits)) / 4
    es = var - law.mean_excess(var) / levels
    return np.abs([of_var / var, of_excess / levels / es])

"""Simulate a portfolio over several days from its members' models."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array, Rolling, Units

from .correlations import NEGLIGIBLE, Joined

# What is left of the members' moves is larger on wild days, as under a joint t law like this one.
FREEDOM = 8.0


class Paths(NamedTuple):
    totals: Array
    growth: Array
    """Each member's volatility over the horizon, over its first day's times the root of time."""


def simulate_book(rolling: Rolling, joined: Joined, day: int, shocks: Array, units: Units) -> Paths:
    """Give the paths that follow from the portfolio's standardised `shocks`, shaped (days, paths).

    Each member's z is its correlation with the portfolio times the shock, plus what was left of
    its z on a past day. Those days do not depend on the holdings, so the paths are smooth in them.
    """
    block, request = joined.block, rolling.request
    slopes, rests = _split(joined, day)
    past_days = _past_days(rests.shape[1], shocks.shape, request.seed)
    wildness = np.sqrt(FREEDOM - 2 + shocks**2)

    row, moves = block.rows[day], np.zeros(shocks.shape)
    means, sigmas = block.mean[block.size + day], block.sigma[block.size + day]
    growth = np.ones(len(means))
    for i in np.flatnonzero(block.weights(day)).tolist():
        z = slopes[i] * shocks + rests[i].take(past_days) * wildness
        if (returns := block.refits[i].paths(row, z)) is None:
            returns = means[i] + sigmas[i] * z
        surprises = returns - means[i]
        if request.errors:
            growth[i] = _growth(surprises, sigmas[i] * z, rolling.path_weights())
        if units.measure == "money" and block.assets[i].units.is_return:
            # Shares are held, so the exposure follows the price. Weights are restored each day.
            surprises[1:] *= np.maximum(1 + returns[:-1] / 100, 0).cumprod(axis=0)
        moves += block.exposures[day, i] * surprises
    return Paths(units.total(block.exposures[day] @ means + moves, in_model_units=True), growth)


def _split(joined: Joined, day: int) -> tuple[Array, Array]:
    """Give each member's correlation with the portfolio today, and the rest of its past z.

    The rests are shaped (members, days). On each day they cancel in the portfolio.
    """
    block = joined.block
    weights = np.zeros((block.size + day + 1, block.z.shape[1]))
    weights[-1] = block.weights(day)
    covariances = joined.correlate(weights)[-1]
    sigma = np.sqrt(weights[-1] @ covariances)
    slopes, unit = covariances / sigma, weights[-1] / sigma

    z = block.z[: block.size] - block.z[: block.size].mean(axis=0)
    totals = z @ unit
    rests = z - np.outer(totals, totals @ z / (totals @ totals))
    # Each member keeps a variance of 1, though its correlation today is not that of the window.
    variances = np.mean(rests**2, axis=0)
    rests *= np.sqrt(np.maximum(1 - slopes**2, 0) / np.maximum(variances, NEGLIGIBLE))
    rests -= np.outer(rests @ unit, slopes)
    rests /= np.sqrt(FREEDOM - 2 + totals**2 / totals.var())[:, None]
    return slopes, np.ascontiguousarray((rests - rests.mean(axis=0)).T)


@lru_cache(maxsize=2)
def _past_days(days: int, shape: tuple[int, ...], seed: int) -> NDArray[np.int64]:
    # The second number keeps these draws apart from those of the shocks.
    return np.random.default_rng([seed, 1]).integers(days, size=shape)


def _growth(surprises: Array, steady: Array, weights: Array) -> float:
    # Against the same draws at a steady volatility, so that little of their noise is left.
    size = float(np.abs(steady).sum(axis=0) @ weights)
    return float(np.abs(surprises).sum(axis=0) @ weights) / size if 0 < size < math.inf else 1.0

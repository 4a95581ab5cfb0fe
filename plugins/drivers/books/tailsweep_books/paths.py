"""Simulate a portfolio over several days from its members' models."""

import math
from typing import NamedTuple

import numpy as np

from core.plugin import Array, Units

from .correlations import Joined
from .members import Members

_FAR = 2.0


class Paths(NamedTuple):
    totals: Array
    growth: Array
    """Each member's volatility over the horizon, over its first day's times the root of time."""


def simulate_book(members: Members, joined: Joined, day: int, shocks: Array, units: Units) -> Paths:
    """Give the paths that follow from the portfolio's standardised `shocks`, shaped (days, paths).

    Each shock brings the members' z of the past day on which the portfolio's was nearest, and so
    drives their volatilities. Their sum is rescaled from that day's correlations to today's.
    """
    block, sigma = joined.block, np.sqrt(joined.variance[day])
    scenarios = joined.scenarios(day, replayed=True)
    order = np.argsort(scenarios.standardised, kind="stable")
    ordered = scenarios.standardised[order]
    nearest = np.searchsorted((ordered[1:] + ordered[:-1]) / 2, shocks)
    past_days = np.flatnonzero(scenarios.variance[:-1] > 0)[order]
    # The days lie far apart in the tails, and end there, so such a day is scaled to its shock.
    sizes = np.divide(shocks, ordered[nearest], np.ones(shocks.shape), where=abs(shocks) > _FAR)

    row, moves = block.rows[day], np.zeros(shocks.shape)
    means, sigmas = block.mean[block.size + day], block.sigma[block.size + day]
    growth = np.ones(len(means))
    for i in np.flatnonzero(block.weights(day)).tolist():
        z = block.z[past_days, i][nearest] * sizes
        if (returns := block.refits[i].paths(row, z)) is None:
            returns = means[i] + sigmas[i] * z
        surprises = returns - means[i]
        if members.rolling.request.errors:
            growth[i] = _growth(surprises, sigmas[i] * z, members.rolling.path_weights())
        if units.measure == "money" and members.assets[i].units.is_return:
            # Shares are held, so the exposure follows the price. Weights are restored each day.
            surprises[1:] *= np.maximum(1 + returns[:-1] / 100, 0).cumprod(axis=0)
        moves += block.exposures[day, i] * surprises

    rescaled = moves * (sigma / np.sqrt(scenarios.variance[past_days]))[nearest]
    days = block.exposures[day] @ means + rescaled + sigma * (shocks - sizes * ordered[nearest])
    return Paths(units.total(days, in_model_units=True), growth)


def _growth(surprises: Array, steady: Array, weights: Array) -> float:
    # Against the same draws at a steady volatility, so that little of their noise is left.
    size = float(np.abs(steady).sum(axis=0) @ weights)
    return float(np.abs(surprises).sum(axis=0) @ weights) / size if 0 < size < math.inf else 1.0

"""A rival account of the returns, in which the volatility jumps between two hidden regimes.

A model that smooths the volatility errs widely on such returns, yet leaves little trace of that in
its standardised residuals. So the interval also spans this rival's VaR, if it fits about as well.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from core.plugin import Array, compiled

ITERATIONS, PATHS = 30, 20_000
# With more zero returns than this share, one regime would be the days without trading.
MOST_ZEROS = 0.1
# The rival's weight turns from none to full over about this much log-likelihood.
SOFTNESS = 2.0


def _passes(densities: Array, moves: Array, ahead: Array, smoothed: Array, counts: Array) -> None:
    """Fill in each regime's chance given the past and given all days, and count the moves."""
    days = len(densities)
    for t in range(days):
        calm, wild = ahead[t, 0] * densities[t, 0], ahead[t, 1] * densities[t, 1]
        smoothed[t, 0], smoothed[t, 1] = calm / (calm + wild), wild / (calm + wild)
        for j in range(2):
            ahead[t + 1, j] = smoothed[t, 0] * moves[0, j] + smoothed[t, 1] * moves[1, j]
    for t in range(days - 2, -1, -1):
        for i in range(2):
            filtered, smoothed[t, i] = smoothed[t, i], 0.0
            for j in range(2):
                both = filtered * moves[i, j] * smoothed[t + 1, j] / ahead[t + 1, j]
                smoothed[t, i] += both
                counts[i, j] += both


@cache
def _compiled_passes() -> Callable[..., None]:
    return compiled(_passes)


def fit_regimes(deviations: Array) -> tuple[Array, Array, Array]:
    """Fit two normal regimes by EM. Give their variances, their transitions and their chances.

    The chances are those of each day and of the day after, given the days before it.
    """
    squares = deviations[:, None] ** 2
    variances, moves = squares.mean() * np.array([0.5, 2.0]), np.array([[0.98, 0.02], [0.03, 0.97]])
    ahead, smoothed = np.full((len(squares) + 1, 2), 0.5), np.empty((len(squares), 2))
    for _ in range(ITERATIONS):
        # A day's worth of prior keeps a regime that is never visited from vanishing.
        counts = np.array([[0.98, 0.02], [0.02, 0.98]])
        densities = np.exp(-squares / variances / 2) / np.sqrt(variances) + 1e-300
        _compiled_passes()(densities, moves, ahead, smoothed, counts)
        variances = ((smoothed * squares).sum(axis=0) + squares.mean()) / (smoothed.sum(axis=0) + 1)
        moves = counts / counts.sum(axis=1, keepdims=True)
    return variances, moves, ahead


def rival_var(
    returns: Array, sigma: Array, total: Callable[[Array], Array], levels: Array, horizon: int
) -> tuple[Array, float]:
    """Give the regimes' VaR, and their lead in quasi-log-likelihood over the model's `sigma`."""
    deviations = returns - returns.mean()
    variances, moves, ahead = fit_regimes(deviations)

    def loss(volatility: Array) -> float:
        return float(np.log(volatility).mean() + np.log(np.abs(deviations / volatility).mean()))

    lead = len(returns) * (loss(sigma) - loss(ahead[:-1] @ np.sqrt(variances)))
    rng, paths = np.random.default_rng(0), np.empty((horizon, PATHS))
    chance = np.full(PATHS, ahead[-1, 1])
    for day in paths:
        regime = (rng.random(PATHS) < chance).astype(int)
        day[:] = returns.mean() + np.sqrt(variances)[regime] * rng.standard_normal(PATHS)
        chance = moves[regime, 1]
    is_usable = np.isfinite(lead) and np.mean(returns == 0) <= MOST_ZEROS
    return np.quantile(total(paths), levels), lead if is_usable else -np.inf


def span_rival(var: Array, error: Array, rival: Array, lead: float) -> tuple[Array, Array]:
    """Give the mean and the error of a mixture of the two, in which the rival has up to half."""
    weight, gap = (1 + np.tanh(lead / SOFTNESS / 2)) / 4, rival - var
    return var + weight * gap, np.sqrt(error**2 + weight * (1 - weight) * gap**2)

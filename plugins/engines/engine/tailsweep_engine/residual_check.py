"""Estimate the true VaR from what a model has left in its standardised residuals.

The error of a model's parameters is only a part of the error of its VaR: the model may also be
wrong. Both errors leave traces in z, whose size then follows its own past, and whose tail is not
the one that was assumed. A small regression and a tail fit measure those traces. They correct the
forecast, and their own errors give the interval around the corrected one.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from core.plugin import Array, FitError

from .regimes import rival_var, span_rival

# The regressors are moving averages, with these decays, of the rows that `_news` gives.
DECAYS = np.array([0.8, 0.95, 0.99, 0.9])[:, None]
# Prior standard deviations: of a regressor's effect on the log volatility, and of z's AR(1) term.
PRIOR_EFFECT, PRIOR_ECHO = 0.1, 0.05
# In the regressions no z counts for more than this many mean absolute deviations.
LARGEST = 5.0
# This share of the days is a generalised Pareto tail. They are too few to tell its shape.
TAIL, SHAPE, SHAPE_ERROR = 0.1, 0.05, 0.1
# The regressors miss this share of the volatility, and this multiple of what they do find.
UNSEEN, UNSEEN_OF_SEEN = 0.035, 0.8
# The latter grows with this power of the horizon.
UNSEEN_GROWTH = 0.15
# Beyond these limits the interval covered too seldom in simulations.
FEWEST_DAYS, FEWEST_HORIZONS, LONGEST_HORIZON, FEWEST_EXCEPTIONS = 200, 20, 25, 0.5
# With a larger relative error of the volatility, the interval would reach from a loss to a gain.
LARGEST_ERROR = 0.5
PATHS, PATHS_FOR_SLOPES = 10_000, 2_000


@dataclass(frozen=True)
class Leftover:
    """A model of z, as a mean and a volatility that follow its past, times independent shocks."""

    mean: float
    scale: float
    echo: float
    effects: Array
    """The slope of the log volatility on each regressor."""
    covariance: Array
    """That of the `effects`."""
    spread: float
    """The standard deviation of the log volatility over the window."""
    usual_news: Array
    latest: Array
    """The regressors of the day after the window."""
    last: float
    shocks: Array

    @classmethod
    def of(cls, z: Array) -> "Leftover":
        mean = float(z.mean())
        scale = float(np.abs(z - mean).mean())
        moves = (z - mean) / scale
        limited, news = moves.clip(-LARGEST, LARGEST), _news(moves)
        usual, regressors = news.mean(axis=1, keepdims=True), np.zeros((len(DECAYS), len(z) + 1))
        for row, decay, values in zip(regressors, DECAYS[:, 0], news - usual, strict=True):
            row[1:] = np.convolve(values, decay ** np.arange(min(len(z), 1000)))[: len(z)]
        past, sizes = regressors[:, :-1], np.abs(limited) - np.abs(limited).mean()
        precision = past @ past.T / sizes.var() + np.eye(len(DECAYS)) / PRIOR_EFFECT**2
        covariance = np.linalg.inv(precision)
        effects = covariance @ past @ sizes / sizes.var()
        echo = limited[1:] @ limited[:-1] / (limited @ limited + limited.var() / PRIOR_ECHO**2)
        shocks = (moves - echo * np.append(0.0, limited[:-1])) / np.exp(effects @ past)
        spread, latest = float((effects @ past).std()), regressors[:, -1]
        return cls(
            mean, scale, echo, effects, covariance, spread, usual, latest, limited[-1], shocks
        )

    def paths(self, shocks: Array) -> Array:
        """Give the z that follow from `shocks`, which are shaped (days, paths)."""
        moves, regressors, last = np.empty(shocks.shape), self.latest[:, None], self.last
        for day, shock in enumerate(shocks):
            moves[day] = self.echo * last + np.exp(self.effects @ regressors) * shock
            regressors = DECAYS * regressors + _news(moves[day]) - self.usual_news
            last = moves[day].clip(-LARGEST, LARGEST)
        return self.mean + self.scale * moves


def _news(moves: Array) -> Array:
    """Give what each day adds to the regressors, scaled so that their variances are about 1."""
    limited = moves.clip(-LARGEST, LARGEST)
    # This is the day's change in the log of a RiskMetrics variance, for moves of variance 1.7.
    growth = np.log(0.94 + 0.06 * moves**2 / 1.7) / 0.09
    return np.sqrt(1 - DECAYS**2) * [(np.abs(limited) - 1) / 0.85, growth, growth, limited / 1.3]


def tail_quantiles(sample: Array, levels: Array) -> tuple[Array, Array]:
    """Give the quantiles and their standard errors, from the mean excess over a threshold."""
    shares = np.maximum(levels, TAIL)
    thresholds = np.quantile(sample, shares, method="weibull")
    excess = np.maximum(thresholds[:, None] - sample, 0).mean(axis=1) / shares

    def beyond(shape: float) -> Array:
        return excess * (1 - shape) * ((shares / levels) ** shape - 1) / shape

    # The spacing of two nearby quantiles stands for one over the density at the threshold.
    below, above = np.quantile(sample, np.outer([0.6, 1.4], shares).clip(max=1))
    sampling = ((above - below) / 0.8) ** 2 * (1 - shares) + beyond(SHAPE) ** 2 / (1 - 2 * SHAPE)
    of_shape = beyond(SHAPE + SHAPE_ERROR) - beyond(SHAPE)
    return thresholds - beyond(SHAPE), np.sqrt(sampling / (shares * len(sample)) + of_shape**2)


def corrected_var(
    z: Array,
    outcomes: Callable[[Array], Array],
    levels: Array,
    horizon: int,
    least_error: float,
    past: tuple[Array, Array, Callable[[Array], Array]] | None = None,
) -> tuple[Array, Array]:
    """Do the work of `Engine.corrected_var`."""
    if horizon > LONGEST_HORIZON:
        raise FitError(f"it would cover too seldom over more than {LONGEST_HORIZON} days")
    if len(z) < (fewest := max(FEWEST_DAYS, FEWEST_HORIZONS * horizon)):
        raise FitError(f"it needs a window of {fewest} outcomes, and this one has {len(z)}")
    if not np.isfinite(z).all() or np.quantile(z, TAIL) == z.min():
        raise FitError("the standardised residuals of the window have no tail to measure")
    leftover = Leftover.of(z)
    quantiles, errors = tail_quantiles(leftover.shocks, levels)
    if horizon == 1:
        found = outcomes(leftover.paths(np.append(quantiles, [0.0, 1.0])[None]))
        var, middle, unit = found[:-2], found[-2], found[-1] - found[-2]
        of_volatility = math.sqrt(leftover.latest @ leftover.covariance @ leftover.latest)
    else:
        # The draws do not follow the job's seed, so the corrected VaR does not either.
        drawn = np.random.default_rng(0).choice(leftover.shocks, (horizon, PATHS))
        totals = outcomes(leftover.paths(drawn))
        var, middle = np.quantile(totals, levels), np.median(totals)
        unit = np.abs(totals - middle).mean()
        of_volatility = _horizon_error(leftover, outcomes, drawn[:, :PATHS_FOR_SLOPES])
        # The error of the mean adds up, day after day.
        errors = np.sqrt(errors**2 + (horizon - 1) * leftover.shocks.var() / len(z))
    unseen = UNSEEN_OF_SEEN * leftover.spread * horizon**UNSEEN_GROWTH
    share = math.hypot(max(of_volatility, least_error), UNSEEN, unseen)
    if not share < LARGEST_ERROR:
        raise FitError(f"the volatility is uncertain by {LARGEST_ERROR:.0%} of itself or more")
    error = np.hypot(share * (var - middle), unit * errors)
    if past is not None:
        rival, lead = rival_var(*past, levels, horizon)
        # The model is credited with what the correction adds to its own quasi-likelihood.
        var, error = span_rival(var, error, rival, lead - len(z) * leftover.spread**2 / 2)
    return var, np.where(levels * len(z) >= FEWEST_EXCEPTIONS, error, np.nan)


def _horizon_error(leftover: Leftover, outcomes: Callable[[Array], Array], shocks: Array) -> float:
    """Give the relative error of the tail's depth, from moving each estimate by its own error."""

    def log_depth(moved: Leftover) -> float:
        totals = np.sort(outcomes(moved.paths(shocks)))
        return float(np.log(np.median(totals) - np.median(totals[: len(totals) // 20])))

    # A model feeds on its own shocks, so an error in their scale grows with the horizon.
    of_scale = (leftover.shocks**2).std() / (2 * leftover.shocks.var())
    larger = leftover.scale * (1 + of_scale / math.sqrt(len(leftover.shocks)))
    moved = [replace(leftover, scale=larger)] + [
        replace(leftover, effects=leftover.effects + move)
        for move in np.linalg.cholesky(leftover.covariance).T
    ]
    return float(np.linalg.norm(np.array([log_depth(one) for one in moved]) - log_depth(leftover)))

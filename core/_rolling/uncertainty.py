"""The standard error of a VaR forecast."""

from dataclasses import replace

import numpy as np

from .._errors import FitError
from .._spec.base import Array, Fit, Window
from .._spec.distribution import FittedLaw, Law
from .._spec.engine import estimation_variance
from .._spec.model import LikelihoodModel
from .._spec.quantile import Residuals
from .refits import Block
from .residual import ResidualTrack

PATHS_FOR_SLOPES = 100_000


def var_error(track: ResidualTrack, block: Block) -> Array | None:
    """Of the forecast at the block's one origin; None if the methods offer no way to it.

    The errors of the model and of a tail fitted afterwards are taken to be independent.
    """
    if track.law is None or block.fit is None or not block.fresh:
        return None
    of_tail = _tail_variance(track.law, block, track.levels)
    of_parameters = None if of_tail is None else _parameter_variance(track, block, block.fit)
    if of_tail is None or of_parameters is None:
        return None
    if track.method == "simulate" and not isinstance(track.law, FittedLaw):
        # Paths drawn from a sample add up the error of its mean, day after day.
        of_tail = of_tail + (track.request.horizon - 1) / len(block.residuals.z)
    error = np.sqrt(of_parameters + track.result.sigma[-1] ** 2 * of_tail)
    # With nothing estimated the error is not zero, but unknown.
    return np.hypot(error, track.result.var_noise) if error.all() else None


def _tail_variance(law: Law, block: Block, levels: Array) -> Array | None:
    """Of the quantiles of z, apart from what the model's covariance already holds."""
    if not isinstance(law, FittedLaw):
        error = law.quantile_error(levels)
        return None if error is None else error**2
    distribution = law.distribution
    if law.fit is block.fit and distribution.joint:
        return np.zeros(len(levels))
    z = Window(block.residuals.z)
    return estimation_variance(
        lambda f: distribution.ppf(levels, f.shape), law.fit, z, None, distribution
    )


def _parameter_variance(track: ResidualTrack, block: Block, fit: Fit) -> Array | None:
    refits, window = track.refits, block.residuals._window
    distribution = block.residuals.law.distribution
    # A sample's quantile moves with one path or day, so its slope is averaged over nearby levels.
    smooth = isinstance(track.law, FittedLaw) and track.method != "simulate"
    spread = np.ones(1) if smooth else np.linspace(0.6, 1.4, 81)
    band = np.minimum(np.outer(track.levels, spread), 0.5)
    nearby, places = np.unique(band.ravel(), return_inverse=True)
    paths = min(track.request.paths, PATHS_FOR_SLOPES)
    request = replace(track.request, levels=tuple(nearby), paths=paths, errors=False)
    limits = refits.model.parameters(window) if isinstance(refits.model, LikelihoodModel) else ()

    def var_at(moved: Fit) -> Array:
        if any(not p.lower <= x <= p.upper for p, x in zip(limits, moved.params, strict=False)):
            raise FitError("these parameters are out of bounds")
        moments = mean, variance = refits.model.filter(moved, window)
        refits.mean[-1], refits.variance[-1] = mean[-1], variance[-1]
        residuals = Residuals(FittedLaw(distribution, moved), window, moments)
        again = ResidualTrack(track.estimator, track.method, refits, request)
        again.add(replace(block, fit=moved, residuals=residuals))
        forecast = again.finish()
        if forecast.status != track.result.status:
            raise FitError("these parameters are out of range")
        return forecast.var[-1][places].reshape(band.shape).mean(axis=1)

    saved = refits.mean[-1], refits.variance[-1]
    try:
        return estimation_variance(var_at, fit, window, refits.model, distribution, smooth)
    finally:
        refits.mean[-1], refits.variance[-1] = saved

"""The standard error of a VaR forecast."""

from dataclasses import replace

import numpy as np

from .._inference import Sandwich, of_law, of_model
from .._protocols.base import Array, Fit
from .._protocols.distribution import FittedLaw
from .._protocols.quantile import Residuals
from .refits import Block
from .residual import ResidualTrack


def var_error(track: ResidualTrack, block: Block) -> Array | None:
    """Of the forecast at the block's one origin; None if the methods offer no way to it."""
    law, refits = track.law, track.refits
    if law is None or block.fit is None or not block.fresh:
        return None
    sigma = track.result.sigma[-1]
    sampling = law.quantile_error(track.levels)
    if sampling is not None:
        return sigma * sampling
    if not isinstance(law, FittedLaw):
        return None

    window = block.residuals._window
    estimated = of_model(refits.model, block.fit, window, refits.distribution)
    if estimated is None:
        return None

    # A simulated quantile moves with a single path, so its slope is averaged over nearby levels.
    spread = np.linspace(0.6, 1.4, 81) if track.method == "simulate" else np.ones(1)
    band = np.minimum(np.outer(track.levels, spread), 0.5)
    nearby, places = np.unique(band.ravel(), return_inverse=True)
    request = replace(track.request, levels=tuple(nearby))

    def var_at(fit: Fit) -> Array:
        moments = mean, variance = refits.model.filter(fit, window)
        refits.mean[-1], refits.variance[-1] = mean[-1], variance[-1]
        residuals = Residuals(FittedLaw(refits.distribution, fit), window, moments)
        moved = ResidualTrack(track.estimator, track.method, refits, request)
        moved.add(replace(block, fit=fit, residuals=residuals))
        return moved.finish().var[-1][places].reshape(band.shape).mean(axis=1)

    saved = refits.mean[-1], refits.variance[-1]
    try:
        variance = estimated.variance_of(var_at)
    finally:
        refits.mean[-1], refits.variance[-1] = saved
    if law.fit is not block.fit or not law.distribution.joint:
        # The law was fitted in a second step, whose error is taken to be independent.
        second: Sandwich | None = of_law(law.distribution, law.fit, block.residuals.z)
        if second is None:
            return None
        variance += sigma**2 * second.variance_of(
            lambda fit: law.distribution.ppf(track.levels, fit.shape)
        )
    return np.sqrt(variance)

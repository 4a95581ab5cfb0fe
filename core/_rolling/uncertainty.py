"""The standard error of the VaR of one series."""

from dataclasses import replace

import numpy as np

from .._errors import FitError
from .._spec.base import Array, Fit
from .._spec.distribution import FittedLaw
from .._spec.engine import estimation_variance
from .._spec.model import LikelihoodModel
from .._spec.quantile import Residuals
from .forecasts import Forecasts
from .refit import Refit
from .track import Track

PATHS_FOR_SLOPES = 100_000


def var_error(track: Track, refit: Refit, forecast: Forecasts) -> Array | None:
    """Give the standard error at the refit's one origin, or None if the methods offer no way to it.

    The errors of the model and of a tail that is fitted afterwards are taken to be independent.
    """
    law, fit = track.law, refit._fit
    if track._tail is None or fit is None or not refit._is_new:
        return None
    is_in_the_fit = isinstance(law, FittedLaw) and law.fit is fit and law.distribution.joint
    from_tail = 0.0 if is_in_the_fit else track.tail_variance()
    from_model = None if from_tail is None else _parameter_variance(track, refit, fit, forecast)
    if from_tail is None or from_model is None:
        return None
    if track._candidate.horizon_method == "simulate" and not isinstance(law, FittedLaw):
        # Paths drawn from a sample add up the error of its mean, day after day.
        from_tail = from_tail + (track._request.horizon - 1) / len(refit.standardised())
    error = np.sqrt(from_model + forecast.sigma[-1] ** 2 * from_tail)
    shares = forecast.simulation_error[0] if forecast.simulation_error.size else 0.0
    # With nothing estimated the error is not zero, but unknown.
    return np.hypot(error, shares * forecast.var[-1]) if error.all() else None


def _parameter_variance(track: Track, refit: Refit, fit: Fit, forecast: Forecasts) -> Array | None:
    refits, window = refit._refits, refit._residuals._window
    model, distribution = refits.model, refit._residuals.law.distribution
    # A sample's quantile moves with one path or day, so its slope is averaged over nearby levels.
    smooth = isinstance(track.law, FittedLaw) and track._candidate.horizon_method != "simulate"
    spread = np.ones(1) if smooth else np.linspace(0.6, 1.4, 81)
    band = np.minimum(np.outer(refits.request.levels, spread), 0.5)
    nearby, places = np.unique(band.ravel(), return_inverse=True)
    paths = min(refits.request.paths, PATHS_FOR_SLOPES)
    request = replace(refits.request, levels=tuple(nearby), paths=paths, errors=False)
    limits = model.parameters(window) if isinstance(model, LikelihoodModel) else ()

    def var_at(moved: Fit) -> Array:
        if any(not p.lower <= x <= p.upper for p, x in zip(limits, moved.params, strict=False)):
            raise FitError("these parameters are out of bounds")
        moments = mean, variance = model.filter(moved, window)
        residuals = Residuals(FittedLaw(distribution, moved), window, moments)
        again = Track(track._candidate, track._outcomes, request)
        next_day = replace(refit, mean=mean[-1:], variance=variance[-1:])
        again.add(replace(next_day, _fit=moved, _residuals=residuals))
        if (found := again.finish()).status != forecast.status:
            raise FitError("these parameters are out of range")
        return found.var[-1][places].reshape(band.shape).mean(axis=1)

    return estimation_variance(var_at, fit, window, model, distribution, smooth)

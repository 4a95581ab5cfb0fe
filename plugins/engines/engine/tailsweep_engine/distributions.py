"""Fit a distribution to standardised residuals, with or without a location and scale."""

import math
from collections.abc import Sequence

import numpy as np

from core.plugin import Array, Distribution, Fit, FitError, Gaussian, Kernel, Parameter

from .chain import location_and_scale, sample_moments
from .joint import Joint
from .maximiser import search

_STANDARD, _LOCATED = Kernel(location_and_scale), Kernel(location_and_scale, mean_parameters=1)
_LOCATION_AND_SCALE = Parameter("location", 0.0), Parameter("ln scale", 0.0)
_NOTHING = np.empty(0)


class _LawAlone(Joint):
    # With no recursion to bend it, such a likelihood seldom has a second maximum.
    restart_wait = 50.0


class _LocationScale(_LawAlone):
    """A likelihood whose searches begin at the sample's own location and scale."""

    start: tuple[float, float]

    def first_start(self) -> Sequence[float]:
        return [*self.start, *(parameter.start for parameter in self.law.parameters())]


def fit_shape(distribution: Distribution, z: Array, previous: Fit | None) -> Fit:
    z, parameters = np.asarray(z, dtype=float), distribution.parameters()
    if not parameters:
        loglik = float(distribution.logpdf(z, _NOTHING).sum())
        if not math.isfinite(loglik):
            raise FitError("the likelihood of the residuals is not finite")
        return Fit(_NOTHING, _NOTHING, loglik)
    likelihood = _LawAlone(z, _STANDARD, distribution, len(parameters), 0, len(parameters))
    best, warm = search(likelihood, parameters, (), previous and previous.warm)
    return Fit(_NOTHING, best.x.copy(), best.value, warm=warm, converged=best.converged)


def calibrate(distribution: Distribution, z: Array, previous: Fit | None) -> Fit:
    z = np.array(z, dtype=float)
    location, variance = sample_moments(z)
    scale = math.sqrt(variance)
    if not 1e-12 * abs(location) < scale < math.inf:
        raise FitError("the standardised returns are constant or not finite")
    warm = previous.warm if previous else None
    if type(distribution).logpdf is Gaussian.logpdf:
        loglik = -z.size * (math.log(2 * math.pi * math.e) / 2 + math.log(scale))
        return Fit(np.array([location, scale]), _NOTHING, loglik)
    if not distribution.joint:
        law = distribution.estimate((z - location) / scale, warm if isinstance(warm, Fit) else None)
        loglik = law.loglik - z.size * math.log(scale)
        return Fit(np.array([location, scale]), law.shape, loglik, None, law, law.converged)
    shape = distribution.parameters()
    likelihood = _LocationScale(z, _LOCATED, distribution, 2 + len(shape), 2, len(shape))
    likelihood.start = location, math.log(scale)
    best, warm = search(likelihood, (*_LOCATION_AND_SCALE, *shape), (), warm)
    x = best.x.copy()
    x[1] = math.exp(x[1])
    return Fit(x[:2], x[2:], best.value, None, warm, best.converged)

"""Fit a `LikelihoodModel` together with any distribution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from core.plugin import (
    Array,
    CompiledModel,
    Distribution,
    Fit,
    FitError,
    Gaussian,
    Kernel,
    LikelihoodModel,
    Parameter,
    Window,
)

from .chain import MEAN, SLOPES, VARIANCE, opening_ratio
from .joint import PLAIN, Joint
from .likelihood import POINT, where_defined
from .maximiser import Warm, search

GAUSSIAN = Gaussian()
# A window opens with large moves if its first days have twice its mean square.
_OPENING_DAYS, _LARGE_OPENING = 50, 2.0


@dataclass(slots=True)
class _Carried:
    """What a fit hands to the next window's, as its `warm`."""

    parameters: Sequence[Parameter]
    search: Warm
    law: Fit | None


@cache
def _is_compiled(model: Any) -> bool:
    return model.derivatives is CompiledModel.derivatives


class _ModelLikelihood(Joint):
    def __init__(
        self, model: Any, window: Window, state: Any, law: Distribution, own: int, shapes: int
    ) -> None:
        self.model, self.window, self.state = model, window, state
        seen = own + shapes if model.uses_shape else own
        is_compiled = _is_compiled(model.__class__)
        kernel = model.kernel(window, state).checked(seen) if is_compiled else Kernel(PLAIN, seen)
        Joint.__init__(self, window.targets, kernel, law, own + shapes, seen, shapes)

    def fill_moments(self) -> None:
        work, seen = self.work, self.seen
        params = self.exchange[POINT, :seen].copy()
        found = where_defined(self.model.derivatives, params, self.window, self.state)
        if found is None:
            work[VARIANCE] = math.nan
            return
        mean, variance, in_mean, in_variance = found
        days = work.shape[1]
        if not (
            mean.size == variance.size == in_mean.shape[1] == in_variance.shape[1] == days
            and len(in_mean) <= len(in_variance) == seen
        ):
            raise ValueError(
                f"{self.model.name} must give {days} means and variances for {days - 1} target "
                f"days, and slopes of that length for each of its {seen} parameters."
            )
        work[MEAN], work[VARIANCE] = mean, variance
        slopes = work[SLOPES + self.shapes :]
        slopes[:seen] = in_variance
        slopes[seen : seen + len(in_mean)] = in_mean
        slopes[seen + len(in_mean) : 2 * seen] = 0.0

    def other_starts(self) -> Sequence[Sequence[float]]:
        return self.model.other_starts(self.window)

    def needs_frequent_restarts(self) -> bool:
        # Large moves about to leave the window raise the recursion's start day by day, and with
        # it a maximum at which the variance just decays from there.
        return opening_ratio(self.work, _OPENING_DAYS) > _LARGE_OPENING


def fit_model(
    model: LikelihoodModel, window: Window, distribution: Distribution, previous: Fit | None
) -> Fit:
    carried = previous.warm if previous and isinstance(previous.warm, _Carried) else None
    law = distribution if distribution.joint else GAUSSIAN
    state = model.prepare_for(window, law)
    own, shape = model.parameters(window), law.parameters()
    k = len(own)
    likelihood = _ModelLikelihood(model, window, state, law, k, len(shape))
    best, warm = search(likelihood, (*own, *shape), model.constraints(), carried and carried.search)
    x = best.x.copy()
    moments = mean, variance = likelihood.moments_at(x)
    if not (0 < variance.item(-1) < math.inf and math.isfinite(mean.item(-1))):
        raise FitError("the fitted model gives no finite forecast")
    carried_on = _Carried(own, warm, None)
    fit = Fit(x[:k], x[k:], best.value, state, carried_on, best.converged, moments)
    if not distribution.joint:
        sigma = np.sqrt(variance[:-1])
        z = (window.targets - mean[:-1]) / sigma
        carried_on.law = second = distribution.estimate(z, carried.law if carried else None)
        fit.shape, fit.loglik = second.shape, second.loglik - float(np.log(sigma).sum())
        fit.converged = fit.converged and second.converged
    return fit


def model_scores(
    model: LikelihoodModel, fit: Fit, window: Window, distribution: Distribution
) -> Array:
    law, shape = (distribution, fit.shape) if distribution.joint else (GAUSSIAN, ())
    likelihood = _ModelLikelihood(model, window, fit.state, law, fit.params.size, len(shape))
    return likelihood.scores_at(np.concatenate((fit.params, shape)))

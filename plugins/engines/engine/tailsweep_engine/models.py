"""Fit a `LikelihoodModel` together with any distribution."""

import math
from collections.abc import Iterable, Iterator, Sequence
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

from .chain import MEAN, SLOPES, VARIANCE
from .climbing import CONVERGED, HEIGHT, LOCATION
from .joint import PLAIN, Joint
from .likelihood import POINT, StartsChanged, where_defined
from .maximiser import NOT_FINITE, Region, Warm, set_out
from .multistart import search_window
from .numba_internals import address
from .windows import SEARCH_TYPES, search_windows

GAUSSIAN = Gaussian()
# A batch's fits keep all of its moments alive, and a portfolio has a batch for each member.
_LARGEST_BATCH = 32


@dataclass(slots=True)
class _Carried:
    """What a fit hands to the next window's, as its `warm`."""

    parameters: Sequence[Parameter]
    region: Region
    maxima: Array
    schedules: Array
    row: int
    """Its own row of those two, which are of a whole batch."""
    law: Fit | None = None

    @property
    def search(self) -> Warm:
        return Warm(self.region, self.maxima[self.row], self.schedules[self.row])


@cache
def _is_compiled(model: Any) -> bool:
    return model.derivatives is CompiledModel.derivatives


class _Day:
    """What a model says of one window. The days of a batch must have the same `form`."""

    __slots__ = ("constants", "data", "form", "state", "window")

    def __init__(
        self, model: Any, window: Window, state: Any, own: Sequence[Parameter], shapes: int
    ) -> None:
        seen = len(own) + shapes if model.uses_shape else len(own)
        is_compiled = _is_compiled(model.__class__)
        kernel = model.kernel(window, state).checked(seen) if is_compiled else Kernel(PLAIN, seen)
        function, rows, constants, data = kernel
        self.window, self.state = window, state
        # These are copies, since a kernel may write the next window's into the same arrays.
        self.constants, self.data = constants.tobytes(), data.tobytes()
        sizes = rows, constants.size, data.shape, window.returns.size
        self.form = own, model.constraints(), function, sizes


class _ModelLikelihood(Joint):
    """The likelihood of each of some days in turn. The compiled search counts those `done`."""

    def __init__(self, model: Any, days: Sequence[_Day], law: Distribution, shapes: int) -> None:
        self.model, self.days, self.done = model, days, np.zeros(1, np.intp)
        own, _, function, (rows, size, shape, _) = days[0].form
        self.windows = (
            np.array([day.window.targets for day in days], float),
            np.ndarray((len(days), size), float, bytearray().join([d.constants for d in days])),
            np.ndarray((len(days), *shape), float, bytearray().join([d.data for d in days])),
        )
        returns, *first = (values[0] for values in self.windows)
        seen = len(own) + shapes if model.uses_shape else len(own)
        Joint.__init__(
            self, returns, (function, rows, *first), law, len(own) + shapes, seen, shapes
        )

    def fill_moments(self) -> None:
        work, seen = self.work, self.seen
        params = self.exchange[POINT, :seen].copy()
        day = self.days[self.done[0]]
        found = where_defined(self.model.derivatives, params, day.window, day.state)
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
        return self.model.other_starts(self.days[self.done[0]].window)


def fit_model(
    model: LikelihoodModel, window: Window, distribution: Distribution, previous: Fit | None
) -> Fit:
    law = distribution if distribution.joint else GAUSSIAN
    state = model.prepare_for(window, law)
    day = _Day(model, window, state, model.parameters(window), len(law.parameters()))
    [fit] = _fit_batch(model, [day], law, previous)
    if not distribution.joint:
        assert fit.moments is not None
        mean, sigma = fit.moments[0][:-1], np.sqrt(fit.moments[1][:-1])
        carried = _carried(previous)
        second = distribution.estimate((window.targets - mean) / sigma, carried and carried.law)
        fit.shape, fit.loglik = second.shape, second.loglik - float(np.log(sigma).sum())
        fit.converged, fit.warm.law = fit.converged and second.converged, second
    return fit


def fit_each(
    model: LikelihoodModel,
    windows: Iterable[Window],
    distribution: Distribution,
    first: tuple[Window, Fit],
) -> Iterator[tuple[Window, Fit]]:
    """After the `first`, give or raise what `fit_model` would on each of the windows in turn."""
    yield first
    _, previous = first
    for days in _batches(model, windows, distribution):
        while days:
            fits = _fit_batch(model, days, distribution, previous)
            for day, fit in zip(days, fits, strict=False):
                yield day.window, fit
            days, previous = days[len(fits) :], fits[-1]


def _batches(
    model: LikelihoodModel, windows: Iterable[Window], law: Distribution
) -> Iterator[list[_Day]]:
    """They grow from one day, since a caller who rejects a fit has no use for the later ones."""
    days: list[_Day] = []
    size, shapes = 1, len(law.parameters())
    for window in windows:
        try:
            state = model.prepare_for(window, law)
            day = _Day(model, window, state, model.parameters(window), shapes)
        except Exception:
            yield days
            raise
        if len(days) == size or (days and not _are_alike(day, days[0])):
            yield days
            days, size = [], min(2 * size, _LARGEST_BATCH)
        days.append(day)
    yield days


def _are_alike(day: _Day, other: _Day) -> bool:
    try:
        return day.form == other.form
    except ValueError:  # The constraints hold arrays.
        return False


def _fit_batch(
    model: LikelihoodModel, days: Sequence[_Day], law: Distribution, previous: Fit | None
) -> list[Fit]:
    """Fit the first of the days, and as many of the next as give no trouble.

    A later day's trouble comes again, and is raised, when that day is the first.
    """
    own, carried = days[0].form[0], _carried(previous)
    region, maxima, schedules, moments = _search(model, days, law, carried and carried.search)
    best, k = maxima[:, 0], len(own)
    fits = list(
        map(
            Fit,
            best[:, LOCATION, :k].copy(),
            best[:, LOCATION, k:-1].copy(),
            best[:, HEIGHT, 0].tolist(),
            [day.state for day in days],
            [_Carried(own, region, maxima, schedules, row) for row in range(len(best))],
            (best[:, CONVERGED, 0] > 0).tolist(),
            zip(moments[:, 0], moments[:, 1], strict=True),
        )
    )
    for row, (mean, variance) in enumerate(moments[:, :, -1].tolist()):
        if not (0 < variance < math.inf and math.isfinite(mean)):
            if row == 0:
                raise FitError("the fitted model gives no finite forecast")
            return fits[:row]
    return fits


def _carried(previous: Fit | None) -> Any:
    return previous.warm if previous and isinstance(previous.warm, _Carried) else None


def _search(
    model: LikelihoodModel, days: Sequence[_Day], law: Distribution, warm: Warm | None
) -> tuple[Region, Array, Array, Array]:
    """Give the region, and the maxima, the schedule and the moments of each day that was done."""
    (own, constraints, *_), shape = days[0].form, law.parameters()
    likelihood = _ModelLikelihood(model, days, law, len(shape))
    last, workspace = set_out(likelihood, (*own, *shape), constraints, warm)
    maxima = np.empty((1 + len(days), *last.maxima.shape))
    schedules = np.empty((1 + len(days), last.schedule.size))
    maxima[0], schedules[0] = last.maxima, last.schedule
    moments = np.empty((len(days), 2, likelihood.work.shape[1]))
    found, done = (maxima, schedules, moments), likelihood.done
    try:
        search_windows(_searcher(), likelihood.problem, workspace, likelihood.windows, found, done)
    except Exception as error:
        if not done[0]:
            if isinstance(error, StartsChanged) and warm is not None:
                return _search(model, days, law, None)
            raise
    if not (count := done.item(0)):
        raise FitError(NOT_FINITE)
    return last.region, maxima[1 : 1 + count], schedules[1 : 1 + count], moments[:count]


@cache
def _searcher() -> Any:
    return address(search_window, SEARCH_TYPES)


def model_scores(
    model: LikelihoodModel, fit: Fit, window: Window, distribution: Distribution
) -> Array:
    law, shape = (distribution, fit.shape) if distribution.joint else (GAUSSIAN, ())
    # Only the number of the parameters matters here.
    day = _Day(model, window, fit.state, fit.params.tolist(), len(shape))
    likelihood = _ModelLikelihood(model, [day], law, len(shape))
    return likelihood.scores_at(np.concatenate((fit.params, shape)))

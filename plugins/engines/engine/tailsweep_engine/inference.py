"""Robust (sandwich) covariances of estimates, and the delta method."""

from collections.abc import Callable
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import dataclass, replace

import numpy as np

from core.plugin import Array, Distribution, Fit, FitError, Model, Window

_solutions: ContextVar[list[tuple[Array, Callable[[Array], Array]]]] = ContextVar("solutions")

# In units of a parameter's standard error, were the others known.
STEP = 0.01


@dataclass(frozen=True)
class Sandwich:
    """The uncertainty of a fit's parameters, followed by as much of its shape as was estimated."""

    fit: Fit
    steps: Array
    covariance: Array
    """It is in units of `steps`, which keeps it well conditioned at any scale of the data."""

    def variance_of(self, function: Callable[[Fit], Array]) -> Array:
        slopes = _slopes(function, self.fit, np.diag(self.steps))
        return np.einsum("ij,jk,ik->i", slopes, self.covariance, slopes)


def record_solution(estimates: Array, scores: Callable[[Array], Array]) -> None:
    """Tell `model_sandwich`, if it is listening, what `maximise` found and what its scores are."""
    _solutions.get([]).append((estimates.copy(), scores))


def model_sandwich(
    model: Model, fit: Fit, window: Window, distribution: Distribution
) -> Sandwich | None:
    if model.scores(fit, window, distribution) is not None:
        return _sandwich(lambda moved: model.scores(moved, window, distribution), fit)

    def estimates(found: Fit) -> Array:
        return np.concatenate((found.params, found.shape if distribution.joint else ()))

    # The likelihood that the model gave to `maximise`, if any, supplies the scores.
    solutions: list[tuple[Array, Callable[[Array], Array]]] = []
    listening = _solutions.set(solutions)
    try:
        with np.errstate(all="ignore"):
            again = estimates(model.estimate(window, distribution, None))
            for solution, scores in solutions:
                if np.array_equal(solution, again):
                    return _sandwich(lambda moved: scores(estimates(moved)), fit)  # noqa: B023
    except FitError:
        pass
    finally:
        _solutions.reset(listening)
    return None


def shape_sandwich(distribution: Distribution, fit: Fit, z: Array) -> Sandwich | None:
    if len(distribution.parameters()) != len(fit.shape):
        return None
    alone = replace(fit, params=np.empty(0))
    return _sandwich(lambda moved: distribution.derivatives(z, moved.shape)[2], alone)


def _sandwich(scores_at: Callable[[Fit], Array | None], fit: Fit) -> Sandwich | None:
    scores = scores_at(fit)
    if scores is None or not np.isfinite(scores).all():
        return None
    if len(scores) == 0:
        return Sandwich(fit, np.empty(0), np.empty((0, 0)))
    spread = np.sqrt((scores**2).sum(axis=1))
    spread[spread == 0] = 1.0

    def equations(moved: Fit) -> Array:
        return np.sum(np.asarray(scores_at(moved)), axis=1) / spread

    steps = STEP / spread
    slopes = _slopes(equations, fit, np.diag(steps))
    if not np.isfinite(slopes).all():
        return None
    influence = np.linalg.pinv(slopes, rcond=1e-10) @ (scores / spread[:, None])
    return Sandwich(fit, steps, np.atleast_2d(np.cov(influence)) * scores.shape[1])


def _slopes(function: Callable[[Fit], Array], fit: Fit, moves: Array) -> Array:
    """Give the change over each row of `moves`, from one side where the other is invalid."""
    centre = function(fit)
    slopes = np.empty((len(centre), len(moves)))
    with np.errstate(all="ignore"):
        for i, move in enumerate(moves):
            valid = []
            for sign in (1, -1):
                # Beyond the edge of a parameter's range a method may raise, or give NaN.
                with suppress(FitError, ArithmeticError, ValueError):
                    change = sign * (function(_moved(fit, sign * move)) - centre)
                    if np.isfinite(change).all():
                        valid.append(change)
            slopes[:, i] = np.mean(valid, axis=0) if valid else np.nan
    return slopes


def _moved(fit: Fit, move: Array) -> Fit:
    values = np.concatenate([fit.params, fit.shape])
    values[: len(move)] += move
    params, shape = np.split(values, [len(fit.params)])
    return replace(fit, params=params, shape=shape, moments=None)

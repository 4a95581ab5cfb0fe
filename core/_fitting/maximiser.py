"""The highest peak of a likelihood, followed from one window to the next."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .._errors import FitError
from .._protocols.base import Array, Parameter
from .climbing import Likelihood, Peak, climb

Constraints: TypeAlias = Sequence[tuple[Sequence[float], float]]


@dataclass(slots=True)
class Warm:
    """What one search hands to the next. It is never changed."""

    parameters: Sequence[Parameter]
    constraints: Constraints
    limits: Array
    x: Array
    curvature: Array
    age: int


def _limits(parameters: Sequence[Parameter], constraints: Constraints) -> Array:
    limits = np.zeros((2 + len(constraints), len(parameters) + 1))
    limits[0, :-1] = [p.lower for p in parameters]
    limits[1, :-1] = [p.upper for p in parameters]
    for row, (weights, bound) in zip(limits[2:], constraints, strict=True):
        row[: len(weights)], row[-1] = weights, bound
    return limits


def _inside(x: Array, limits: Array) -> Array:
    return np.minimum(np.maximum(x, limits[0, :-1]), limits[1, :-1])


def search(
    likelihood: Likelihood, parameters: Sequence[Parameter], constraints: Constraints, warm: object
) -> tuple[Peak, Warm]:
    """Maximise within the bounds and constraints; `warm` is from the last search, or None."""
    with np.errstate(all="ignore"):
        limits = _limits(parameters, constraints)
        peak, age = None, 0
        if isinstance(warm, Warm) and warm.x.size == len(parameters):
            age = warm.age + 1
            curvature = warm.curvature if age % 20 else None
            peak = climb(likelihood, limits, _inside(warm.x, limits), curvature, 2e-5)
        if peak is None or not peak.converged:
            first = [p.start for p in parameters]
            for start in (first, *likelihood.other_starts()):
                x = _inside(np.array([*start, *first[len(start) :]], dtype=float), limits)
                found = climb(likelihood, limits, x, None, 1e-14)
                if found is not None and (peak is None or found.value > peak.value):
                    peak = found
    if peak is None:
        raise FitError("the likelihood is not finite at any start value")
    return peak, Warm(parameters, constraints, limits, peak.ahead, peak.curvature, age)

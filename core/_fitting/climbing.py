"""The quasi-Newton ascent from one point to the nearest peak."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._protocols.base import Array
from .steps import learn, propose

_MAX_STEPS = 300
_CLOSE_ENOUGH = 1e-3


class Likelihood(ABC):
    """A log-likelihood on one window."""

    @abstractmethod
    def evaluate(self, x: Array) -> tuple[float, Array, Any]:
        """The value, the gradient, and any by-product that the caller wants from the peak."""

    @abstractmethod
    def scores(self, x: Array) -> Array:
        """Each day's gradient, shaped (k, n)."""

    def other_starts(self) -> Sequence[Sequence[float]]:
        return ()


@dataclass(slots=True)
class Peak:
    x: Array
    value: float
    curvature: Array
    ahead: Array
    """The step that was too small to be worth taking; the next window starts from it."""
    surprise: float
    """The gain that the first step promised: how far the start was from the peak."""
    converged: bool
    extra: Any


def outer_product(likelihood: Likelihood, x: Array) -> Array:
    scores = likelihood.scores(x)
    return scores @ scores.T


def climb(
    likelihood: Likelihood, limits: Array, x: Array, curvature: Array | None, tolerance: float
) -> Peak | None:
    """Ascend until the predicted gain is below `tolerance`. None if the start is impossible."""
    value, gradient, extra = likelihood.evaluate(x)
    if not math.isfinite(value):
        return None
    fresh = curvature is None
    curvature = outer_product(likelihood, x) if curvature is None else curvature.copy()
    surprise = gain = math.inf
    target = x
    for count in range(_MAX_STEPS):
        target = np.empty(x.size)
        slope = propose(x, gradient, curvature, limits, target)
        gain = slope / 2
        if count == 0:
            surprise = gain
        if -tolerance < gain < tolerance:
            break
        found = _search_line(likelihood, x, value, target, slope) if 0 < gain < math.inf else None
        if found is None:
            target = x
            if fresh:
                break
            curvature, fresh = outer_product(likelihood, x), True
            continue
        learn(curvature, x, gradient, found[0], found[2])
        x, value, gradient, extra = found
        fresh = False
    return Peak(x, value, curvature, target, surprise, gain < _CLOSE_ENOUGH, extra)


def _search_line(
    likelihood: Likelihood, x: Array, value: float, target: Array, slope: float
) -> tuple[Array, float, Array, Any] | None:
    rounding = 1e-14 * abs(value)
    share, trial = 1.0, target
    for _ in range(20):
        new_value, gradient, extra = likelihood.evaluate(trial)
        rise = new_value - value
        if 1e-4 * share * slope - rounding <= rise < math.inf:
            return trial, new_value, gradient, extra
        parabola = 0.5 * share * slope / (share * slope - rise) if math.isfinite(rise) else 0.0
        share *= max(parabola, 0.1)
        if share * slope < rounding:
            break
        trial = x + share * (target - x)
    return None

"""The law of a sample."""

from collections.abc import Callable
from functools import cache

import numpy as np

from .base import Array
from .distribution import Law
from .services import service_if_installed


def _replace_by_tail_means(p: Array, chances: Array, ordered: Array) -> None:
    """Sum the trapezoids under the quantile function up to each p, and divide by that p."""
    for i in range(p.size):
        level, area, value, j = max(p[i], chances[0]), chances[0] * ordered[0], ordered[0], 0
        while (j := j + 1) < ordered.size and chances[j - 1] < level:
            width, whole = min(chances[j], level) - chances[j - 1], chances[j] - chances[j - 1]
            value = ordered[j] - (1 - width / whole if whole else 0) * (ordered[j] - ordered[j - 1])
            area += width * (ordered[j - 1] + value) / 2
        area += max(level - chances[-1], 0.0) * value
        p[i] = min(area / level, value) if level else value


@cache
def _tail_means() -> Callable[..., None]:
    # The loop is compiled if it can be, since daily refits call it each day.
    engine = service_if_installed("engine")
    return engine.compile(_replace_by_tail_means) if engine else _replace_by_tail_means


class SampleLaw(Law):
    """A law whose quantiles join a sorted sample with straight lines, and are flat beyond it.

    Args:
        ordered: The n values in ascending order.
        probabilities: The probability at each value, likewise ascending. By default the i-th has
            i / (n + 1), which is the chance that one more independent draw falls below it.
    """

    def __init__(self, ordered: Array, probabilities: Array | None = None) -> None:
        self.ordered = np.asarray(ordered, dtype=float)
        if probabilities is None:
            probabilities = np.arange(1.0, len(ordered) + 1) / (len(ordered) + 1)
        self.probabilities = np.asarray(probabilities, dtype=float)
        if self.probabilities.shape != self.ordered.shape or not self.ordered.size:
            raise ValueError("A SampleLaw needs some values, and one probability for each.")

    def ppf(self, p: Array) -> Array:
        """Give the quantile of each probability in `p`."""
        return np.interp(p, self.probabilities, self.ordered)

    def tail_mean(self, p: Array) -> Array:
        """Give the mean below the quantile of each probability in `p`."""
        means = np.array(p, dtype=float, order="C")
        _tail_means()(means.ravel(), self.probabilities, self.ordered)
        return means

    def cdf(self, z: Array) -> Array:
        """Give the probability below each value in `z`, which is never 0 or 1."""
        # An outcome beyond the whole sample is rare, not impossible: a PIT of 0 would say so.
        edge = 0.5 / len(self.ordered)
        inside = np.interp(z, self.ordered, self.probabilities, left=0.0, right=1.0)
        return np.minimum(np.maximum(inside, edge), 1 - edge)

    def quantile_error(self, p: Array) -> Array:
        """Give the standard error of each quantile in `p`, from a kernel density."""
        size = len(self.ordered)
        bandwidth = self.ordered.std(ddof=1) * size**-0.2
        distance = (self.ppf(p)[:, None] - self.ordered) / bandwidth
        density = np.exp(-(distance**2) / 2).mean(axis=1) / (bandwidth * np.sqrt(2 * np.pi))
        return np.sqrt(p * (1 - p) / size) / density

"""The law of a sample."""

from functools import lru_cache

import numpy as np

from .base import Array
from .distribution import Law


@lru_cache(maxsize=4)
def _evenly_spaced(size: int) -> Array:
    return np.arange(1, size + 1) / (size + 1)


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
            probabilities = _evenly_spaced(len(ordered)).copy()
        self.probabilities = np.asarray(probabilities, dtype=float)
        if self.probabilities.shape != self.ordered.shape or not self.ordered.size:
            raise ValueError("A SampleLaw needs some values, and one probability for each.")

    def ppf(self, p: Array) -> Array:
        """Give the quantile of each probability in `p`."""
        return np.interp(p, self.probabilities, self.ordered)

    def tail_mean(self, p: Array) -> Array:
        """Give the mean below the quantile of each probability in `p`."""
        # Sum the trapezoids up to the last value below each p, and add the part beyond that value.
        chances, quantiles = self.probabilities, self.ppf(p)
        last = chances[1:].searchsorted(p)
        end = last.max(initial=0) + 1
        values, areas = self.ordered[:end], np.empty(end)
        areas[0] = 2 * chances[0] * values[0]
        areas[1:] = (chances[1:end] - chances[: end - 1]) * (values[1:] + values[:-1])
        doubled = areas.cumsum()[last] + (p - chances[last]) * (values[last] + quantiles)
        means = np.divide(doubled, 2 * p, out=np.array(quantiles), where=p > chances[0])
        return np.minimum(means, quantiles)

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

"""Filtered historical simulation."""

from dataclasses import dataclass

import numpy as np

from core.plugin import Array, Law, ResidualQuantile, Residuals, hookimpl


class InterpolatedSample(Law):
    """The law whose quantile function joins the sorted sample with straight lines."""

    def __init__(self, z: Array) -> None:
        self.z = np.sort(z)
        self.ranks = np.arange(len(z), dtype=float)

    def ppf(self, p: Array) -> Array:
        return np.interp(p * self.ranks[-1], self.ranks, self.z)

    def tail_mean(self, p: Array) -> Array:
        position = p * self.ranks[-1]
        whole = position.astype(np.intp)
        sums = self.z[: whole.max() + 1].cumsum()
        trapezoids = sums[whole] - (self.z[0] + self.z[whole]) / 2
        rest = (position - whole) * (self.z[whole] + self.ppf(p)) / 2
        return (trapezoids + rest) / position

    def cdf(self, z: Array) -> Array:
        # An outcome beyond the whole sample is rare, not impossible: a PIT of 0 would say so.
        edge = 0.5 / len(self.z)
        inside = np.interp(z, self.z, self.ranks) / self.ranks[-1]
        return np.minimum(np.maximum(inside, edge), 1 - edge)

    def quantile_error(self, p: Array) -> Array:
        size = len(self.z)
        bandwidth = self.z.std(ddof=1) * size**-0.2
        distance = (self.ppf(p)[:, None] - self.z) / bandwidth
        density = np.exp(-(distance**2) / 2).mean(axis=1) / (bandwidth * np.sqrt(2 * np.pi))
        return np.sqrt(p * (1 - p) / size) / density


@dataclass(frozen=True)
class Empirical(ResidualQuantile):
    """Filtered historical simulation: the quantile of the window's standardised residuals."""

    name = "empirical"

    def law(self, residuals: Residuals, previous: Law | None) -> Law:
        return InterpolatedSample(residuals.z)


@hookimpl
def tailsweep_quantile() -> type[Empirical]:
    return Empirical

"""A kernel density of the standardised residuals."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from core.plugin import Array, Distribution, Fit, FitError, hookimpl

if TYPE_CHECKING:
    from ._mixture import Mixture


def _kernels(shape: Array) -> "Mixture":
    from ._mixture import Mixture

    # With no sample yet, one kernel: the standard normal law.
    return Mixture(shape[1:] / shape[0]) if len(shape) else Mixture(np.zeros(1))


def _bandwidth(shape: Array) -> float:
    return float(shape[0]) if len(shape) else 1.0


@dataclass(frozen=True)
class KDE(Distribution):
    """A Gaussian kernel density of the model's standardised residuals.

    Its shape is the bandwidth, followed by the kernels' centres in ascending order.
    """

    name = "kde"
    joint = False
    in_default_sweep = False

    def estimate(self, z: Array, previous: Fit | None = None) -> Fit:
        mean, variance = float(z.mean()), float(z.var())
        if not 1e-24 * mean * mean < variance < math.inf:
            raise FitError("the standardised residuals are constant or not finite")
        bandwidth = math.sqrt(variance * z.size / (z.size - 1)) * z.size**-0.2
        # Smoothing adds the kernel's variance, which would widen every forecast.
        shape = np.append(bandwidth, np.sort(z) - mean) / math.sqrt(variance + bandwidth**2)
        density = _kernels(shape).density(z / shape[0]) / shape[0]
        lost = density == 0
        loglik = np.log(density[~lost]).sum() + self.logpdf(z[lost], shape).sum()
        return Fit(np.empty(0), shape, float(loglik))

    def describe(self, shape: Array) -> dict[str, float]:
        return {"bandwidth": _bandwidth(shape)}

    def logpdf(self, z: Array, shape: Array) -> Array:
        return _kernels(shape).logpdf(z / _bandwidth(shape)) - math.log(_bandwidth(shape))

    def cdf(self, z: Array, shape: Array) -> Array:
        return _kernels(shape).cdf(z / _bandwidth(shape))

    def ppf(self, p: Array, shape: Array) -> Array:
        return _bandwidth(shape) * _kernels(shape).ppf(p)

    def tail_mean(self, p: Array, shape: Array) -> Array:
        return _bandwidth(shape) * _kernels(shape).tail_mean(p)

    def sample(self, rng: np.random.Generator, size: int, shape: Array) -> Array:
        centres = rng.choice(_kernels(shape).centres, size)
        return _bandwidth(shape) * (centres + rng.standard_normal(size))


@hookimpl
def tailsweep_distribution() -> type[KDE]:
    return KDE

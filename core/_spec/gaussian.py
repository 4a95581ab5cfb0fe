"""The Gaussian quasi-likelihood, for models that are fitted without a distribution."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .base import Array, Fit
from .distribution import FittedLaw
from .kernels import CompiledDistribution
from .services import service

LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)
_NOTHING = np.empty(0)


@dataclass(frozen=True)
class Gaussian(CompiledDistribution):
    """The standard normal law, with which a model is fitted when no distribution matters.

    It has no parameters, so every `shape` is empty.
    """

    name = "gaussian"
    broadcasts = True
    needs_engine = False

    def logpdf(self, z: Array, shape: Array) -> Array:
        """Give the log density at each value in `z`."""
        return -0.5 * z * z - LOG_ROOT_2PI

    def cdf(self, z: Array, shape: Array) -> Array:
        """Give the probability below each value in `z`."""
        from scipy.special import ndtr

        return ndtr(z)

    def ppf(self, p: Array, shape: Array) -> Array:
        """Give the quantile of each probability in `p`."""
        from scipy.special import ndtri

        return ndtri(p)

    def tail_mean(self, p: Array, shape: Array) -> Array:
        """Give the mean below the quantile of each probability in `p`."""
        return -np.exp(self.logpdf(self.ppf(p, shape), shape)) / p

    def kernel(self) -> Callable[..., None]:
        """Give the compiled log density."""
        return service("engine").gaussian_kernel()

    def estimate(self, z: Array, previous: Fit | None = None) -> Fit:
        """Give the log-likelihood of the residuals `z`, since there is nothing to estimate."""
        return Fit(_NOTHING, _NOTHING, -0.5 * float(z.dot(z)) - z.size * LOG_ROOT_2PI)


GAUSSIAN = Gaussian()
STANDARD_NORMAL = FittedLaw(GAUSSIAN, Fit(_NOTHING, _NOTHING))


def is_gaussian(distribution: object) -> bool:
    """Say whether fitting with this distribution is fitting by the Gaussian quasi-likelihood."""
    return getattr(type(distribution), "logpdf", None) is Gaussian.logpdf

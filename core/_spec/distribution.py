"""Innovation distributions: families of laws with mean 0 and variance 1."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np

from .base import Array, Fit, Method, Parameter
from .services import service


@cache
def _tail_rule() -> tuple[Array, Array]:
    # Gauss-Legendre after u = x^6, which flattens the pole of a quantile function at 0.
    nodes, weights = np.polynomial.legendre.leggauss(48)
    x = (nodes + 1) / 2
    return x**6, 3 * weights * x**5


def _mean_below(ppf: Callable[[Array], Array], p: Array) -> Array:
    nodes, weights = _tail_rule()
    grid = np.multiply.outer(p, nodes)
    return ppf(grid.ravel()).reshape(grid.shape) @ weights


class Law(ABC):
    """One probability law, with nothing left to estimate.

    Each method takes a one-dimensional array, and gives an array of the same shape.
    """

    @abstractmethod
    def ppf(self, p: Array) -> Array:
        """Give the quantile of each probability in `p`, which may lie anywhere in (0, 1)."""

    def tail_mean(self, p: Array) -> Array:
        """Give the mean below the quantile of each probability in `p`."""
        return _mean_below(self.ppf, p)

    def cdf(self, z: Array) -> Array | None:
        """Give the probability below each value in `z`. None leaves the forecasts with no PIT."""
        return None

    def sum_of(self, days: int) -> "Law | None":
        """Give the law of the sum of `days` independent draws, if it is known exactly."""
        return None

    def quantile_error(self, p: Array) -> Array | None:
        """Give the standard error of each quantile in `p`, if they come straight from a sample."""
        return None


@dataclass(frozen=True)
class Distribution(Method):
    """A family of laws with mean 0 and variance 1. Only `logpdf` must be written.

    In each method, `shape` holds the k parameters that pick one law of the family, `z` holds n
    standardised residuals, and `p` holds n probabilities.
    """

    kind = "distribution"
    joint: ClassVar[bool] = True
    """If this is False, the model is fitted by Gaussian quasi-likelihood first, and the law is
    then fitted to its standardised residuals."""
    broadcasts: ClassVar[bool] = False
    """Set this to True if `cdf`, `ppf` and `tail_mean` accept an array for each `shape[i]`, which
    is broadcast against their first argument. All days are then evaluated in one call."""

    def parameters(self) -> Sequence[Parameter]:
        """Give the start value and the bounds of each parameter of the shape."""
        return ()

    @abstractmethod
    def logpdf(self, z: Array, shape: Array) -> Array:
        """Give the log density at each value in `z`. The other functions are tabulated from it."""

    def cdf(self, z: Array, shape: Array) -> Array:
        """Give the probability below each value in `z`."""
        return service("engine").tabulate(self, shape)[0].cdf(z)

    def ppf(self, p: Array, shape: Array) -> Array:
        """Give the quantile of each probability in `p`."""
        return service("engine").tabulate(self, shape)[0].ppf(p)

    def tail_mean(self, p: Array, shape: Array) -> Array:
        """Give the mean below the quantile of each probability in `p`."""
        law, total = service("engine").tabulate(self, shape)
        # A density with a jump or a spike is better integrated through its quantiles.
        is_smooth = abs(total - 1) < 1e-6
        return law.tail_mean(p) if is_smooth else _mean_below(lambda u: self.ppf(u, shape), p)

    def sample(self, rng: np.random.Generator, size: int, shape: Array) -> Array:
        """Draw `size` independent values with the generator `rng`."""
        return self.ppf(rng.random(size), shape)

    def sum_of(self, days: int, shape: Array) -> Law | None:
        """Give the law of the sum of `days` independent draws, if it is known exactly."""
        return None

    def derivatives(self, z: Array, shape: Array) -> tuple[Array, Array, Array]:
        """Compute the log density with its slopes, which are numerical unless this is overridden.

        Returns:
            The log density and its slope in z, each shaped (n,), and its slopes in the parameters,
            shaped (k, n).
        """
        return service("engine").density_derivatives(self, z, shape)

    def likelihood(self, z: Array, shape: Array) -> tuple[float, Array, Array]:
        """Give `derivatives` with its first and last part summed over days. Override for speed."""
        logpdf, in_z, in_shape = self.derivatives(z, shape)
        return float(logpdf.sum()), in_z, in_shape.sum(axis=1)

    def estimate(self, z: Array, previous: Fit | None = None) -> Fit:
        """Fit the shape to standardised residuals, by maximum likelihood unless this is overridden.

        Args:
            z: The residuals, shaped (n,).
            previous: The result for an earlier window, or None.
        """
        return service("engine").fit_distribution(self, z, previous, False)

    def describe(self, shape: Array) -> dict[str, float]:
        """Give the parameters in `shape` by name, as the literature prints them."""
        return {p.name: float(value) for p, value in zip(self.parameters(), shape, strict=True)}


@dataclass(slots=True)
class FittedLaw(Law):
    """A distribution at its estimated shape."""

    distribution: Distribution
    """The family that was fitted."""
    fit: Fit
    """The estimates, of which `shape` picks the law."""

    def ppf(self, p: Array) -> Array:
        """Give the quantile of each probability in `p`."""
        return self.distribution.ppf(p, self.fit.shape)

    def tail_mean(self, p: Array) -> Array:
        """Give the mean below the quantile of each probability in `p`."""
        return self.distribution.tail_mean(p, self.fit.shape)

    def cdf(self, z: Array) -> Array:
        """Give the probability below each value in `z`."""
        return self.distribution.cdf(z, self.fit.shape)

    def sum_of(self, days: int) -> Law | None:
        """Give the law of the sum of `days` independent draws, if it is known exactly."""
        return self.distribution.sum_of(days, self.fit.shape)

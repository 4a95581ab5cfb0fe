"""Student's t, scaled to variance 1."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from types import ModuleType

import numpy as np

from core.plugin import Array, Distribution, Parameter, hookimpl

# The likelihood is close to a parabola in 1/nu, and nearly flat in a large nu.
_PARAMETERS = (Parameter("1/nu", 1 / 8, 1 / 500, 1 / 2.05),)


@cache
def _kernels() -> ModuleType:
    from . import _likelihood

    return _likelihood


@dataclass(frozen=True)
class StudentT(Distribution):
    """Student's t: symmetric, with heavy tails."""

    name = "t"
    broadcasts = True

    def parameters(self) -> Sequence[Parameter]:
        return _PARAMETERS

    def describe(self, shape: Array) -> dict[str, float]:
        return {"nu": 1 / float(shape[0])}

    def logpdf(self, z: Array, shape: Array) -> Array:
        from scipy.special import gammaln

        nu = 1 / shape[0]
        constant = gammaln((nu + 1) / 2) - gammaln(nu / 2) - 0.5 * np.log(np.pi * (nu - 2))
        return constant - (nu + 1) / 2 * np.log1p(z * z / (nu - 2))

    def cdf(self, z: Array, shape: Array) -> Array:
        from scipy.special import stdtr

        return stdtr(1 / shape[0], z / np.sqrt(1 - 2 * shape[0]))

    def ppf(self, p: Array, shape: Array) -> Array:
        from scipy.special import stdtrit

        return stdtrit(1 / shape[0], p) * np.sqrt(1 - 2 * shape[0])

    def tail_mean(self, p: Array, shape: Array) -> Array:
        nu, z = 1 / shape[0], self.ppf(p, shape)
        return -(nu - 2 + z * z) / (nu - 1) * np.exp(self.logpdf(z, shape)) / p

    def sample(self, rng: np.random.Generator, size: int, shape: Array) -> Array:
        return rng.standard_t(1 / shape[0], size) * math.sqrt(1 - 2 * shape[0])

    def derivatives(self, z: Array, shape: Array) -> tuple[Array, Array, Array]:
        nu = 1 / float(shape[0])
        constant, constant_slope = _kernels().normaliser(nu)
        square = z * z
        logs, weight = np.log1p(square / (nu - 2)), (nu + 1) / (nu - 2 + square)
        in_nu = constant_slope - 0.5 * logs + weight * square / (2 * (nu - 2))
        return constant - (nu + 1) / 2 * logs, -weight * z, -nu * nu * in_nu[None]

    def likelihood(self, z: Array, shape: Array) -> tuple[float, Array, Array]:
        in_z, in_shape = np.empty(z.size), np.empty(1)
        return _kernels().summed(z, 1 / shape.item(0), in_z, in_shape), in_z, in_shape


@hookimpl
def tailsweep_distribution() -> type[StudentT]:
    return StudentT

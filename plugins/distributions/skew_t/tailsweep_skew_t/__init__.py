"""Hansen's skewed t."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from types import ModuleType

import numpy as np

from core.plugin import Array, Distribution, Parameter, hookimpl

# The likelihood is close to a parabola in 1/nu. At a skew of 1 or -1, one side has no width.
_PARAMETERS = (Parameter("1/nu", 1 / 8, 1 / 300, 1 / 2.05), Parameter("skew", 0.0, -0.9999, 0.9999))


@cache
def _kernels() -> ModuleType:
    from . import _likelihood

    return _likelihood


def _constants(shape: Array) -> tuple[Array, Array, Array]:
    """Hansen's a, b and c."""
    from scipy.special import poch

    nu, skew = 1 / shape[0], shape[1]
    c = poch(nu / 2, 0.5) / np.sqrt(np.pi * (nu - 2))
    a = 4 * skew * c * (nu - 2) / (nu - 1)
    return a, np.sqrt(1 + 3 * skew * skew - a * a), c


def _unit_quantile(p: Array, shape: Array) -> tuple[Array, Array]:
    """The quantile of a unit-variance t that p maps to, and the width of its side of the mode."""
    from scipy.special import stdtrit

    left = p < (1 - shape[1]) / 2
    side = np.where(left, -1.0, 1.0)
    width = 1 + side * shape[1]
    beyond = np.where(left, p, 1 - p) / width
    return side * np.abs(stdtrit(1 / shape[0], beyond)) * np.sqrt(1 - 2 * shape[0]), width


@dataclass(frozen=True)
class SkewT(Distribution):
    """Hansen's skewed t: heavy tails, one longer than the other."""

    name = "skew_t"
    broadcasts = True

    def parameters(self) -> Sequence[Parameter]:
        return _PARAMETERS

    def describe(self, shape: Array) -> dict[str, float]:
        return {"nu": 1 / float(shape[0]), "skew": float(shape[1])}

    def logpdf(self, z: Array, shape: Array) -> Array:
        nu, (a, b, c) = 1 / shape[0], _constants(shape)
        w = (b * z + a) / (1 + np.sign(b * z + a) * shape[1])
        return np.log(b * c) - (nu + 1) / 2 * np.log1p(w * w / (nu - 2))

    def cdf(self, z: Array, shape: Array) -> Array:
        from scipy.special import stdtr

        a, b, _ = _constants(shape)
        u = b * z + a
        width = 1 + np.where(u < 0, -shape[1], shape[1])
        beyond = width * stdtr(1 / shape[0], -np.abs(u) / (width * np.sqrt(1 - 2 * shape[0])))
        return np.where(u < 0, beyond, 1 - beyond)

    def ppf(self, p: Array, shape: Array) -> Array:
        (a, b, _), (w, width) = _constants(shape), _unit_quantile(p, shape)
        return (width * w - a) / b

    def tail_mean(self, p: Array, shape: Array) -> Array:
        nu, (a, b, c), (w, width) = 1 / shape[0], _constants(shape), _unit_quantile(p, shape)
        beyond = width * width * c * (nu - 2) / (nu - 1) * (1 + w * w / (nu - 2)) ** ((1 - nu) / 2)
        return (a * np.where(p < (1 - shape[1]) / 2, -p, 1 - p) - beyond) / (b * p)

    def sample(self, rng: np.random.Generator, size: int, shape: Array) -> Array:
        (a, b, _), skew = _constants(shape), shape[1]
        w = np.abs(rng.standard_t(1 / shape[0], size)) * np.sqrt(1 - 2 * shape[0])
        return (np.where(rng.random(size) < (1 - skew) / 2, skew - 1, skew + 1) * w - a) / b

    def derivatives(self, z: Array, shape: Array) -> tuple[Array, Array, Array]:
        nu, skew = 1 / float(shape[0]), float(shape[1])
        a, a_nu, a_skew, b, b_nu, b_skew, log_c, log_c_nu = _kernels().constants(nu, skew)
        side = np.where(b * z + a < 0, -1.0, 1.0)
        width = 1 + side * skew
        w = (b * z + a) / width
        logs, in_w = np.log1p(w * w / (nu - 2)), -(nu + 1) * w / (nu - 2 + w * w)
        in_u = in_w / width
        in_nu = b_nu / b + log_c_nu - 0.5 * (logs + in_w * w / (nu - 2)) + in_u * (b_nu * z + a_nu)
        in_skew = b_skew / b + in_u * (b_skew * z + a_skew - side * w)
        logpdf = np.log(b) + log_c - (nu + 1) / 2 * logs
        return logpdf, b * in_u, np.array([-nu * nu * in_nu, in_skew])

    def likelihood(self, z: Array, shape: Array) -> tuple[float, Array, Array]:
        in_z, in_shape = np.empty(z.size), np.empty(2)
        value = _kernels().summed(z, 1 / shape.item(0), shape.item(1), in_z, in_shape)
        return value, in_z, in_shape


@hookimpl
def tailsweep_distribution() -> type[SkewT]:
    return SkewT

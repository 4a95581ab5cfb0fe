"""The generalised error distribution."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from types import ModuleType

import numpy as np

from core.plugin import Array, Distribution, Parameter, hookimpl

_PARAMETERS = (Parameter("1/nu", 1 / 1.5, 1 / 500, 1 / 1.01),)
# Below this, |z/scale|^nu may underflow, and the density is flat to machine precision.
_FLAT = 1e-17


@cache
def _kernels() -> ModuleType:
    from . import _likelihood

    return _likelihood


def _scale(inverse: Array) -> Array:
    from scipy.special import gamma

    return np.sqrt(gamma(inverse) / gamma(3 * inverse))


def _share_beyond(y: Array, inverse: Array, moment: int) -> Array:
    """The share of the integral of t^moment exp(-t^nu) over t > 0 that lies beyond y."""
    from scipy.special import gamma, gammaincc

    order = (moment + 1) * inverse
    with np.errstate(over="ignore"):
        power = y ** (1 / inverse)
    return np.where(
        power < _FLAT, 1 - y ** (moment + 1) / gamma(1 + order), gammaincc(order, power)
    )


def _distance(p: Array, inverse: Array) -> Array:
    """|z/scale| at the p-quantile."""
    from scipy.special import gamma, gammainccinv

    beyond = 2 * np.minimum(p, 1 - p)
    power = gammainccinv(inverse, beyond)
    return np.where(power < _FLAT, (1 - beyond) * gamma(1 + inverse), power**inverse)


def _constants(inverse: float) -> tuple[float, float, float, float]:
    """ln scale and the log density at zero, each followed by its slope in 1/nu."""
    from scipy.special import digamma

    log_scale = 0.5 * (math.lgamma(inverse) - math.lgamma(3 * inverse))
    psi = float(digamma(inverse))
    log_scale_slope = 0.5 * (psi - 3 * float(digamma(3 * inverse)))
    peak = -math.log(2) - log_scale - math.lgamma(1 + inverse)
    return log_scale, log_scale_slope, peak, -log_scale_slope - psi - 1 / inverse


@dataclass(frozen=True)
class GED(Distribution):
    """The generalised error distribution: normal at nu = 2, heavier tails below."""

    name = "ged"
    broadcasts = True
    in_default_sweep = False

    def parameters(self) -> Sequence[Parameter]:
        return _PARAMETERS

    def describe(self, shape: Array) -> dict[str, float]:
        return {"nu": 1 / float(shape[0])}

    def logpdf(self, z: Array, shape: Array) -> Array:
        from scipy.special import gamma

        scale = _scale(shape[0])
        with np.errstate(over="ignore"):
            return -np.log(2 * scale * gamma(1 + shape[0])) - np.abs(z / scale) ** (1 / shape[0])

    def cdf(self, z: Array, shape: Array) -> Array:
        beyond = 0.5 * _share_beyond(np.abs(z) / _scale(shape[0]), shape[0], 0)
        return np.where(z < 0, beyond, 1 - beyond)

    def ppf(self, p: Array, shape: Array) -> Array:
        return np.sign(p - 0.5) * _scale(shape[0]) * _distance(p, shape[0])

    def tail_mean(self, p: Array, shape: Array) -> Array:
        from scipy.special import gamma

        inverse = shape[0]
        mean_size = _scale(inverse) * gamma(2 * inverse) / gamma(inverse)
        return -mean_size * _share_beyond(_distance(p, inverse), inverse, 1) / (2 * p)

    def sample(self, rng: np.random.Generator, size: int, shape: Array) -> Array:
        # A mixture of uniforms: unlike a gamma of order 1/nu, it cannot underflow.
        reach = _scale(shape[0]) * rng.standard_gamma(1 + shape[0], size) ** shape[0]
        return reach * rng.uniform(-1, 1, size)

    def derivatives(self, z: Array, shape: Array) -> tuple[Array, Array, Array]:
        nu = 1 / float(shape[0])
        log_scale, log_scale_slope, peak, peak_slope = _constants(float(shape[0]))
        z = z + 1e-300  # Stale prices give exact zeros, where the slope is then 0 and not 0/0.
        logs = nu * (np.log(np.abs(z)) - log_scale)
        powers = np.exp(logs)
        in_z = -nu * powers / z
        return peak - powers, in_z, (peak_slope + nu * powers * (logs + log_scale_slope))[None]

    def likelihood(self, z: Array, shape: Array) -> tuple[float, Array, Array]:
        nu = 1 / shape.item(0)
        log_scale, log_scale_slope, peak, peak_slope = _constants(shape.item(0))
        in_z = np.empty(z.size)
        total, weighted = _kernels().summed(z, nu, log_scale, in_z)
        slope = z.size * peak_slope + nu * (weighted + total * log_scale_slope)
        return z.size * peak - total, in_z, np.array([slope])


@hookimpl
def tailsweep_distribution() -> type[GED]:
    return GED

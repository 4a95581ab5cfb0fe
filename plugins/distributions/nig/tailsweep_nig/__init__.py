"""The normal inverse Gaussian law. It writes its density, and tailsweep tabulates the rest."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.plugin import Array, Distribution, Law, Parameter, hookimpl

# Excess kurtosis is proportional to the first, so the normal law lies at a finite edge.
_PARAMETERS = (Parameter("1/zeta", 0.5, 1e-3, 20.0), Parameter("rho", 0.0, -0.9, 0.9))


@dataclass(frozen=True)
class NormalInverseGaussian(Distribution):
    """The normal inverse Gaussian law: skewed, with semi-heavy tails and exact sums over days."""

    name = "nig"
    needs_engine = True
    in_default_sweep = False

    def parameters(self) -> Sequence[Parameter]:
        return _PARAMETERS

    def describe(self, shape: Array) -> dict[str, float]:
        return {"zeta": 1 / float(shape[0]), "rho": float(shape[1])}

    def logpdf(self, z: Array, shape: Array) -> Array:
        from scipy.special import k1e

        zeta, rho = 1 / shape[0], shape[1]
        alpha = math.sqrt(zeta) / (1 - rho**2)
        delta = math.sqrt(zeta * (1 - rho**2))
        centred = z + rho * math.sqrt(zeta)
        distance = np.hypot(delta, centred)
        bessel = np.log(k1e(alpha * distance) / distance) - alpha * distance
        return math.log(alpha * delta / math.pi) + zeta + rho * alpha * centred + bessel

    def sum_of(self, days: int, shape: Array) -> Law:
        return _Sum(self, np.array([shape[0] / days, shape[1]]), math.sqrt(days))


@dataclass(frozen=True)
class _Sum(Law):
    """The family is closed under sums: zeta grows with the days, and rho stays."""

    family: Distribution
    shape: Array
    scale: float

    def ppf(self, p: Array) -> Array:
        return self.scale * self.family.ppf(p, self.shape)

    def tail_mean(self, p: Array) -> Array:
        return self.scale * self.family.tail_mean(p, self.shape)

    def cdf(self, z: Array) -> Array:
        return self.family.cdf(z / self.scale, self.shape)


@hookimpl
def tailsweep_distribution() -> type[NormalInverseGaussian]:
    return NormalInverseGaussian

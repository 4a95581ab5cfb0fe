"""Johnson's SU law: z is sinh((N - gamma) / delta) for a normal N, standardised."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.plugin import Array, Distribution, Parameter, hookimpl

# Near the normal law, excess kurtosis is proportional to the first and skewness to their product.
_PARAMETERS = (Parameter("1/delta^2", 0.25, 1e-4, 4.0), Parameter("gamma/delta", 0.0, -3.0, 3.0))
_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)


def _moments(shape: Array) -> tuple[Array, Array]:
    """The mean and standard deviation of the sinh."""
    variance = np.expm1(shape[0]) * (np.exp(shape[0]) * np.cosh(2 * shape[1]) + 1) / 2
    return -np.exp(shape[0] / 2) * np.sinh(shape[1]), np.sqrt(variance)


def _from_normal(normal: Array, shape: Array) -> Array:
    mean, deviation = _moments(shape)
    return (np.sinh(np.sqrt(shape[0]) * normal - shape[1]) - mean) / deviation


@dataclass(frozen=True)
class JohnsonSU(Distribution):
    """Johnson's SU law: skewed and heavy-tailed, with every moment finite."""

    name = "johnson_su"
    needs_engine = True
    broadcasts = True
    in_default_sweep = False

    def parameters(self) -> Sequence[Parameter]:
        return _PARAMETERS

    def describe(self, shape: Array) -> dict[str, float]:
        delta = 1 / math.sqrt(shape[0])
        return {"gamma": float(shape[1]) * delta, "delta": delta}

    def logpdf(self, z: Array, shape: Array) -> Array:
        mean, deviation = _moments(shape)
        x = mean + deviation * z
        square = (np.arcsinh(x) + shape[1]) ** 2 / shape[0]
        return np.log(deviation / np.sqrt(shape[0] * (1 + x * x))) - 0.5 * square - _LOG_ROOT_2PI

    def cdf(self, z: Array, shape: Array) -> Array:
        from scipy.special import ndtr

        mean, deviation = _moments(shape)
        return ndtr((np.arcsinh(mean + deviation * z) + shape[1]) / np.sqrt(shape[0]))

    def ppf(self, p: Array, shape: Array) -> Array:
        from scipy.special import ndtri

        return _from_normal(ndtri(p), shape)

    def tail_mean(self, p: Array, shape: Array) -> Array:
        from scipy.special import ndtr, ndtri

        (mean, deviation), normal, spread = _moments(shape), ndtri(p), np.sqrt(shape[0])
        rising = np.exp(shape[0] / 2 - shape[1]) * ndtr(normal - spread)
        falling = np.exp(shape[0] / 2 + shape[1]) * ndtr(normal + spread)
        return ((rising - falling) / (2 * p) - mean) / deviation

    def sample(self, rng: np.random.Generator, size: int, shape: Array) -> Array:
        return _from_normal(rng.standard_normal(size), shape)

    def derivatives(self, z: Array, shape: Array) -> tuple[Array, Array, Array]:
        tail, shift = float(shape[0]), float(shape[1])
        mean, deviation = _moments(shape)
        x = mean + deviation * z
        stretch, angle = 1 + x * x, np.arcsinh(x) + shift
        square = angle * angle / tail
        logpdf = np.log(deviation / math.sqrt(tail)) - _LOG_ROOT_2PI
        logpdf -= 0.5 * (np.log(stretch) + square)
        in_x = -x / stretch - angle / (tail * np.sqrt(stretch))
        in_log_deviation = 1 + deviation * z * in_x
        grown = math.exp(tail)
        mixed = grown * math.cosh(2 * shift)
        in_tail = 0.5 * (grown / math.expm1(tail) + mixed / (mixed + 1)) * in_log_deviation
        in_tail += 0.5 * (mean * in_x + (square - 1) / tail)
        in_shift = grown * math.sinh(2 * shift) / (mixed + 1) * in_log_deviation
        in_shift -= math.sqrt(grown) * math.cosh(shift) * in_x + angle / tail
        return logpdf, deviation * in_x, np.array([in_tail, in_shift])


@hookimpl
def tailsweep_distribution() -> type[JohnsonSU]:
    return JohnsonSU

"""The truncated skewed Lévy law."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from core.plugin import (
    Array,
    Distribution,
    Fit,
    FitError,
    Law,
    Parameter,
    hookimpl,
    maximise,
    option,
)

from ._inversion import log_density
from ._law import LevySum

_PARAMETERS = (
    Parameter("alpha", 1.2, 0.05, 1.99),
    Parameter("ln lambda", 0.0, math.log(0.05), math.log(20)),
    Parameter("beta", 0.0, -1.0, 1.0),
)
# With alpha and lambda both small the density is a spike that no grid resolves.
_RESOLVABLE = (((-2.2, -1.0, 0.0), -0.1),)
_DISTANCES = np.geomspace(0.01, 15, 100)
_KDE_POINTS = np.concatenate((-_DISTANCES[::-1], [0.0], _DISTANCES))


def _member(shape: Array) -> LevySum:
    return LevySum(float(shape[0]), math.exp(shape[1]), float(shape[2]))


def _log_density_and_slopes(z: Array, shape: Array) -> Array:
    return log_density(float(shape[0]), math.exp(shape[1]), float(shape[2]), slopes=True).at(z)


def _squared_errors(z: Array, bandwidth: float) -> Callable[[Array], tuple[Array, Array]]:
    # Smoothing adds variance, which a law of variance 1 could match only with too thin tails.
    spread = math.sqrt(z.var() + bandwidth**2) / bandwidth
    centres = (z - z.mean()) / bandwidth
    pieces = np.array_split(spread * _KDE_POINTS[:, None], 16)
    kernels = np.concatenate([np.exp(-0.5 * (x - centres) ** 2).mean(axis=1) for x in pieces])
    target = spread * kernels / math.sqrt(2 * math.pi)

    def terms(shape: Array) -> tuple[Array, Array]:
        rows = _log_density_and_slopes(_KDE_POINTS, shape)
        density = np.exp(rows[0])
        # The weight n makes the squares about as large as the terms of a log-likelihood.
        error = density - target
        return -z.size * error * error, -2 * z.size * error * density * rows[1:]

    return terms


@dataclass(frozen=True)
class Levy(Distribution):
    """The truncated skewed Lévy law, whose sum over several days is known exactly.

    Its shape is alpha, ln lambda and beta; then, if it was fitted to a kernel density, that
    density's bandwidth. Such a fit has no standard errors.
    """

    name = "levy"
    needs_engine = True
    joint = False
    in_default_sweep = False

    fit: Literal["likelihood", "kde"] = option(
        "likelihood", "Maximum likelihood, or least squares against a kernel density of z."
    )

    def parameters(self) -> Sequence[Parameter]:
        return _PARAMETERS

    def describe(self, shape: Array) -> dict[str, float]:
        law = _member(shape)
        return {"alpha": law.alpha, "lambda": law.cutoff, "beta": law.beta}

    def estimate(self, z: Array, previous: Fit | None = None) -> Fit:
        if not 0 < z.std() < math.inf:
            raise FitError("the standardised residuals are constant or not finite")

        def likelihoods(shape: Array) -> tuple[Array, Array]:
            rows = _log_density_and_slopes(z, shape)
            return rows[0], rows[1:]

        bandwidth = float(z.std(ddof=1)) * z.size**-0.2
        terms = likelihoods if self.fit == "likelihood" else _squared_errors(z, bandwidth)
        found = maximise(terms, _PARAMETERS, previous, constraints=_RESOLVABLE)
        shape, loglik = found.params, found.loglik
        if self.fit == "kde":
            shape, loglik = np.append(shape, bandwidth), float(self.logpdf(z, shape).sum())
        return Fit(np.empty(0), shape, loglik, warm=found.warm, converged=found.converged)

    def logpdf(self, z: Array, shape: Array) -> Array:
        return _member(shape).logpdf(z)

    def cdf(self, z: Array, shape: Array) -> Array:
        return _member(shape).cdf(z)

    def ppf(self, p: Array, shape: Array) -> Array:
        return _member(shape).ppf(p)

    def tail_mean(self, p: Array, shape: Array) -> Array:
        return _member(shape).tail_mean(p)

    def sum_of(self, days: int, shape: Array) -> Law:
        return _member(shape).sum_of(days)

    def derivatives(self, z: Array, shape: Array) -> tuple[Array, Array, Array]:
        rows, step = _log_density_and_slopes(z, shape), 1e-5
        in_z = (self.logpdf(z + step, shape) - self.logpdf(z - step, shape)) / (2 * step)
        return rows[0], in_z, rows[1:]


@hookimpl
def tailsweep_distribution() -> type[Levy]:
    return Levy

"""Extreme value theory: a generalised Pareto law for the lowest standardised residuals."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from types import ModuleType

import numpy as np

from core.plugin import (
    Array,
    CompiledDistribution,
    Fit,
    FitError,
    InputError,
    Law,
    Parameter,
    ResidualQuantile,
    Residuals,
    hookimpl,
    option,
)

_FEWEST = 10
# Below xi = -0.5 the likelihood is irregular; from 1 on, the tail has no mean.
_PARAMETERS = (Parameter("xi", 0.1, -0.5, 1.0), Parameter("ln scale", -0.1, -10.0, 2.0))


@cache
def _loops() -> ModuleType:
    from . import _kernels

    return _kernels


@dataclass(frozen=True)
class _Excesses(CompiledDistribution):
    """The generalised Pareto law. It is no law for z, but is fitted in the same way."""

    name = "pareto"

    def parameters(self) -> Sequence[Parameter]:
        return _PARAMETERS

    def kernel(self) -> Callable[..., None]:
        return _loops().derivatives

    def logpdf(self, z: Array, shape: Array) -> Array:
        return self.derivatives(z, shape)[0]


_EXCESSES = _Excesses()


@dataclass(slots=True)
class ParetoTail(Law):
    """A Pareto tail of probability `share` below `body[0]`; straight lines through the body."""

    share: float
    xi: float
    scale: float
    body: Array
    fit: Fit

    def ppf(self, p: Array) -> Array:
        return self._through(_loops().read_off, p, False)

    def tail_mean(self, p: Array) -> Array:
        return self._through(_loops().read_off, p, True)

    def cdf(self, z: Array) -> Array:
        return self._through(_loops().cdf, z)

    def _through(self, function: Callable[..., None], given: Array, *options: bool) -> Array:
        values = np.array(given, dtype=float, order="C")
        function(self.share, self.xi, self.scale, self.body, values.ravel(), *options)
        return values


@dataclass(frozen=True)
class EVT(ResidualQuantile):
    """A generalised Pareto tail, fitted to the lowest standardised residuals."""

    name = "evt"
    needs_engine = True

    tail: float = option(0.1, "The share of the window's residuals that form the tail.")

    def __post_init__(self) -> None:
        if not 0 < self.tail <= 0.5:
            raise InputError(
                f"quantile.tail must be above 0 and at most 0.5, not {self.tail:g}. "
                "For the lowest tenth, use 0.1."
            )

    def law(self, residuals: Residuals, previous: Law | None) -> Law:
        z = np.sort(residuals.z)
        count = round(self.tail * z.size)
        if count < _FEWEST:
            raise InputError(
                f"evt needs {_FEWEST} days in its tail, but quantile.tail={self.tail:g} of "
                f"{z.size} days is {count}. Raise window or quantile.tail."
            )
        # Residuals tied with the threshold are not beyond it.
        threshold = z.item(count)
        count = int(z.searchsorted(threshold))
        # Sorting puts NaN last.
        if count < _FEWEST or not math.isfinite(z.item(-1) - z.item(0)):
            raise FitError("the lowest residuals are tied or not finite")
        excess = threshold - z[:count]
        unit = float(np.add.reduce(excess)) / count
        earlier = previous.fit if isinstance(previous, ParetoTail) else None
        fit = _EXCESSES.estimate(excess / unit, earlier)
        xi, log_scale = fit.shape.tolist()
        if xi > 0.99:
            raise FitError("the fitted Pareto tail is too heavy to have an ES")
        if not fit.converged:
            raise FitError("the fit of the Pareto tail did not converge")
        return ParetoTail(count / z.size, xi, unit * math.exp(log_scale), z[count:], fit)


@hookimpl
def tailsweep_quantile() -> type[EVT]:
    return EVT

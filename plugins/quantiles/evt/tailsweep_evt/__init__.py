"""Extreme value theory: a generalised Pareto law for the lowest standardised residuals."""

import math
from dataclasses import dataclass

import numpy as np

from core.plugin import (
    Array,
    Fit,
    FitError,
    InputError,
    Law,
    Parameter,
    ResidualQuantile,
    Residuals,
    hookimpl,
    maximise,
    option,
)

_FEWEST = 10
# Below xi = -0.5 the likelihood is irregular; from 1 on, the tail has no mean.
_PARAMETERS = (Parameter("xi", 0.1, -0.5, 1.0), Parameter("ln scale", -0.1, -10.0, 2.0))


def _hazard(x: Array, xi: float) -> Array:
    """ln(1 + xi x) / xi: minus the log probability of an excess above x scales."""
    return np.log1p(xi * x) / xi if xi else x


def _fit(excess: Array, previous: Fit | None) -> Fit:
    def terms(params: Array) -> tuple[Array, Array]:
        xi, log_scale = params.tolist()
        x = excess * math.exp(-log_scale)
        hazard, ratio = _hazard(x, xi), x / (1 + xi * x)
        bend = (hazard - ratio) / xi if abs(xi) > 1e-7 else x * x / 2
        return -log_scale - (1 + xi) * hazard, np.array([bend - ratio, (1 + xi) * ratio - 1])

    return maximise(terms, _PARAMETERS, previous)


@dataclass(slots=True)
class ParetoTail(Law):
    """A Pareto tail of probability `share` below `body[0]`; straight lines through the body."""

    share: float
    xi: float
    scale: float
    body: Array
    fit: Fit

    def _position(self, p: Array) -> Array:
        return np.maximum(p - self.share, 0) * (self.body.size - 1) / (1 - self.share)

    def _excess(self, p: Array) -> Array:
        hazard = np.log(self.share / np.minimum(p, self.share))
        return self.scale * (np.expm1(self.xi * hazard) / self.xi if self.xi else hazard)

    def ppf(self, p: Array) -> Array:
        return np.interp(self._position(p), np.arange(self.body.size), self.body) - self._excess(p)

    def tail_mean(self, p: Array) -> Array:
        in_tail = self.body[0] - (self._excess(p) + self.scale) / (1 - self.xi)
        if p.max(initial=0) <= self.share:
            return in_tail
        position = self._position(p)
        whole = position.astype(np.intp)
        area = self.body.cumsum()[whole] - (self.body[0] + self.body[whole]) / 2
        area += (position - whole) * (self.body[whole] + self.ppf(p)) / 2
        step = (1 - self.share) / (self.body.size - 1)
        return (np.minimum(p, self.share) * in_tail + step * area) / p

    def cdf(self, z: Array) -> Array:
        x = np.maximum(self.body[0] - z, 0) / self.scale
        # A negative xi gives the tail an end.
        possible = self.xi * x > -1
        in_tail = possible * self.share * np.exp(-_hazard(possible * x, self.xi))
        rank = np.interp(z, self.body, np.arange(self.body.size)) / (self.body.size - 1)
        # A record gain is rare, not impossible: a PIT of 1 would say so.
        return in_tail + (1 - self.share) * np.minimum(rank, 1 - 0.5 / self.body.size)


@dataclass(frozen=True)
class EVT(ResidualQuantile):
    """A generalised Pareto tail, fitted to the lowest standardised residuals."""

    name = "evt"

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
        count = int(np.searchsorted(z, z[count]))
        if count < _FEWEST or not np.isfinite(z).all():
            raise FitError("the lowest residuals are tied or not finite")
        excess = z[count] - z[:count]
        unit = float(excess.mean())
        fit = _fit(excess / unit, previous.fit if isinstance(previous, ParetoTail) else None)
        xi, log_scale = fit.params.tolist()
        if xi > 0.99:
            raise FitError("the fitted Pareto tail is too heavy to have an ES")
        if not fit.converged:
            raise FitError("the fit of the Pareto tail did not converge")
        return ParetoTail(count / z.size, xi, unit * math.exp(log_scale), z[count:], fit)


@hookimpl
def tailsweep_quantile() -> type[EVT]:
    return EVT

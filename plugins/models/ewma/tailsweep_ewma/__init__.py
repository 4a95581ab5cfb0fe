"""The exponentially weighted moving average of squared returns."""

from dataclasses import dataclass
from functools import cache
from types import ModuleType

import numpy as np

from core.plugin import (
    Array,
    Distribution,
    Fit,
    FitError,
    InputError,
    Model,
    Window,
    hookimpl,
    option,
)

_BACKCAST_WEIGHTS = 0.94 ** np.arange(75)
# A share of the window's mean square: a long run of unchanged prices would decay to zero.
_FLOOR = 1e-8


@cache
def _loops() -> ModuleType:
    from . import _recursion

    return _recursion


@dataclass(frozen=True)
class Ewma(Model):
    """RiskMetrics: an exponentially weighted mean of squared returns, with a fixed decay."""

    name = "ewma"
    needs_engine = True
    depends_on_distribution = False
    grid = {"decay": (0.9, 0.94, 0.97)}

    decay: float = option(0.94, "Weight of yesterday's variance in today's.")

    def __post_init__(self) -> None:
        if not 0 < self.decay < 1:
            raise InputError(
                f"model.decay must be between 0 and 1, such as 0.94, not {self.decay:g}."
            )

    def estimate(self, window: Window, distribution: Distribution, previous: Fit | None) -> Fit:
        returns = window.targets
        floor = _FLOOR * float(returns.dot(returns)) / len(returns)
        if floor == 0:
            raise FitError("every return of the window is zero")
        weights = _BACKCAST_WEIGHTS[: len(returns)]
        state = float(weights @ returns[: len(weights)] ** 2 / weights.sum()), floor
        moments = self._moments(returns, *state)
        z = np.array(returns, dtype=float)
        log_volatilities = _loops().standardise(z, moments[1])
        law = distribution.estimate(z, previous.warm if previous else None)
        loglik = law.loglik - log_volatilities
        return Fit(np.empty(0), law.shape, loglik, state, law, law.converged, moments)

    def filter(self, fit: Fit, window: Window) -> tuple[Array, Array]:
        return self._moments(window.targets, *fit.state)

    def describe(self, fit: Fit) -> dict[str, float]:
        return {}

    def scores(self, fit: Fit, window: Window, distribution: Distribution) -> Array:
        if not distribution.joint:
            return np.empty((0, len(window.targets)))
        variance = self.filter(fit, window)[1][:-1]
        return distribution.derivatives(window.targets / np.sqrt(variance), fit.shape)[2]

    def simulate(self, fit: Fit, window: Window, shocks: Array) -> Array:
        variance = np.empty(shocks.shape)
        variance[0] = self.filter(fit, window)[1][-1]
        variance[1:] = self.decay + (1 - self.decay) * shocks[:-1] ** 2
        return np.sqrt(variance.cumprod(axis=0)) * shocks

    def _moments(self, returns: Array, start: float, floor: float) -> tuple[Array, Array]:
        variance = np.empty(len(returns) + 1)
        _loops().smooth(np.array(returns, dtype=float), self.decay, start, floor, variance)
        return np.zeros(len(variance)), variance


@hookimpl
def tailsweep_model() -> type[Ewma]:
    return Ewma

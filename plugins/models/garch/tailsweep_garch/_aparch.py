"""APARCH: the power of the volatility is estimated too."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.plugin import Array, Parameter

from ._family import Family, State, kernels, lagged, on_lag
from ._threshold import power_paths


@dataclass(frozen=True)
class Aparch(Family):
    """Asymmetric power ARCH: asymmetry, and an estimated power of the volatility."""

    name = "aparch"

    def _variance_parameters(self) -> Sequence[Parameter]:
        return (
            Parameter("omega", 0.04 if self.q else 1.3, 1e-9, 1e4),
            *lagged("alpha", self.p, 0.07, 0, 1),
            *lagged("gamma", self.p, 0.3 * self.p, -0.9997, 0.9997),
            *lagged("beta", self.q, 0.91, 0, 1),
            Parameter("delta", 1.5, 0.05, 4),
        )

    def _variance_starts(self, spread: float) -> Sequence[Sequence[float]]:
        p, q = self.p, self.q
        return [
            [
                spread**delta * (1 - alpha - beta),
                *on_lag(alpha, p),
                *on_lag(0.3, p),
                *on_lag(beta, q),
                delta,
            ]
            for alpha, beta, delta in ((0.002, 0.996, 2.0), (0.12, 0.2, 2.0), (0.05, 0.93, 0.8))
        ]

    def _persistence(self) -> Sequence[float]:
        return [0.0] + [1.0] * self.p + [0.0] * self.p + [1.0] * self.q

    def _variance(
        self, params: Array, residuals: Array, regressors: Array, state: State
    ) -> tuple[Array, Array]:
        delta, scale = params.item(-1), state.scale
        square, start_slopes = self._presample(params, state, 2.0)
        start = (square / scale**2) ** (delta / 2)
        start_slopes *= delta / 2 * start / square
        start_slopes[-1] = start * math.log(square / scale**2) / 2
        logs = np.log(np.abs(residuals) / scale + 1e-300)
        level, slopes = np.empty(residuals.size + 1), np.empty((params.size, residuals.size + 1))
        paths = start, start_slopes, level, slopes
        sizes = np.exp(delta * logs)
        kernels().aparch_news(params, self.p, residuals, logs, sizes, regressors, *paths)
        kernels().feed_back(params, params.size - 1 - self.q, self.q, *paths)
        log_variance = 2 / delta * np.log(level)
        variance = scale**2 * np.exp(log_variance)
        slopes *= 2 / delta * variance / level
        slopes[-1] -= variance * log_variance / delta
        return variance, slopes

    def _printed(self, values: list[float], scale: float) -> list[float]:
        return [values[0] * scale ** values[-1], *values[1:]]

    def _future(self, values: list[float], e: Array, variance: Array, shocks: Array) -> Array:
        omega, *weights, delta = values
        pairs = list(zip(weights[: self.p], weights[self.p : 2 * self.p], strict=True))
        up = [alpha * (1 - gamma) ** delta for alpha, gamma in pairs]
        down = [alpha * (1 + gamma) ** delta for alpha, gamma in pairs]
        return power_paths(omega, up, down, weights[2 * self.p :], delta, e, variance, shocks)

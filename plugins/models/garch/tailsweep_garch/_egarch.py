"""EGARCH: a recursion on the logarithm of the variance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.plugin import Array, Parameter, Window

from ._family import Family, State, kernels, lagged, on_lag

_MEAN_ABS_NORMAL = math.sqrt(2 / math.pi)
# The variance stays within this factor of its usual size: one heavy-tailed z would otherwise
# be exponentiated into an overflow.
_REACH = math.log(1e6)
_NO_SLOPE = np.zeros(1)


@dataclass(frozen=True)
class Egarch(Family):
    """Exponential GARCH: the log variance follows the size and sign of past shocks."""

    name = "egarch"

    def _variance_parameters(self) -> Sequence[Parameter]:
        return (
            Parameter("omega", 0.02 if self.q else 0.6, -_REACH, _REACH),
            *lagged("alpha", self.p, 0.12, -5, 5),
            *lagged("gamma", self.p, -0.04, -5, 5),
            *lagged("beta", self.q, 0.97, 0, 1),
        )

    def _variance_starts(self, spread: float) -> Sequence[Sequence[float]]:
        p, q = self.p, self.q
        return [
            [
                2 * math.log(spread) * (1 - beta),
                *on_lag(alpha, p),
                *on_lag(gamma, p),
                *on_lag(beta, q),
            ]
            for alpha, gamma, beta in ((0.02, -0.02, 0.997), (0.3, 0.0, 0.4))
        ]

    def _persistence(self) -> Sequence[float]:
        return [0.0] * (1 + 2 * self.p) + [1.0] * self.q

    @cached_property
    def _constraints(self) -> Sequence[tuple[Sequence[float], float]]:
        # Invertibility: an error in ln s² returns a day later multiplied by
        # beta - (alpha |z| + gamma z) / 2, which must not exceed 1 on average. The likelihood
        # turns erratic just short of that, so a negative alpha counts double.
        weights = [0.0] * (self._m + 1) + [-_MEAN_ABS_NORMAL] * self.p
        invertible = weights + [0.0] * self.p + [1.0] * self.q
        return ([0.0] * self._m + list(self._persistence()), 1.0), (invertible, 1.0)

    @cached_property
    def _plain(self) -> bool:
        return self.p == self.q == 1 and not self.ar and self.start == "backcast"

    def derivatives(
        self, params: Array, window: Window, state: State
    ) -> tuple[Array, Array, Array, Array]:
        if not self._plain:
            return super().derivatives(params, window, state)
        # The same pass, spared the small array operations of a general mean and start.
        m, scale, targets = self._m, state.scale, window.targets
        mu = params.item(0) * scale if m else 0.0
        out = np.empty((3 + params.size, targets.size + 1))
        mean, regressors, variance, slopes = out[0], out[1 : 1 + m], out[2], out[3:]
        mean.fill(mu)
        regressors.fill(scale)
        start = math.log(state.backcast / scale**2)
        kernels().egarch_first_order(
            params, 1, scale, targets - mu, regressors, start, _NO_SLOPE, _REACH, variance, slopes
        )
        return mean, variance, regressors, slopes

    def _variance(
        self, params: Array, residuals: Array, regressors: Array, state: State
    ) -> tuple[Array, Array]:
        square, square_slopes = self._presample(params, state, 2.0)
        start = math.log(square / state.scale**2), square_slopes / square
        paths = np.empty(residuals.size + 1), np.empty((params.size, residuals.size + 1))
        kernel = kernels().egarch_first_order if self.p == self.q == 1 else kernels().egarch
        kernel(params, self.p, state.scale, residuals, regressors, *start, _REACH, *paths)
        return paths

    def _printed(self, values: list[float], scale: float) -> list[float]:
        persistence = sum(values[1 + 2 * self.p :])
        return [values[0] + (1 - persistence) * 2 * math.log(scale), *values[1:]]

    def _future(self, values: list[float], e: Array, variance: Array, shocks: Array) -> Array:
        omega, p = values[0], self.p
        past = list(e[-p:] / np.sqrt(variance[-p - 1 : -1]))
        levels = list(np.log(variance[-self.q - 1 :]))
        today = levels[-1]
        residuals = np.empty(shocks.shape)
        for day, z in enumerate(shocks):
            if day:
                level = omega + sum(b * levels[-j] for j, b in enumerate(values[1 + 2 * p :], 1))
                for i in range(1, p + 1):
                    size = np.abs(past[-i]) - _MEAN_ABS_NORMAL
                    level = level + values[i] * size + values[p + i] * past[-i]
                levels = [*levels[1:], np.clip(level, today - _REACH, today + _REACH)]
            residuals[day] = np.exp(levels[-1] / 2) * z
            past.append(z)
        return residuals

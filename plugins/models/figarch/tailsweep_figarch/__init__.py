"""FIGARCH through arch: an example of bringing in another library.

arch supplies the recursion and nothing else. As a `LikelihoodModel` it then gets every
distribution, warm starts and standard errors from tailsweep.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.plugin import (
    Array,
    Fit,
    FitError,
    InputError,
    LikelihoodModel,
    Parameter,
    Window,
    hookimpl,
    option,
)


@dataclass(frozen=True)
class Figarch(LikelihoodModel):
    """FIGARCH(1, d, 1): GARCH with long memory, whose shocks fade as a power of their age."""

    name = "figarch"
    in_default_sweep = False

    truncation: int = option(1000, "How many past shocks the variance weighs.")

    def __post_init__(self) -> None:
        if not 1 <= self.truncation <= 100_000:
            raise InputError(f"model.truncation must be from 1 to 100000, not {self.truncation}.")

    def parameters(self, window: Window) -> Sequence[Parameter]:
        sd = float(np.std(window.targets))
        return [
            Parameter("mu", 0.0, -sd, sd),
            Parameter("omega", 0.03 * sd**2, 1e-9 * sd**2, 10 * sd**2),
            Parameter("phi", 0.15, 0, 0.5),
            Parameter("d", 0.45, 0, 1),
            Parameter("beta", 0.45, 0, 0.9999),
        ]

    def constraints(self) -> Sequence[tuple[Sequence[float], float]]:
        # 2 phi + d <= 1 and beta <= phi + d keep the weight of every shock positive.
        return [((0, 0, 2, 1, 0), 1), ((0, 0, -1, -1, 1), 0)]

    def other_starts(self, window: Window) -> Sequence[Sequence[float]]:
        variance = float(np.var(window.targets))
        return [(0, 0.2 * variance, 0.05, 0.2, 0.1), (0, 0.01 * variance, 0.05, 0.85, 0.85)]

    def prepare(self, window: Window) -> float:
        """arch's stand-in for the squared shocks before the window."""
        # Imported here, because arch takes seconds to load and most commands never need it.
        from arch.univariate import FIGARCH

        if np.ptp(window.targets) == 0:
            raise FitError("the returns of the window are constant")
        return float(FIGARCH().backcast(window.targets - window.targets.mean()))

    def recursion(self, params: Array, window: Window, state: float) -> tuple[Array, Array]:
        variance = self._variance(params[1:], window.targets - params[0], state, ahead=1)
        return np.full(len(variance), params[0]), variance

    def simulate(self, fit: Fit, window: Window, shocks: Array) -> Array:
        # The variance is linear in squared shocks: what the past leaves, plus weighted new ones.
        mu, days = fit.params[0], len(shocks)
        left = self._variance(fit.params[1:], window.targets - mu, fit.state, days)[-days:]
        weights = self._variance(np.append(0, fit.params[2:]), np.ones(1), 0.0, days)
        residuals, squares = np.empty(shocks.shape), np.empty(shocks.shape)
        for day in range(days):
            residuals[day] = np.sqrt(left[day] + weights[day:0:-1] @ squares[:day]) * shocks[day]
            squares[day] = residuals[day] ** 2
        return mu + residuals

    def _variance(self, params: Array, residuals: Array, backcast: float, ahead: int) -> Array:
        """Give the variance of each day, and of `ahead` more days on which nothing happens."""
        from arch.univariate import FIGARCH

        residuals = np.append(residuals, np.zeros(ahead))
        # arch's own bounds come from the whole sample, which would let later days leak in.
        bounds = np.tile([0.0, np.inf], (len(residuals), 1))
        return FIGARCH(truncation=self.truncation).compute_variance(
            params, residuals, np.empty(len(residuals)), backcast, bounds
        )


@hookimpl
def tailsweep_model() -> type[Figarch]:
    return Figarch

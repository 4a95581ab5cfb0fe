"""What the whole family shares: the mean, the start of the recursion, and the units."""

import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from types import ModuleType
from typing import Literal, NamedTuple

import numpy as np

from core.plugin import Array, Fit, FitError, InputError, LikelihoodModel, Parameter, Window, option

_BACKCAST_WEIGHTS = 0.94 ** np.arange(75)
_BACKCAST_WEIGHTS /= _BACKCAST_WEIGHTS.sum()
_MOST_LAGS = 22


@cache
def kernels() -> ModuleType:
    from . import _kernels

    return _kernels


class State(NamedTuple):
    scale: float
    """The mean absolute residual. It is the unit of mu and omega, so that neither the start
    values nor the bounds depend on the scale of the data."""
    backcast: float
    products: Array | None
    """For `start=sample`, the mean cross-products of the regressors and the return."""


@dataclass(frozen=True)
class Family(LikelihoodModel):
    """The parameters are those of the mean, then omega, the shocks' weights and the betas."""

    p: int = option(1, "Lags of the shock.")
    q: int = option(1, "Lags of the variance.")
    mean: Literal["constant", "zero"] = option("constant", "Whether the mean has a constant.")
    ar: tuple[int, ...] = option((), "Lags of the return in the mean, such as [1] or [1,2,5].")
    start: Literal["backcast", "sample"] = option(
        "backcast", "Start the variance from the first 75 residuals, or from all of them."
    )

    def __post_init__(self) -> None:
        for key, least in (("p", 1), ("q", 0)):
            if not least <= getattr(self, key) <= _MOST_LAGS:
                raise InputError(
                    f"model.{key} must be from {least} to {_MOST_LAGS}, not {getattr(self, key)}."
                )
        if min(self.ar, default=1) < 1 or len(set(self.ar)) < len(self.ar):
            raise InputError(
                f"model.ar must list different lags of 1 or more, such as [1,2], "
                f"not {list(self.ar)}."
            )

    @abstractmethod
    def _variance_parameters(self) -> Sequence[Parameter]: ...

    @abstractmethod
    def _variance_starts(self, spread: float) -> Sequence[Sequence[float]]:
        """Further starts, whose long-run volatility is `spread` times the scale."""

    @abstractmethod
    def _persistence(self) -> Sequence[float]:
        """The weights of the variance parameters in the sum that may not exceed 1."""

    @abstractmethod
    def _variance(
        self, params: Array, residuals: Array, regressors: Array, state: State
    ) -> tuple[Array, Array]:
        """The variance (n + 1) and its slopes (k, n + 1)."""

    @abstractmethod
    def _printed(self, values: list[float], scale: float) -> list[float]:
        """The variance parameters as the literature has them."""

    @abstractmethod
    def _future(self, values: list[float], e: Array, variance: Array, shocks: Array) -> Array:
        """Residuals after the window, from printed parameters and the window's e and variance."""

    @property
    def _backcast_power(self) -> float:
        return 2.0

    @property
    def lookback(self) -> int:
        return max(self.ar, default=0)

    @cached_property
    def _m(self) -> int:
        return (self.mean == "constant") + len(self.ar)

    @cached_property
    def _parameters(self) -> tuple[Parameter, ...]:
        names = ["mu"] * (self.mean == "constant") + [f"ar{lag}" for lag in self.ar]
        return (*(Parameter(name, 0.0) for name in names), *self._variance_parameters())

    @cached_property
    def _names(self) -> tuple[str, ...]:
        return tuple(p.name for p in self._parameters)

    @cached_property
    def _constraints(self) -> Sequence[tuple[Sequence[float], float]]:
        return (((0.0,) * self._m + tuple(self._persistence()), 1.0),)

    def parameters(self, window: Window) -> Sequence[Parameter]:
        return self._parameters

    def constraints(self) -> Sequence[tuple[Sequence[float], float]]:
        return self._constraints

    def other_starts(self, window: Window) -> Sequence[Sequence[float]]:
        # Daily returns are so close to a mean of zero that start values can ignore it.
        targets = window.targets
        spread = math.sqrt(targets.dot(targets) * targets.size) / float(np.abs(targets).sum())
        return [[0.0] * self._m + list(start) for start in self._variance_starts(spread)]

    def _regressors(self, window: Window, scale: float) -> Array:
        returns, first = window.returns, window.lookback
        rows = np.empty((self._m, returns.size - first + 1))
        if self.mean == "constant":
            rows[0] = scale
        for row, lag in enumerate(self.ar, self._m - len(self.ar)):
            rows[row] = returns[first - lag : returns.size + 1 - lag]
        return rows

    def prepare(self, window: Window) -> State:
        targets = window.targets
        if targets.size <= len(self._parameters):
            raise FitError(f"{targets.size} days are too few for {self.name}")
        if self.ar:
            rows = self._regressors(window, 1.0)[:, :-1]
            try:
                residuals = targets - np.linalg.solve(rows @ rows.T, rows @ targets) @ rows
            except np.linalg.LinAlgError:
                raise FitError("the lagged returns of the window are collinear") from None
        else:
            residuals = np.array(targets, dtype=float)
        centre = self.mean == "constant" and not self.ar
        scale, backcast = kernels().spread(
            residuals, centre, self._backcast_power, _BACKCAST_WEIGHTS
        )
        if not 1e-10 * abs(targets[0]) < scale < math.inf:
            raise FitError("the returns of the window are constant or not finite")
        if self.start == "backcast":
            # A window that opens with 75 unchanged prices would start at a variance of zero.
            return State(scale, max(backcast, (1e-4 * scale) ** self._backcast_power), None)
        rows = np.vstack((self._regressors(window, scale)[:, :-1], targets))
        return State(scale, math.nan, rows @ rows.T / targets.size)

    def _presample(self, params: Array, state: State, power: float) -> tuple[float, Array]:
        """The stand-in for s^power before the window, and its slopes in all parameters."""
        slopes = np.zeros(params.size)
        if state.products is None:
            return state.backcast ** (power / self._backcast_power), slopes
        weights = np.append(-params[: self._m], 1.0)
        moments = state.products @ weights
        square = abs(float(weights @ moments))
        value = square ** (power / 2)
        slopes[: self._m] = -power * value * moments[:-1] / square
        return value, slopes

    def derivatives(
        self, params: Array, window: Window, state: State
    ) -> tuple[Array, Array, Array, Array]:
        regressors = self._regressors(window, state.scale)
        mean = params[: self._m].dot(regressors)
        variance, slopes = self._variance(params, window.targets - mean[:-1], regressors, state)
        return mean, variance, regressors, slopes

    def recursion(self, params: Array, window: Window, state: State) -> tuple[Array, Array]:
        return self.derivatives(np.array(params, dtype=float), window, state)[:2]

    def describe(self, fit: Fit) -> dict[str, float]:
        values, scale = fit.params.tolist(), fit.state.scale
        if self.mean == "constant":
            values[0] *= scale
        values[self._m :] = self._printed(values[self._m :], scale)
        return dict(zip(self._names, values, strict=True))

    def simulate(self, fit: Fit, window: Window, shocks: Array) -> Array:
        mean, variance = self.filter(fit, window)
        values = list(self.describe(fit).values())
        returns = self._future(values[self._m :], window.targets - mean[:-1], variance, shocks)
        if self.mean == "constant":
            returns += values[0]
        slopes = values[self._m - len(self.ar) : self._m]
        for day in range(len(returns)):
            for lag, slope in zip(self.ar, slopes, strict=True):
                returns[day] += slope * (returns if day >= lag else window.returns)[day - lag]
        return returns


def lagged(name: str, count: int, total: float, lower: float, upper: float) -> list[Parameter]:
    """One parameter for each lag, starting at equal shares of `total`."""
    return [Parameter(f"{name}{lag}", total / count, lower, upper) for lag in range(1, count + 1)]


def on_lag(total: float, count: int, lag: int = 0) -> list[float]:
    """Start values that put all of `total` on one lag."""
    return [total if i == lag % count else 0.0 for i in range(count)]

"""What the whole family shares: the mean, the regressors, the start, and the units."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cache, cached_property
from importlib import import_module
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from core.plugin import (
    Array,
    CompiledModel,
    Fit,
    FitError,
    InputError,
    Kernel,
    Parameter,
    Window,
    option,
)

from ._layout import BACKCAST, SCALE

_BACKCAST_WEIGHTS = 0.94 ** np.arange(75)
_BACKCAST_WEIGHTS /= _BACKCAST_WEIGHTS.sum()
_MOST_LAGS = 22


@cache
def load(module: str, function: str) -> Any:
    """A compiled function; importing its module loads Numba."""
    return getattr(import_module(f".{module}", __package__), function)


class State(NamedTuple):
    scale: float
    """The mean absolute residual. It is the unit of mu and omega, so that neither the start
    values nor the bounds depend on the scale of the data."""
    backcast: float
    products: Array | None
    """For `start=sample`, the mean cross-products of the regressors and the return."""
    origins: tuple[tuple[float, float], ...] = ()
    """For each exogenous column, the centre and the factor that standardise it."""


@dataclass(frozen=True)
class Family(CompiledModel):
    """The parameters are those of the mean, then those of the variance, then the thetas."""

    _sides: ClassVar[int] = 2
    """How many parameters each lag of the shock has."""

    p: int = option(1, "Lags of the shock.")
    q: int = option(1, "Lags of the variance.")
    mean: Literal["constant", "zero"] = option("constant", "Whether the mean has a constant.")
    ar: tuple[int, ...] = option((), "Lags of the return in the mean, such as [1] or [1,2,5].")
    start: Literal["backcast", "sample"] = option(
        "backcast", "Start the variance from the first 75 residuals, or from all of them."
    )
    # By keyword, so that it does not come before the options of the subclasses.
    _: KW_ONLY
    exogenous: tuple[str, ...] = option(
        (), "Columns of the data to add to the variance equation, known at each close."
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
        if len(set(self.exogenous)) < len(self.exogenous):
            raise InputError("model.exogenous names a column twice. List each once.")

    @abstractmethod
    def _variance_parameters(self) -> Sequence[Parameter]: ...

    @abstractmethod
    def _variance_starts(self, spread: float) -> Sequence[Sequence[float]]:
        """Further starts, whose long-run volatility is `spread` times the scale."""

    @abstractmethod
    def _persistence(self) -> Sequence[float]:
        """The weights of the variance parameters in the sum that may not exceed 1."""

    @abstractmethod
    def _printed(self, values: list[float], scale: float) -> list[float]:
        """The variance parameters as the literature has them."""

    @abstractmethod
    def _future(self, values: list[float], e: Array, variance: Array, shocks: Array) -> Array:
        """Residuals after the window, from printed parameters and the window's e and variance."""

    def _level_unit(self, values: list[float], scale: float) -> float:
        """What turns a term of the scaled recursion into one of the printed recursion."""
        return scale**self._backcast_power

    def _recursion(self) -> Callable[..., None]:
        return load("_power_kernel", "power_recursion")

    @cached_property
    def _backcast_power(self) -> float:
        return 2.0

    @cached_property
    def _power(self) -> float:
        return self._backcast_power

    @cached_property
    def _first_order(self) -> bool:
        """Whether a recursion with no lags to look up and no `data` will do."""
        return self.p == self.q == 1 and self._power == 2 and not (self.ar or self.exogenous)

    @cached_property
    def _constants(self) -> Array:
        return np.array((math.nan, math.nan, self.p, self.q, self._sides, self._power))

    @property
    def needs(self) -> tuple[str, ...]:
        return self.exogenous

    @property
    def lookback(self) -> int:
        return max(self.ar, default=1 if self.exogenous else 0)

    @cached_property
    def _m(self) -> int:
        return (self.mean == "constant") + len(self.ar)

    @cached_property
    def _parameters(self) -> tuple[Parameter, ...]:
        names = ["mu"] * (self.mean == "constant") + [f"ar{lag}" for lag in self.ar]
        thetas = [self._theta(f"exogenous_{column}") for column in self.exogenous]
        return (*(Parameter(name, 0.0) for name in names), *self._variance_parameters(), *thetas)

    def _theta(self, name: str) -> Parameter:
        return Parameter(name, 0.02, 0, 1e4)

    def _origin(self, column: Array) -> tuple[float, float]:
        """The centre and factor of an exogenous column; a factor of 0 leaves it out."""
        size = float(column.mean())
        return 0.0, 1 / size if size > 0 else 0.0

    def _exogenous_row(self, window: Window, name: str) -> Array:
        """Its value at the close before each target day, and before the day after."""
        values = window.columns[name][window.lookback - 1 :]
        if self._theta(name).lower == 0 and values.min() < 0:
            raise InputError(
                f"The column '{name}' has negative values, which could make the variance of "
                f"{self.name} negative. Use model=egarch, or give a column that is never negative."
            )
        return values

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
        targets = np.array(window.targets, dtype=float)
        size, _, root_square = load("_kernels", "spread")(targets, False, 2.0, _BACKCAST_WEIGHTS)
        mean = [0.0] * self._m
        return [[*mean, *start] for start in self._variance_starts(root_square / size)]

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
            residuals = np.array(targets, float)
        centre = self.mean == "constant" and not self.ar
        power = self._backcast_power
        scale, backcast, _ = load("_kernels", "spread")(residuals, centre, power, _BACKCAST_WEIGHTS)
        if not 1e-10 * abs(targets.item(0)) < scale < math.inf:
            raise FitError("the returns of the window are constant or not finite")
        origins: tuple[tuple[float, float], ...] = ()
        for name in self.exogenous:
            origins += (self._origin(self._exogenous_row(window, name)[:-1]),)
        if self.start == "backcast":
            # A window that opens with 75 unchanged prices would start at a variance of zero.
            return State(scale, max(backcast, (1e-4 * scale) ** power), None, origins)
        rows = np.vstack((self._regressors(window, scale)[:, :-1], targets))
        return State(scale, math.nan, rows @ rows.T / targets.size, origins)

    def kernel(self, window: Window, state: State) -> Kernel:
        scale, backcast, products, origins = state
        constants = self._constants.copy()
        constants[SCALE], constants[BACKCAST] = scale, backcast / scale**self._backcast_power
        if products is not None:
            constants = np.append(constants, products / scale**2)
        if self._first_order:
            return Kernel(self._recursion(), self._m, constants)
        data = self._regressors(window, scale)
        for name, (centre, factor) in zip(self.exogenous, origins, strict=True):
            data = np.vstack((data, (self._exogenous_row(window, name) - centre) * factor))
        return Kernel(self._recursion(), self._m, constants, data)

    def describe(self, fit: Fit) -> dict[str, float]:
        values, (scale, _, _, origins) = fit.params.tolist(), fit.state
        if self.mean == "constant":
            values[0] *= scale
        m, first_theta = self._m, len(values) - len(origins)
        own = values[m:first_theta] = self._printed(values[m:first_theta], scale)
        for place, (centre, factor) in enumerate(origins, first_theta):
            values[place] *= factor * self._level_unit(own, scale)
            values[m] -= values[place] * centre
        return dict(zip(self._names, values, strict=True))

    def simulate(self, fit: Fit, window: Window, shocks: Array) -> Array:
        """Exogenous columns stay at their last value."""
        mean, variance = self.filter(fit, window)
        values = list(self.describe(fit).values())
        for name in reversed(self.exogenous):
            theta = values.pop()
            values[self._m] += theta * window.columns[name][-1]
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


@cache
def on_lag(total: float, count: int) -> tuple[float, ...]:
    """Start values that put all of `total` on the first lag."""
    return tuple(0.0 if lag else total for lag in range(count))

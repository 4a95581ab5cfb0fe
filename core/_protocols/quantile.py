"""Quantile estimators: from a model's residuals, straight from data, or from other candidates."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .base import Array, Method, Window
from .distribution import FittedLaw, Law


@dataclass(slots=True)
class Residuals:
    """A fitted model's view of its estimation window."""

    law: FittedLaw
    _window: Window
    _moments: tuple[Array, Array]

    @property
    def z(self) -> Array:
        """The standardised residuals of the target days."""
        targets = self._window.targets
        mean, variance = self._moments
        return (targets - mean[: len(targets)]) / np.sqrt(variance[: len(targets)])


@dataclass(slots=True)
class Tails:
    """Forecasts of percent returns: `var` and `es` shaped (days, levels), `sigma` (days)."""

    var: Array
    es: Array | None = None
    sigma: Array | None = None
    cdf: Callable[[Array], Array] | None = None
    """Maps each day's outcome, once the driver knows it, to its PIT."""


@dataclass(frozen=True)
class Quantile(Method):
    """The common base. Subclass `ResidualQuantile`, `DirectQuantile` or `CombinedQuantile`."""

    kind = "quantile"

    @property
    def uses(self) -> Collection[str]:
        """Which of the candidate's "model" and "distribution" it reads."""
        return ()

    @property
    def gives(self) -> Collection[str]:
        """Which of "es", "pit" and "sigma" it forecasts beside VaR."""
        return ()


@dataclass(frozen=True)
class ResidualQuantile(Quantile):
    """Chooses the law of z. The driver derives VaR, ES, PIT and longer horizons from it."""

    @property
    def uses(self) -> Collection[str]:
        return ("model",)

    @property
    def gives(self) -> Collection[str]:
        return ("es", "pit", "sigma")

    @abstractmethod
    def law(self, residuals: Residuals, previous: Law | None) -> Law:
        """Called at each refit; `previous` is what it gave at the last one."""


@dataclass(frozen=True)
class DirectQuantile(Quantile):
    """Forecasts one day ahead from the data alone, with no model and no distribution."""

    @property
    def lookback(self) -> int:
        """How many rows it needs before the first target day."""
        return 0

    @abstractmethod
    def estimate(self, window: Window, levels: Array, previous: Any) -> Any:
        """Called at each refit; gives the state for `predict`. `previous` is the last good one."""

    @abstractmethod
    def predict(self, state: Any, window: Window, levels: Array, days: int) -> Tails:
        """Forecast the window's last `days - 1` days and the day after it, each from earlier rows.

        The window starts where the estimation window did, and has `days - 1` more rows.
        """


@dataclass(frozen=True)
class CombinedQuantile(Quantile):
    """Builds on the forecasts of other candidates."""

    @property
    def warmup(self) -> int:
        """How many earlier forecasts it would like to learn from. It gets what the data allows."""
        return 0

    @abstractmethod
    def members(self) -> Sequence[Mapping[str, Any]]:
        """The settings of each member, such as {"model": "gjr", "quantile": "empirical"}.

        Each names its quantile; what else it leaves out comes from the enclosing candidate.
        """

    def member_levels(self, levels: Array) -> Array:
        """The ascending levels at which the members forecast."""
        return levels

    @abstractmethod
    def combine(
        self, members: Sequence[Tails], outcomes: Array, levels: Array, horizon: int
    ) -> Tails:
        """One row for each row of the members. Row i may use `outcomes[: i - horizon + 1]`.

        `outcomes` is `horizon` rows shorter than the forecasts, or empty.
        """

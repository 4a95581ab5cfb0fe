"""Quantile estimators: from a model's residuals, straight from data, or from other candidates."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from .base import Array, Method, Window
from .distribution import FittedLaw, Law
from .model import Model

HALT_DAYS = 5


def halted(returns: Array) -> NDArray[np.bool_] | None:
    """Find the days of each run of zero returns that looks like a halt, and the day that ends it.

    A model's volatility decays through a halt, so the z of the reopening can be of any size.
    """
    (zeros,) = (returns == 0).nonzero()
    if len(zeros) < HALT_DAYS:
        return None
    starts = zeros[: len(zeros) - HALT_DAYS + 1]
    starts = starts[zeros[HALT_DAYS - 1 :] - starts == HALT_DAYS - 1]
    if not len(starts):
        return None
    days = np.zeros(len(returns) + 1, dtype=bool)
    days[np.add.outer(starts, np.arange(HALT_DAYS + 1))] = True
    return days[:-1]


@dataclass(slots=True)
class Residuals:
    """A fitted model's view of its estimation window."""

    law: FittedLaw
    """The distribution that was fitted with the model."""
    _window: Window
    _moments: tuple[Array, Array]
    _z: Array | None = field(default=None, init=False)

    @property
    def z(self) -> Array:
        """Give the standardised residuals of the target days, oldest first, without halts."""
        if self._z is None:
            targets = self._window.targets
            mean, variance = self._moments
            z = (targets - mean[: len(targets)]) / np.sqrt(variance[: len(targets)])
            left_out = halted(targets)
            self._z = z if left_out is None or (~left_out).sum() < 30 else z[~left_out]
        # The estimators that share a fit each get their own.
        return self._z.copy()


@dataclass(slots=True)
class Tails:
    """Forecasts of percent returns, with a row for each day."""

    var: Array
    """The VaR, shaped (days, levels)."""
    es: Array | None = None
    """The ES, shaped (days, levels)."""
    sigma: Array | None = None
    """The standard deviation of each day's outcome, shaped (days,)."""
    cdf: Callable[[Array], Array] | None = None
    """A function from the days' outcomes, once the driver knows them, to their PITs."""


@dataclass(frozen=True)
class DataAtHand:
    """A description of the data that one asset can be forecast with."""

    columns: Collection[str]
    """The names of its columns, such as "rv" and "bv"."""
    proxies: Collection[str]
    """Those of the columns that only stand in, as a range does for realized variance."""
    days: int
    """The number of its days before the first forecast."""
    column_days: Mapping[str, int]
    """That number for each column, which may start later. It is 0 for a stale "rv"."""
    assets: int = 1
    """The number of assets in its panel, or of members if it is a portfolio."""
    panel_days: int = 0
    """The number of that panel's days before the first forecast. It is 0 for a portfolio."""
    portfolio: bool = False
    """True for a portfolio whose `dependence` the user left open, for the estimator to choose."""
    horizon: int = 1
    """The days that each forecast covers."""
    horizon_method: str | None = None
    """How the user asked for those days to be added up, if at all."""
    suits: Callable[[Model], bool] | None = None
    """A function that says whether a model's own `missing_requirement` finds nothing lacking."""


@dataclass(frozen=True)
class Quantile(Method):
    """The base of `ResidualQuantile`, `DirectQuantile` and `CombinedQuantile`."""

    kind = "quantile"

    @property
    def uses(self) -> Collection[str]:
        """Say which of the candidate's "model" and "distribution" it reads."""
        return ()

    @property
    def gives(self) -> Collection[str]:
        """Say which of "es", "pit" and "sigma" it forecasts beside VaR."""
        return ()

    def for_data(self, data: DataAtHand) -> Self:
        """Give itself, or a copy with the options that suit the `data` at hand."""
        return self


@dataclass(frozen=True)
class ResidualQuantile(Quantile):
    """An estimator that chooses the law of a model's standardised residuals.

    The driver derives VaR, ES, PIT and longer horizons from that law.
    """

    @property
    def uses(self) -> Collection[str]:
        """Say that it reads the model. Add "distribution" if it reads `Residuals.law`."""
        return ("model",)

    @property
    def gives(self) -> Collection[str]:
        """Say that it forecasts ES, PIT and sigma. Leave out "pit" if its law has no `cdf`."""
        return ("es", "pit", "sigma")

    @abstractmethod
    def law(self, residuals: Residuals, previous: Law | None) -> Law:
        """Estimate the law of the standardised residuals at a refit.

        Args:
            residuals: The model's residuals on the estimation window, with its distribution.
            previous: What it gave at the last refit, or None.
        """


@dataclass(frozen=True)
class DirectQuantile(Quantile):
    """An estimator that forecasts one day ahead from the data alone, with no model."""

    @property
    def lookback(self) -> int:
        """Give the number of rows that it needs before the first target day."""
        return 0

    @abstractmethod
    def estimate(self, window: Window, levels: Array, previous: Any) -> Any:
        """Estimate at a refit, and give the state for `predict`.

        Args:
            window: The days to estimate on.
            levels: The tail probabilities, in ascending order.
            previous: The last good state, or None.
        """

    @abstractmethod
    def predict(self, state: Any, window: Window, levels: Array, days: int) -> Tails:
        """Forecast the window's last `days - 1` days and the day after it, each from earlier rows.

        Args:
            state: What `estimate` gave.
            window: The estimation window, followed by `days - 1` more rows.
            levels: The tail probabilities, in ascending order.
            days: The number of forecasts to give.
        """


@dataclass(frozen=True)
class CombinedQuantile(Quantile):
    """An estimator that builds on the forecasts of other candidates, its components.

    The names of its methods call these "members". They have nothing to do with a portfolio's.
    """

    spares_members: ClassVar[bool] = False
    """Set this to True if `combine` can do without some. One that fails, or whose realized
    measure is stale, then has NaN on those days, and the status says so."""

    @property
    def warmup(self) -> int:
        """Give the number of earlier forecasts that it would like to learn from."""
        return 0

    @property
    def shortest_window(self) -> int | None:
        """Give the fewest target days for its components, or None to wait for a full window."""
        return None

    @abstractmethod
    def members(self) -> Sequence[Mapping[str, Any]]:
        """Give the settings of each component, such as {"model": "gjr", "quantile": "empirical"}.

        Each names its quantile; what else it leaves out comes from the enclosing candidate, whose
        model and distribution it gets if `uses` names them.
        """

    def member_levels(self, levels: Array) -> Array:
        """Give the ascending levels at which the components forecast, for the user's `levels`."""
        return levels

    @abstractmethod
    def combine(
        self, members: Sequence[Tails], outcomes: Array, levels: Array, horizon: int
    ) -> Tails:
        """Combine the components' forecasts, and give one row for each of theirs.

        Args:
            members: The forecasts of each component. If this estimator `gives` a PIT, each has a
                `cdf`, for the result's `cdf` to call with the outcomes that it is given.
            outcomes: The percent outcome of each row but the last `horizon`. Row i of the result
                may use only `outcomes[: i - horizon + 1]`.
            levels: The tail probabilities of the result, in ascending order.
            horizon: The days that each outcome covers.
        """

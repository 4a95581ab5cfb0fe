"""Random draws, which only forecasts over a horizon and some backtests need."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from .base import Array, Method
from .distribution import Law
from .hits import Hits

if TYPE_CHECKING:
    from .._rolling.forecasts import Request


@dataclass(frozen=True)
class Sampler(Method):
    """The seeded draws behind simulated paths and `Hits`. Other plugins do not call it.

    A `request` gives the horizon, the number of paths, the seed and the levels.
    """

    kind = "sampler"

    @staticmethod
    @abstractmethod
    def shocks(law: Law, request: Request) -> Array:
        """Draw standardised residuals shaped (days, paths), which follow `law` under `weights`."""

    @staticmethod
    @abstractmethod
    def weights(request: Request) -> Array:
        """Give the probability of each path. They sum to 1."""

    @staticmethod
    @abstractmethod
    def summarise(
        totals: Array, request: Request, outcome: float
    ) -> tuple[Array, Array, float, float]:
        """Give VaR and ES by level, sigma, and the PIT of the `outcome`, from the paths' totals."""

    @staticmethod
    @abstractmethod
    def errors(totals: Array, request: Request) -> Array:
        """Give the standard errors of that VaR and ES as shares of them, shaped (2, levels)."""

    @staticmethod
    @abstractmethod
    def p_value(
        hits: Hits,
        observed: float,
        statistic: Callable[..., Array],
        arguments: tuple[Any, ...],
        seed: int,
        same_count: bool,
        reuse: bool,
    ) -> float:
        """Do the work of `Hits.p_value`, which has the same arguments."""

    @staticmethod
    @abstractmethod
    def excesses(hits: Hits, ratio: float) -> Array:
        """Do the work of `Hits.excesses`, which has the same arguments."""

    @staticmethod
    @abstractmethod
    def lagged_products(hits: Hits, values: Array, lags: int, centre: Array | float) -> Array:
        """Do the work of `Hits.lagged_products`, which has the same arguments."""

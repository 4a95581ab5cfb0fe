"""Dependence: how the members of a portfolio move together."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from .base import Array, Method
from .data import Asset


@dataclass(frozen=True)
class Dependence(Method):
    """A model of the correlations between the standardised residuals of a portfolio's members.

    The driver fits the volatility model to each member and cuts the windows. From the correlations
    it derives the portfolio's volatility, longer horizons and each position's contribution; the
    quantile estimator reads the tail from the portfolio's standardised returns.
    """

    kind = "dependence"
    replays: ClassVar[bool] = False
    """If this is True, each day's tail and contributions are read from the window's residuals,
    replayed at that day's volatilities."""

    @abstractmethod
    def estimate(self, z: Array, previous: Any) -> Any:
        """Estimate the dependence at a refit, and give the state for `correlate`.

        Args:
            z: The window's standardised residuals, shaped (days, members). There may be one member,
                more members than days, two that are alike, or one whose residuals are all zero.
            previous: The last good state, or None.
        """

    @abstractmethod
    def correlate(self, state: Any, z: Array, weights: Array) -> Array:
        """Multiply each day's weights by that day's correlation matrix, which need not be kept.

        Args:
            state: What `estimate` gave.
            z: Residuals shaped (days, members), which start where the estimation window did and
                may end later. A day's matrix may use only earlier rows.
            weights: A row for each day and for the day after, shaped as the result is.
        """

    def describe(self, state: Any) -> dict[str, float]:
        """Give the parameters in `state` by name, as the literature prints them."""
        return {}


def modelled_series(asset: Asset, dependence: Dependence | None) -> Sequence[Asset]:
    """Give the series that a model is fitted to: a portfolio's members, or the asset itself."""
    return asset.book.members if dependence and asset.book else [asset]

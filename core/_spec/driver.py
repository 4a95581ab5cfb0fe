"""The plugin that rolls what is more than one series: a portfolio, or a panel."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from .base import Array, Method
from .data import Asset, Dataset
from .distribution import Law
from .panel import PanelModel

if TYPE_CHECKING:
    import pandas as pd

    from .._jobs.job import Job
    from .._rolling.candidate import Candidate
    from .._rolling.forecasts import Forecasts, Request
    from .._rolling.series import Rolling


@dataclass(frozen=True)
class Driver(Method):
    """Core forecasts one series by itself, and calls this for a portfolio or a panel."""

    kind = "driver"
    NO_RISK: ClassVar[str] = "carries no risk"
    """A forecast whose status has these words is neither tested nor scored. Every candidate must
    give them on the same days."""

    @abstractmethod
    def learn(self, model: PanelModel, assets: Sequence[Asset]) -> Dataset:
        """Walk a panel model through the data, once for each job that uses it.

        Args:
            model: The panel model.
            assets: All that the job has read: several assets, or one portfolio.

        Returns:
            The same assets, with any warnings. Each, or each member of a portfolio, has the model's
            columns in its `signals` under the key `repr(model)`, unless there was too little data.
        """

    @abstractmethod
    def missing_requirement(self, asset: Asset, candidate: Candidate) -> str | None:
        """Say why the candidate's dependence or panel model cannot work on this asset, if so.

        The reason is a sentence with no full stop.
        """

    @abstractmethod
    def roll(self, portfolio: Asset, rolling: Rolling) -> list[Forecasts]:
        """Forecast a portfolio. This may be called in a worker.

        Args:
            portfolio: An asset with a `book`. It ends with the last outcome of the period.
            rolling: The candidates and the period, with the means to forecast any one series.

        Returns:
            The forecasts of each of `rolling.candidates`, in the portfolio's model units.
        """

    @abstractmethod
    def outcomes(self, portfolio: Asset, request: Request) -> Array:
        """Give what the positions held at each origin of the `request` made over its horizon.

        They are in the `portfolio`'s own units, and NaN where the data ends too soon.
        """

    @abstractmethod
    def tables(
        self, job: Job, portfolio: Asset, candidate: Candidate, forecasts: Forecasts
    ) -> Mapping[str, pd.DataFrame]:
        """Give the tables, by name, that explain a portfolio's next forecast.

        Args:
            job: The running job, which takes any notes and warnings.
            portfolio: An asset with a `book`.
            candidate: The method of the forecast.
            forecasts: The one forecast, in the portfolio's own units, with its `details`.
        """


@dataclass(slots=True, eq=False)
class Stretch:
    """What a model says of consecutive days that share one estimate of the tail.

    It is all that a `Track` needs to give VaR and ES. Everything is in model units.
    """

    rows: range
    """The days, counted from the first of the period."""
    mean: Array
    """The mean of each of those days."""
    variance: Array
    """The variance of each of those days."""
    fallbacks: list[tuple[range, str]]
    """Each fallback that was needed, as the rows that it served and a phrase for their status."""
    stale: str
    """Why a distribution's shape cannot be trusted on this window, or nothing if it can."""
    has_daily_law: bool
    """Whether `law_ahead` is worth calling."""

    def standardised(self) -> Array | None:
        """Give the window's standardised residuals, oldest first, or None if there is no risk."""
        raise NotImplementedError

    def law_ahead(self, row: int) -> Law | None:
        """Give the law of the standardised residual on one of the `rows`, if it changes daily."""
        return None

    def over_horizon(self, rows: range) -> tuple[Array, Array, list[str]]:
        """Describe the sum of the horizon's days, from each of some of the `rows`.

        Returns:
            For each row the mean of the sum, and its standard deviation over that of the first day.
            Last come any notes on how these were found.
        """
        raise NotImplementedError

    def simulate(self, row: int, shocks: Array) -> Array | None:
        """Give the outcome of each path from one of the `rows`, or None if there can be none.

        Args:
            row: The first day of the paths.
            shocks: Standardised residuals, shaped (days, paths).
        """
        return None

    def estimates(self) -> dict[str, float]:
        """Give the parameters by name, if they were estimated anew for these days."""
        return {}

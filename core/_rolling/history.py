"""The one place where windows are cut."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._spec.base import Array, Window
from .._spec.data import REALIZED, Asset, columns_read, constituents
from .._spec.dependence import modelled_series
from .._spec.quantile import CombinedQuantile
from .._spec.services import service
from .._spec.units import Units
from .candidate import Candidate
from .forecasts import Request

SHORTEST_WINDOW = 30
SHORTEST_EXPANDING = 100


@dataclass(frozen=True)
class History:
    """An asset in model units, as one candidate may see it."""

    returns: Array
    columns: dict[str, Array]
    dates: NDArray[Any]
    units: Units
    first: int
    """The first row on which all of the columns are known."""
    lookback: int
    size: int | None
    """The number of target days in an estimation window, or None if it expands."""
    refit: int | None

    def __post_init__(self) -> None:
        for values in (self.returns, *self.columns.values()):
            values.flags.writeable = False

    @classmethod
    def of(cls, asset: Asset, candidate: Candidate) -> "History":
        units = asset.units
        columns = {
            name: values * (units.scale**2 if name in REALIZED else 1.0)
            for name, values in columns_read(asset, candidate.columns, candidate.model).items()
        }
        return cls(
            units.to_model(asset.returns),
            {**columns, **(candidate.model.derived_columns(asset) if candidate.model else {})},
            asset.dates,
            units,
            _first_complete_row(asset, candidate),
            _lookback(candidate),
            candidate.window,
            candidate.refit,
        )

    def blocks(self, start: int, stop: int) -> Iterator[tuple[int, int, int]]:
        """Give for each refit its window's first row, its origin, and the next refit's origin."""
        step = self.refit or stop - start
        for origin in range(start, stop, step):
            whole = 0 if self.size is None else origin - self.size - self.lookback
            yield max(whole, self.first), origin, min(origin + step, stop)

    def window(self, first: int, origin: int) -> Window:
        """Cut the rows from `first` up to the day before `origin`."""
        return Window(
            self.returns[first:origin],
            {name: values[first:origin] for name, values in self.columns.items()},
            self.lookback,
            self.dates[first:origin],
        )

    def total(self, returns: Array) -> Array:
        """Give the return over the days along the first axis."""
        return self.units.total(returns, in_model_units=True)

    def aggregated(self, origin: int, horizon: int) -> tuple["History", int]:
        """Give non-overlapping returns over `horizon` days, and the row of that from `origin`."""
        first = self.first + (origin - self.first) % horizon
        last = first + (len(self.returns) - first) // horizon * horizon

        def periods(values: Array) -> Array:
            return values[first:last].reshape(-1, horizon).T

        columns = {
            name: periods(values).sum(axis=0) if name in REALIZED else periods(values)[-1].copy()
            for name, values in self.columns.items()
        }
        size = self.size and self.size // horizon
        refit = self.refit and -(-self.refit // horizon)
        returns = self.total(periods(self.returns))
        dates = self.dates[first + horizon - 1 : last : horizon]
        coarse = History(returns, columns, dates, self.units, 0, self.lookback, size, refit)
        return coarse, (origin - first) // horizon


def spans(values: Array, request: Request) -> Array:
    """Give the days from each origin, shaped (horizon, origins), with NaN after the data ends."""
    horizon = request.horizon
    padded = np.append(values[request.start : request.stop + horizon - 1], np.full(horizon, np.nan))
    return np.lib.stride_tricks.sliding_window_view(padded, horizon)[: request.days].T


def outcomes_of(asset: Asset, request: Request) -> Array:
    """Give what followed each origin in the asset's own units, or NaN where the data ends first."""
    if constituents(asset):
        return service("driver").outcomes(asset, request)
    return asset.units.total(spans(asset.returns, request))


def first_origin(asset: Asset, candidate: Candidate, shortest: int | None = None) -> int:
    """Find the first row that there is history to forecast, if `shortest` target days will do."""
    if isinstance(candidate.quantile, CombinedQuantile):
        shortest = shortest or candidate.quantile.shortest_window
        return max(first_origin(asset, part, shortest) for part in candidate.components)
    stride = candidate.horizon if candidate.horizon_method == "aggregate" else 1
    days = candidate.window or max(SHORTEST_EXPANDING, SHORTEST_WINDOW * stride)
    if shortest:
        days = min(days, max(shortest, SHORTEST_WINDOW * stride))
    if candidate.model and candidate.model.shortest_window:
        days = min(days, candidate.model.shortest_window * stride)
    fitted = modelled_series(asset, candidate.dependence)
    complete = max(_first_complete_row(series, candidate) for series in fitted)
    return complete + (days // stride + _lookback(candidate)) * stride


def _first_complete_row(asset: Asset, candidate: Candidate) -> int:
    columns = columns_read(asset, candidate.columns, candidate.model)
    return max((int(np.isnan(values).sum()) for values in columns.values()), default=0)


def _lookback(candidate: Candidate) -> int:
    return int(getattr(candidate.model or candidate.quantile, "lookback", 0))

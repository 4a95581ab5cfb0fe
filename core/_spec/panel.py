"""Many assets at once, and the models that learn from them all."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from .base import Array
from .data import Asset
from .model import Model


@dataclass(frozen=True)
class Panel:
    """Consecutive days of many assets, cut by the rolling driver. Never write to its arrays."""

    returns: Array
    """The returns in the units of a `Window`, shaped (days, assets). An asset has NaN before its
    first day, after its last, and on its holidays."""
    dates: NDArray[Any]
    """The date of each row."""

    @classmethod
    def of(cls, assets: Sequence[Asset]) -> "Panel":
        """Make a panel of the `assets`, on every date that any of them has."""
        dates = np.unique(np.concatenate([asset.dates for asset in assets]))
        returns = np.full((len(dates), len(assets)), np.nan)
        for column, asset in zip(returns.T, assets, strict=True):
            column[np.searchsorted(dates, asset.dates)] = asset.units.to_model(asset.returns)
        returns.flags.writeable = False
        return cls(returns, dates)

    def rows(self, first: int, stop: int) -> "Panel":
        """Give the rows from `first` up to the one before `stop`."""
        return Panel(self.returns[first:stop], self.dates[first:stop])


@dataclass(frozen=True)
class PanelModel(Model):
    """A model that first learns from all of `data.assets`, and then forecasts each by itself.

    The driver walks `learn` and `signals` through the panel once. Each asset's `Window` then holds
    its own signals among its `columns`, for `estimate` and `filter` to read as any model would.
    """

    fewest_assets: ClassVar[int] = 2
    """The fewest assets that it can learn from."""

    @property
    def schedule(self) -> tuple[int, int, int]:
        """Give the fewest and the most days to learn from, and the days between refits."""
        return 250, 1000, 63

    @abstractmethod
    def learn(self, panel: Panel, previous: Any) -> Any:
        """Learn from all assets at a refit, and give the state for `signals`.

        Args:
            panel: The days to learn from.
            previous: The last good state, or None.

        Raises:
            FitError: If nothing can be learnt from these days. The last good state is then kept.
        """

    @abstractmethod
    def signals(self, state: Any, panel: Panel) -> Mapping[str, Array]:
        """Compute what is known of each asset at each day's close.

        Args:
            state: What `learn` gave.
            panel: Days that start where those of `learn` did, and may end later.

        Returns:
            Arrays by name, each shaped (days, assets). A row may use no later rows. NaN means that
            an asset is still too young.
        """

"""Today's positions, and how their prices moved in the past."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array, Asset


@dataclass(frozen=True)
class Positions:
    names: list[str]
    exposures: Array
    dates: NDArray[Any]
    in_returns: bool
    """False for changes, which add up."""
    levels: Array
    """Cumulative log returns or changes, from the eve of the first day: (days + 1, positions)."""

    @classmethod
    def of(cls, asset: Asset, size: float) -> "Positions":
        """`size` is the money in a portfolio of weights or in one asset; negative for a short."""
        members = asset.book.members if asset.book else [asset]
        exposures = size * (asset.book.exposures[-1] if asset.book else np.ones(1))
        held = np.flatnonzero(exposures).tolist()
        days = np.column_stack([members[i].returns for i in held])
        if members[0].units.measure == "simple":
            days = np.log1p(np.maximum(days, -1 + 1e-12))
        levels = np.vstack([np.zeros(len(held)), days.cumsum(axis=0)])
        names = [members[i].name for i in held]
        return cls(names, exposures[held], asset.dates, members[0].units.is_return, levels)

    def moves(self, first: Any, stop: Any) -> Array:
        """Over the rows from `first` up to the one before `stop`; both may be arrays."""
        change = self.levels[stop] - self.levels[first]
        return np.expm1(change) if self.in_returns else change

    def losses(self, days: int) -> Array:
        """Give the whole book's loss if it is left untouched for so many days from each row."""
        first = np.arange(len(self.dates) - days + 1)
        return -self.moves(first, first + days) @ self.exposures

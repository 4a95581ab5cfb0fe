"""Today's positions, and how their prices moved in the past."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array, Asset

_FEWEST_DAYS = 20


@dataclass(frozen=True)
class Positions:
    names: list[str]
    exposures: Array
    dates: NDArray[Any]
    in_returns: bool
    """False for changes, which add up."""
    levels: Array
    """Cumulative log returns or changes, from the eve of the first day: (days + 1, positions)."""
    filled: NDArray[np.bool_]
    """True where a position has no price of its own: (days, positions)."""
    rescaled: list[str]
    """The positions whose days before their first price were fitted to their later days."""

    @classmethod
    def of(cls, asset: Asset, size: float) -> "Positions":
        """`size` is the money in a portfolio of weights or in one asset; negative for a short."""
        members = asset.book.members if asset.book else [asset]
        exposures = size * (asset.book.exposures[-1] if asset.book else np.ones(1))
        held = [member for member, exposure in zip(members, exposures, strict=True) if exposure]
        none = np.zeros(len(asset.dates))
        return cls(
            [member.name for member in held],
            exposures[exposures != 0],
            asset.dates,
            members[0].units.is_return,
            np.column_stack([cumulated(member) for member in held]),
            np.column_stack([member.columns.get("filled", none) > 0 for member in held]),
            [member.name for member in held if _days_to_learn_from(member).any()],
        )

    def filled_share(self, rows: range) -> float:
        """Give the share of the gross exposure that rests on filled days, over some rows."""
        gross = np.abs(self.exposures)
        return float(self.filled[rows.start : rows.stop].mean(axis=0) @ gross / gross.sum())

    def moves(self, first: Any, stop: Any) -> Array:
        """Over the rows from `first` up to the one before `stop`; both may be arrays."""
        change = self.levels[stop] - self.levels[first]
        return np.expm1(change) if self.in_returns else change

    def losses(self, days: int) -> Array:
        """Give the whole book's loss if it is left untouched for so many days from each row."""
        first = np.arange(len(self.dates) - days + 1)
        return -self.moves(first, first + days) @ self.exposures


def cumulated(asset: Asset) -> Array:
    """Give the cumulative log returns or changes, from the eve of the first day.

    The days before a late member's first price were filled with no knowledge of it. A stress test
    looks back from today, so it gives them the beta and the residual risk that it has shown since.
    """
    days = np.log1p(np.maximum(asset.returns, -1 + 1e-12)) if asset.simple else asset.returns.copy()
    if (own := _days_to_learn_from(asset)).any():
        base, early = asset.columns["stand_in"], slice(int(asset.columns["filled"].argmin()))
        x, y = base[own], days[own]
        beta = x @ y / (x @ x)
        # The filled residuals have the volatility of the stand-in.
        scale = np.sqrt(np.sum((y - beta * x) ** 2) / (x @ x))
        days[early] = beta * base[early] + scale * (days[early] - base[early])
    return np.r_[0.0, days.cumsum()]


def _days_to_learn_from(asset: Asset) -> NDArray[np.bool_]:
    """Mark the real one-day moves of a member that starts late, if it has enough of them."""
    own = np.zeros(len(asset.dates), dtype=bool)
    if "stand_in" in asset.columns:
        real = asset.columns["filled"] == 0
        own[1:] = real[1:] & real[:-1] & (asset.columns["stand_in"][1:] != 0)
    return own & (own.sum() >= _FEWEST_DAYS)

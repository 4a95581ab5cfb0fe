"""The hits of real and simulated samples, from which backtests compute their statistics."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .base import Array
from .services import service

Indices: TypeAlias = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Hits:
    """The hits of some samples of equal length, one sample after another, each in order of time.

    A statistic is a function from `Hits` to one value a sample, NaN where it is undefined. The
    same function then serves the real sample and the simulated ones. Never write to the arrays.
    """

    days: int
    """The length of each sample."""
    level: float
    """The probability of a hit if forecasts are correct."""
    counts: Indices
    """The number of hits in each sample."""
    day: Indices
    """The day of each hit within its sample, counted from 0."""
    depth: Array
    """Each hit's PIT divided by the level: uniform on (0, 1] if forecasts are correct."""

    @classmethod
    def of(cls, hit: NDArray[np.bool_], level: float, pit: Array | None = None) -> "Hits":
        """Make the hits of one real sample.

        Args:
            hit: Whether each day was a hit, shaped (days,).
            level: The tail probability of the VaR.
            pit: Each day's PIT, if the statistic reads `depth`.
        """
        day = np.flatnonzero(hit)
        depth = np.full(len(day), np.nan) if pit is None else pit[day] / level
        return cls(len(hit), level, np.array([len(day)]), day, depth)

    @cached_property
    def owner(self) -> Indices:
        """Give the number of the sample that each hit belongs to."""
        return np.repeat(np.arange(len(self.counts)), self.counts)

    def total(self, values: NDArray[Any]) -> Array:
        """Give each sample's sum of `values`, of which there is one for each hit."""
        totals = np.zeros(len(self.counts))
        filled = self.counts > 0
        starts = np.cumsum(self.counts) - self.counts
        totals[filled] = np.add.reduceat(values, starts[filled], dtype=float)
        return totals

    def lagged_products(self, values: Array, lags: int, centre: Array | float = 0.0) -> Array:
        """Give the sums of (x[t] - centre)(x[t - j] - centre), shaped (samples, lags + 1).

        Args:
            values: The value of x at each hit. On other days x is zero.
            lags: The largest lag j.
            centre: One number, or one for each sample.
        """
        return service("sampler").lagged_products(self, values, lags, centre)

    def excesses(self, ratio: float = 1.0) -> Array:
        """Give how far each simulated hit lies beyond VaR, in units of the distance from VaR to ES.

        Args:
            ratio: ES over VaR. The tail is that of the Student t with this ratio, or else normal.
        """
        return service("sampler").excesses(self, ratio)

    def p_value(
        self,
        observed: float,
        statistic: Callable[..., Array],
        *arguments: Any,
        seed: int,
        same_count: bool = False,
        reuse: bool = False,
    ) -> float:
        """Give the chance that a statistic reaches its observed value if forecasts are correct.

        Args:
            observed: The statistic of the real sample.
            statistic: A function of `Hits` and the `arguments`. Draws that give NaN are left out.
            *arguments: Its further arguments.
            seed: The seed of the draws.
            same_count: Whether each draw has as many hits as this sample, on random days.
                Otherwise hits come independently at the level's rate.
            reuse: Whether to keep the draws for later samples, which takes a module-level function
                and hashable arguments.
        """
        return service("sampler").p_value(
            self, observed, statistic, arguments, seed, same_count, reuse
        )

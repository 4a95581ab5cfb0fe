"""Find the days on which a price, or a realized measure, has stopped moving."""

import numpy as np
from numpy.typing import NDArray

from .._spec.base import Array

# A law with a free shape gains likelihood by piling its mass on the one repeated value, and its
# tails then shrink. In simulations of prices on a coarse tick that sets in from about 35%.
MOST_STALE = 0.3
# A move is none at all below this share of the mean move of so many days: an adjusted price is
# seldom exactly unchanged.
NEGLIGIBLE, USUAL_DAYS = 1e-3, 250
STALE = f"over {MOST_STALE:.0%} of the window's returns are zero or repeated"
MONTH = 22
# A realized variance is a misprint above this multiple of the mean square of the usual days'
# returns. That includes the day's own, so a true crash stays below it.
MISPRINT = 250


class StaleDays:
    """The days whose return is zero, or that of the day before, as when only interest accrues."""

    def __init__(self, returns: Array) -> None:
        sizes = np.abs(returns)
        usual = trailing_mean(sizes, USUAL_DAYS)
        changes = np.abs(np.diff(returns, prepend=np.inf))
        stale = np.minimum(sizes, changes) <= NEGLIGIBLE * usual
        self._before: list[int] = [0, *stale.cumsum().tolist()]

    def abound(self, first: int, stop: int) -> bool:
        return self._before[stop] - self._before[first] > MOST_STALE * (stop - first)


def is_stale(returns: Array) -> bool:
    """Say whether so many returns are zero or repeated that a distribution's shape would collapse.

    Args:
        returns: Consecutive returns, in any units.
    """
    return StaleDays(returns).abound(0, len(returns))


def has_stopped(rv: Array) -> bool:
    """Say whether the realized variance was often carried over in the last year."""
    return bool((np.diff(rv[-USUAL_DAYS:], prepend=np.nan) == 0).mean() > MOST_STALE)


def doubtful_measure(returns: Array, rv: Array) -> NDArray[np.bool_]:
    """Find the days by whose close the recent realized variance was often repeated, or absurd."""
    repeated = np.diff(rv, prepend=np.nan) == 0
    shares = np.maximum(trailing_mean(repeated, MONTH), trailing_mean(repeated, USUAL_DAYS))
    misprinted = rv > MISPRINT * trailing_mean(returns**2, USUAL_DAYS)
    return (shares > MOST_STALE) | (trailing_mean(misprinted, MONTH) > 0)


def trailing_mean(values: Array | NDArray[np.bool_], days: int) -> Array:
    """Give each day's mean over itself and the days before it."""
    sums = values.cumsum(dtype=float)
    sums[days:] = sums[days:] - sums[:-days]
    return sums / np.minimum(np.arange(1, len(sums) + 1), days)

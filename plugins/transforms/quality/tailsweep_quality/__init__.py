"""Warnings about data that is readable but suspect. Only ranges that look ahead are changed."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array, Asset, Dataset, Transform, day, hookimpl

from ._ranges import EARLY_RANGES, a_day_later, has_early_ranges

_SPLITS = np.log([1.5, 2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50, 100, 1000])
STALE_DAYS = 5
GAP_DAYS = 10


@dataclass(frozen=True)
class Quality(Transform):
    """Warnings about splits, stale prices, gaps in the dates and ranges that look ahead."""

    name = "quality"
    order = 20

    def apply(self, asset: Asset) -> Dataset:
        if not asset.returns.any():
            # A portfolio takes such a member as cash, and says so.
            return Dataset([asset])
        found = [_stale(asset.returns, asset.dates)]
        if asset.measure == "return":
            logs = np.log1p(asset.returns) if asset.simple else asset.returns
            adjusted = asset.prices is not None and asset.prices.adjusted
            found.insert(0, _jumps(logs, asset.dates, adjusted))
        if asset.dates.dtype.kind == "M" and len(asset.dates) > 1:
            found += [_gaps(asset.dates), _shifted(asset.dates)]
        if has_early_ranges(asset):
            asset = a_day_later(asset)
            found.append(EARLY_RANGES)
        return Dataset([asset], warnings=[warning for warning in found if warning])


@hookimpl
def tailsweep_transform() -> type[Quality]:
    return Quality


def _count(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def _jumps(logs: Array, dates: NDArray[Any], adjusted: bool) -> str | None:
    typical = np.median(np.abs(logs[logs != 0]))
    large = np.flatnonzero(np.abs(logs) > max(0.37, 10 * typical))
    distance = np.abs(np.abs(logs[large, None]) - _SPLITS)
    # A fall by a third is more often a crash than a 3-for-2 split, so it must match closely.
    near = (distance < np.where(_SPLITS < 0.5, 0.015, 0.06)).any(axis=1)
    suspects = large[(near & (not adjusted)) | (np.abs(logs[large]) > 0.99)]
    if not len(suspects):
        return None
    moves = ", ".join(f"{day(dates[i])} (x{np.exp(min(logs[i], 50)):.3g})" for i in suspects[:3])
    if len(suspects) > 3:
        moves += f" and {len(suspects) - 3:,} more"
    return (
        f"The price jumps as in an unadjusted split on {moves}. If that was no real move, use "
        "adjusted prices or correct the cell."
    )


def _stale(logs: Array, dates: NDArray[Any]) -> str | None:
    edges = np.flatnonzero(np.diff(np.r_[0, logs == 0, 0]))
    starts, lengths = edges[::2], edges[1::2] - edges[::2]
    runs = int((lengths >= STALE_DAYS).sum())
    if not runs:
        return None
    at = starts[lengths.argmax()]
    return (
        f"The series stands still for {lengths.max()} days from {day(dates[at])} "
        f"({_count(runs, 'stale run')} of {STALE_DAYS} days or more), which understates risk."
    )


def _gaps(dates: NDArray[Any]) -> str | None:
    steps = np.diff(dates) / np.timedelta64(1, "D")
    if np.median(steps) > 4:
        return f"The rows are {np.median(steps):g} days apart; a 'day' in the results is one row."
    gaps = int((steps > GAP_DAYS).sum())
    if not gaps:
        return None
    at = steps.argmax()
    return (
        f"There is a gap of {steps[at]:g} days after {day(dates[at])} ({_count(gaps, 'gap')} of "
        f"more than {GAP_DAYS} days). The rows on either side count as consecutive days."
    )


def _shifted(dates: NDArray[Any]) -> str | None:
    # Day 0 of the epoch was a Thursday.
    weekdays = np.bincount(dates.astype("M8[D]").view(np.int64) % 7, minlength=7) / len(dates)
    if len(dates) < 20 or weekdays[3] < 0.1 or weekdays[1] > 0.02:
        return None
    return (
        "The dates run from Sunday to Thursday. If the market does not, they are in UTC: set "
        "data.timezone to the exchange's zone."
    )

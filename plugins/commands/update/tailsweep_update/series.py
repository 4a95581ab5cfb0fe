"""Compare the data as it now is with the data as it last was."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array, Asset, InputError

from .ledger import as_days

# A file of "the last five years" has a few rows more or fewer from one day to the next.
_SLIDING_ROWS = 5
# Vendors compute adjusted closes in single precision.
_NOISE = 2e-6
_SHOWN = 5


@dataclass(frozen=True)
class Series:
    dates: NDArray[Any]
    returns: Array
    prices: Array
    """At each date; NaN where they are not known."""
    length: int
    """The length of the whole series, of which this may be only the end."""

    @classmethod
    def of(cls, asset: Asset) -> "Series":
        dates = as_days(asset.dates)
        prices = asset.prices.closes[1:] if asset.prices else np.full(len(dates), np.nan)
        return cls(dates, asset.returns, prices, len(dates))


@dataclass(frozen=True)
class Differences:
    revisions: list[str]
    remarks: list[str]


def check_span(old: Series, new: Series, same_length: bool = True) -> None:
    if old.dates.dtype != new.dates.dtype:
        raise InputError("The data has dates where the record has none, or the reverse. Check it.")
    last = old.dates[-1]
    if new.dates[-1] < last:
        raise InputError(
            f"The data has become shorter: it ends on {new.dates[-1]}, and the record goes to "
            f"{last}. Restore the whole file."
        )
    if new.dates[0] > last or (same_length and new.length < old.length - _SLIDING_ROWS):
        raise InputError(
            f"The data has become shorter: it holds {new.length:,} days from {new.dates[0]}, where "
            f"it held {old.length:,}. The method needs the history too: append the latest rows to "
            "the whole file."
        )


def compare(old: Series, new: Series, is_return: bool) -> Differences:
    """Raise InputError if they are not of one asset."""
    dates, in_old, in_new = np.intersect1d(old.dates, new.dates, return_indices=True)
    before, after = old.returns[in_old], new.returns[in_new]
    old_prices, new_prices = old.prices[in_old], new.prices[in_new]
    typical = float(np.abs(old.returns).mean())
    repriced = np.abs(new_prices - old_prices) > 1e-12 * np.abs(old_prices)
    # Rescaled prices are rounded anew, which moves their returns a little.
    moved = repriced | np.isnan(old_prices)
    rescaled = moved & np.append(True, moved[:-1]) if is_return else np.zeros(len(dates), bool)
    allowed = np.full(len(dates), _NOISE if is_return else 1e-9 * typical)
    if rescaled.any():
        rounding = _rounding(new_prices)
        rounding += np.where(np.isnan(old_prices), rounding, _rounding(old_prices))
        allowed += np.where(rescaled, rounding + np.append(rounding[0], rounding[:-1]), 0)
    gaps = np.abs(after - before)

    far = (gaps > allowed + 0.02 * typical)[(before != 0) | (after != 0)]
    if not len(dates) or far.sum() > max(2, len(far) / 2):
        raise InputError(
            f"The data is of another asset, or in other units: it differs from the record on "
            f"{far.sum():,} of the {len(dates):,} days that both have. Check data.path and "
            "data.column; another asset needs a folder of its own."
        )
    revisions, remarks = _changed_days(old, new), []
    revised = gaps > allowed
    if np.isnan(old_prices).any() or np.isnan(new_prices).any():
        revisions += _listing("Revised outcomes", dates, before, after, revised)
    elif not repriced[0]:
        changed = np.abs(new_prices - old_prices) > _NOISE * np.abs(old_prices)
        revisions += _listing("Revised prices", dates, old_prices, new_prices, changed)
    else:
        # One price changes two returns. A dividend that is adjusted for late changes just its own.
        pairs = revised & np.append(revised[1:], repriced[-1])
        alone = revised & ~pairs & ~np.append(False, pairs[:-1])
        revisions += _listing("Revised prices", dates, old_prices, new_prices, pairs)
        if repriced.sum() > 1 and is_return:
            remarks.append(
                f"The prices up to {dates[repriced][-1]} were rescaled, as after a dividend or a "
                "split. The record stands."
            )
            remarks += _listing("That changes the return of", dates, before, after, alone)
        else:
            revisions += _listing("Revised outcomes", dates, before, after, alone)
    return Differences(revisions, remarks)


def _rounding(prices: Array) -> Array:
    """Give the most that the written decimals can have changed each price, as a share of it."""
    known = prices[prices > 0]
    for decimals in range(9):
        if np.allclose(known, known.round(decimals), rtol=1e-13, atol=0):
            break
    return np.nan_to_num(0.5 * 10.0**-decimals / np.where(prices > 0, prices, np.nan))


def _changed_days(old: Series, new: Series) -> list[str]:
    first, last = max(old.dates[0], new.dates[0]), old.dates[-1]
    found = []
    for verb, these, others in (("removed", old, new), ("added", new, old)):
        dates = np.setdiff1d(these.dates, others.dates)
        if len(dates := dates[(dates >= first) & (dates <= last)]):
            found.append(f"Past days were {verb}: {_some(list(map(str, dates)))}.")
    return found


def _listing(
    title: str, dates: NDArray[Any], before: Array, after: Array, chosen: NDArray[np.bool_]
) -> list[str]:
    items = [f"{dates[i]} ({before[i]:.7g} is now {after[i]:.7g})" for i in np.flatnonzero(chosen)]
    return [f"{title}: {_some(items)}."] if items else []


def _some(items: list[str]) -> str:
    if len(items) <= _SHOWN:
        return ", ".join(items)
    return f"{', '.join(items[-_SHOWN:])}, and {len(items) - _SHOWN:,} earlier from {items[0]}"

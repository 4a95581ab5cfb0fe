"""Compare the data as it now is with the data as it last was."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array, Asset, InputError

from .ledger import as_days

# A file of "the last five years" may drop its oldest rows a month at a time.
_LEAST_SHARE = 0.9
# Vendors compute adjusted closes in single precision.
_NOISE = 2e-6
_SHOWN = 5


@dataclass(frozen=True)
class Series:
    dates: NDArray[Any]
    returns: Array
    prices: Array
    """The price at each date, which is NaN where it is not known."""
    filled: NDArray[np.bool_]
    """True on the days for which a portfolio's member had no price of its own."""
    length: int
    """The length of the whole series, of which this may be only the end."""

    @classmethod
    def of(cls, asset: Asset) -> "Series":
        dates = as_days(asset.dates)
        prices = asset.prices.closes[1:] if asset.prices else np.full(len(dates), np.nan)
        filled = asset.columns.get("filled", np.zeros(len(dates))) > 0
        return cls(dates, asset.returns, prices, filled, len(dates))


@dataclass(frozen=True)
class Differences:
    revisions: list[str]
    remarks: list[str]
    days: NDArray[Any]
    """The past days whose return has changed."""
    repriced: dict[str, float]
    """The new price over the old, for each day whose price was revised and not just rescaled."""
    scale: float
    """The factor by which most of the past prices have changed."""


def check_span(old: Series, new: Series, window: Any) -> None:
    """Refuse data that has lost much of its past, unless it still fills the method's `window`."""
    enough = min(_LEAST_SHARE * old.length, window if isinstance(window, int) else np.inf)
    if new.dates[0] > old.dates[-1] or new.length < enough:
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

    # A filled day is an estimate, which may change. The day after it makes up the difference.
    guessed = old.filled[in_old] | new.filled[in_new]
    real = ~(guessed | np.append(False, guessed[:-1]))

    far = (gaps > allowed + 0.02 * typical)[real & ((before != 0) | (after != 0))]
    if not len(dates) or far.sum() > max(2, len(far) / 2):
        raise InputError(
            f"The data is of another asset, or in other units: it differs from the record on "
            f"{far.sum():,} of the {len(dates):,} days that both have. Check data.path and "
            "data.column; another asset needs a folder of its own."
        )
    revisions, remarks = _changed_days(old, new), []
    revised = (gaps > allowed) & real
    repriced &= ~guessed
    is_rescaled = repriced[np.argmin(guessed)]
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = new_prices / old_prices
    known = ratios[np.isfinite(ratios) & (ratios > 0) & ~guessed]
    scale = float(np.median(known)) if len(known) else 1.0
    changed = guessed.copy()
    if np.isnan(old_prices).any() or np.isnan(new_prices).any():
        revisions += _listing("Revised outcomes", dates, before, after, revised)
    elif not is_rescaled:
        changed = np.abs(new_prices - old_prices) > _NOISE * np.abs(old_prices)
        revisions += _listing("Revised prices", dates, old_prices, new_prices, changed & ~guessed)
    else:
        # One price changes two returns. A dividend that is adjusted for late changes just its own.
        pairs = revised & np.append(revised[1:], repriced[-1])
        changed |= pairs
        alone = revised & ~pairs & ~np.append(False, pairs[:-1])
        revisions += _listing("Revised prices", dates, old_prices, new_prices, pairs)
        if repriced.sum() > 1 and is_return:
            remarks.append(
                f"The prices up to {dates[repriced][-1]} were rescaled, as after a dividend or a "
                "split."
            )
            remarks += _listing("That changes the return of", dates, before, after, alone)
        else:
            revisions += _listing("Revised outcomes", dates, before, after, alone)
    factors = ratios / (scale if is_rescaled else 1.0)
    chosen = np.flatnonzero(changed & np.isfinite(factors) & (factors != 1))
    prices = {str(dates[at]): float(factors[at]) for at in chosen}
    return Differences(revisions, remarks, dates[gaps > allowed], prices, scale)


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
            found.append(f"Past days were {verb}: {some(list(map(str, dates)))}.")
    return found


def _listing(
    title: str, dates: NDArray[Any], before: Array, after: Array, chosen: NDArray[np.bool_]
) -> list[str]:
    items = [f"{dates[i]} ({before[i]:.7g} is now {after[i]:.7g})" for i in np.flatnonzero(chosen)]
    return [f"{title}: {some(items)}."] if items else []


def some(items: list[str]) -> str:
    """List the last few items, and count the rest."""
    if len(items) <= _SHOWN:
        return ", ".join(items)
    return f"{', '.join(items[-_SHOWN:])}, and {len(items) - _SHOWN:,} more from {items[0]} on"

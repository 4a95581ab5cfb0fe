"""Ranges that are dated a day too early, and so give the next return away.

In some vendors' currency files the "close" is the price at the start of the row's day.
"""

from dataclasses import replace

import numpy as np

from core.plugin import Array, Asset

EARLY_RANGES = (
    "Each row's range or realized variance tells of the next row's return, as when the close is "
    "really the open. That would flatter a backtest, so each is used from the next row on."
)
_FEWEST_DAYS, _YEAR = 40, 250
_STANDARD_ERRORS = 3.0
_MEASURES = ("rv", "bv", "jump")


def has_early_ranges(asset: Asset) -> bool:
    """Say whether, in any year, the range follows the next move's size more than its own day's.

    A vendor may change its ways within a file, so the years are judged one by one.
    """
    rv = asset.columns.get("rv", np.empty(0))
    known = np.flatnonzero(rv[:-1] > 0)
    if len(known) < _FEWEST_DAYS:
        return False
    days = min(len(known), _YEAR)
    starts = np.append(np.arange(0, len(known) - days, days // 2), len(known) - days)
    # The root and the logarithm keep a few wild days from deciding.
    rows, sizes = known[starts[:, None] + np.arange(days)], np.sqrt(np.abs(asset.returns))
    ranges = _standardised(np.log(rv[rows]))
    own, following = ((ranges * _standardised(sizes[rows + k])).mean(axis=1) for k in (0, 1))
    # Where the range tells of neither day, both correlations are noise, which needs more room.
    margin = _STANDARD_ERRORS / np.sqrt(days)
    return bool(((following - own > margin) & (following > 1.5 * margin)).any())


def a_day_later(asset: Asset) -> Asset:
    """Date each range by the return that it belongs to. The last row's is not known yet."""
    columns = {
        name: np.append(np.nan, values[:-1]) if name in _MEASURES else values
        for name, values in asset.columns.items()
    }
    prices = asset.prices
    if prices is not None and prices.bars is not None:
        # The prices in a bar are multiples of a close that was none, so only the volume is kept.
        bars = np.full_like(prices.bars, np.nan)
        bars[1:, -1] = prices.bars[:-1, -1]
        prices = replace(prices, bars=bars)
    return replace(asset, columns=columns, prices=prices)


def _standardised(values: Array) -> Array:
    """Give each row a mean of 0, and a variance of 1 unless it is stale."""
    centred = values - values.mean(axis=1, keepdims=True)
    spread = centred.std(axis=1, keepdims=True)
    return centred / np.where(spread > 1e-9 * np.abs(values).max(), spread, np.inf)

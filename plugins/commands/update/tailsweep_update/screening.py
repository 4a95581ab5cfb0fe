"""Find new data that looks like a broken file, before anything is published from it."""

import re
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array, Asset

from .series import Series

# In logs, this is a fall of 30%. It lies between a crash of 20% and a split of three for two.
_LARGE_MOVE = 0.35
# These count standard deviations. Without a level to compare with, a change must be absurd.
_FOR_RETURNS, _FOR_LEVELS, _FOR_AMOUNTS = 8, 25, 50
_RECENT_DAYS, _FEWEST_DAYS = 500, 30
_LINES_COMPARED, _TAIL_BYTES = 20, 1 << 18


def odd_moves(asset: Asset, series: Series, fresh: NDArray[np.bool_]) -> list[str]:
    """Describe the first of the `fresh` days whose move is too large to be believed unasked."""
    moves, units = series.returns, asset.units
    if units.measure == "simple":
        moves = np.log(np.maximum(1 + moves, 1e-12))
    usual = np.abs(moves[~fresh][-_RECENT_DAYS:])
    if not usual.any():
        return []
    # Unlike the root mean square, this is hardly raised by one broken row that was accepted.
    sigma = 1.25 * usual[usual > 0].mean()
    ratios = np.exp(moves) if units.is_return else _price_ratios(series)
    is_large = ~(np.abs(np.log(ratios)) <= _LARGE_MOVE)
    limit = np.where(np.isnan(ratios), _FOR_AMOUNTS, _FOR_LEVELS)
    is_odd = is_large & (np.abs(moves) > sigma * (_FOR_RETURNS if units.is_return else limit))
    for at in np.flatnonzero(is_odd & fresh & ~series.filled)[:1]:
        move = f"{ratios[at] - 1:+.0%}" if units.is_return else f"{moves[at]:+,.6g}"
        if at and np.isfinite(series.prices[at]):
            move += f", from {series.prices[at - 1]:.7g} to {series.prices[at]:.7g}"
        return [f"The move of {series.dates[at]} is {move}. {_likely_cause(ratios[at])}"]
    return []


def _price_ratios(series: Series) -> Array:
    prices = np.where(series.prices > 0, series.prices, np.nan)
    return prices / np.append(np.nan, prices[:-1])


def _likely_cause(ratio: float) -> str:
    factor = max(ratio, 1 / ratio)
    if factor > 5 and abs(np.log10(factor) - round(np.log10(factor))) < 0.05:
        return "That looks like a slipped decimal point, a cut line or a split."
    if factor < 100 and abs(2 * factor / round(2 * factor) - 1) < 0.05:
        return "That looks like a split for which the earlier prices were not adjusted."
    return "That is far outside the usual moves of this series."


def odd_dates(dates: NDArray[Any], last: Any) -> list[str]:
    """Describe the first date after `last` that the calendar of the earlier ones rules out."""
    if dates.dtype.kind != "M":
        return []
    past = dates[dates <= last][-_RECENT_DAYS:]
    if len(past) < _FEWEST_DAYS:
        return []
    gaps = np.diff(past).astype(int)
    # A week or a month may be dated by its end, and it is already tomorrow in some time zones.
    latest = today() + np.timedelta64(int(np.median(gaps)), "D")
    has_weekends = not np.is_busday(past).all()
    previous = past[-1]
    for day in dates[dates > last]:
        if past[-1] <= latest < day:
            return [f"A row is dated {day}, which is in the future."]
        if (gap := (day - previous).astype(int)) > max(gaps.max() + 7, 1.5 * gaps.max()):
            return [
                f"A row is dated {day}, {gap:,} days after the one before it, where the longest "
                f"recent gap is {gaps.max()}. Its date may be mistyped, or rows may be missing."
            ]
        if not has_weekends and not np.is_busday(day):
            return [f"A row is dated {day}, which is at a weekend, unlike the rows before it."]
        previous = day
    return []


def today() -> np.datetime64:
    return np.datetime64(date.today())


def cut_line(path: Any) -> list[str]:
    """Describe the last line of a text file if it stops short, as after a broken download."""
    if not isinstance(path, str | Path):
        return []
    file = Path(path).expanduser()
    if file.suffix.lower() not in (".csv", ".tsv", ".txt") or not file.is_file():
        return []
    with open(file, "rb") as opened:
        opened.seek(max(file.stat().st_size - _TAIL_BYTES, 0))
        *earlier, last = re.split(r"\r\n|\r|\n", opened.read().decode("latin-1"))
    earlier = earlier[1:][-_LINES_COMPARED:]
    # A footer has no digit at its start, or is unlike the rows in other ways.
    if not earlier or _shape(last[:3]) != _shape(earlier[-1][:3]):
        return []
    separator = next((mark for mark in "\t;," if all(mark in line for line in earlier)), ",")

    def extent(line: str) -> tuple[int, int]:
        decimals = re.search(r"[.,](\d*)\s*$", line.rpartition(separator)[2])
        return line.count(separator), len(decimals[1]) if decimals else 0

    # Numbers that are written in full vary in length, so only a fixed format shows a lost digit.
    usual = {extent(line) for line in earlier}
    if extent(last) >= min(usual) or (len(usual) > 1 and extent(last)[0] >= min(usual)[0]):
        return []
    return [f"The last line of {file.name} seems to be cut short: it ends in '{last[-30:]}'."]


def _shape(text: str) -> str:
    return re.sub(r"[^\W\d]", "a", re.sub(r"\d", "0", text))

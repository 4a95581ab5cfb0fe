"""Dates written as numbers: digits such as 20240131, counts of days, and Unix times."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array, InputError

from . import date_text as text
from .grid import Grid

Stamps = NDArray[Any]
"""datetime64[us] with NaT, or floats with NaN where the "dates" only count."""
_NAT = np.datetime64("NaT", "us")
_DAY_ZERO = {
    "excel": ("1899-12-30", "Excel serials"),
    "excel1904": ("1904-01-01", "Excel serials from 1904"),
    "stata": ("1960-01-01", "days from 1960, as in Stata and SAS"),
    "unix_days": ("1970-01-01", "days from 1970, as in R"),
}
# As an Excel serial this is 1971; as Stata's count of days it is 2031.
_SMALL_SERIAL = 26000


def numeric_form(values: Array, counts: bool) -> str:
    """`counts` says that evenly spaced integers are row numbers, whatever their size."""
    low, high = np.quantile(values, [0.02, 0.98], method="nearest")
    if high > 1e8:
        return "unix"
    if low > 1e6:
        last = values[:5000] % 10000
        return "year last" if np.median(last) > 1700 else "ymd"
    even = len(np.unique(np.diff(np.unique(values)))) <= 1
    if not (even and counts) and (~np.isnat(_from_months(values))).mean() > 0.95:
        return "ym"
    if even and (counts or low < 30000):
        return "number"
    if (
        not even
        and high > max(10100, low + 100)
        and not np.isnat(_from_digits(values, "ymd")).any()
    ):
        return "ymd"
    return "excel" if low >= 3000 and high < 80000 else "number"


def from_numbers(
    grid: Grid, name: str, given: str | None, counts: bool
) -> tuple[Stamps, NDArray[Any] | None]:
    """The stamps, and their offsets from UTC if those are known."""
    values = grid.numbers(name).values
    known = np.isfinite(values) & (np.abs(values) < 9e18)
    if not known.any():
        return np.full(len(values), _NAT), None
    safe = np.where(known, values, 0)
    form = given or numeric_form(values[known], counts)
    offsets = None
    if form == "number":
        return np.where(known & (safe % 1 == 0), values, np.nan), None
    if form in _DAY_ZERO:
        form = given or _day_count(grid, name, values[known])
        known &= (np.abs(safe) < 130000) & ((safe > 0) | (not form.startswith("excel")))
        seconds = np.round(np.where(known, safe, 0) * 86400).astype("m8[s]")
        stamps = np.datetime64(_DAY_ZERO[form][0]) + seconds
        grid.remarks.append(f"dates as {_DAY_ZERO[form][1]}")
    elif form == "unix":
        per_second = _ticks_per_second(values[known], safe)
        known &= np.abs(safe) < 9e9 * per_second
        stamps = np.round(np.where(known, safe, 0) * (1e6 / per_second)).astype("M8[us]")
        offsets = np.zeros(len(values), "m8[us]")
        grid.remarks.append("dates as Unix times")
    elif form == "ym":
        stamps = _from_months(safe)
        grid.remarks.append("dates as months")
    else:
        stamps = _from_digits(
            safe, _day_or_month_first(grid, name) if form == "year last" else form
        )
    return np.where(known, stamps.astype("M8[us]"), _NAT), offsets


def _ticks_per_second(known: Array, values: Array) -> float | Array:
    """One unit for the column; or one for each row, where a vendor changed it midway."""

    def unit(size: Any) -> Any:
        return 1000.0 ** np.searchsorted([5e9, 5e12, 5e15], size, side="right")

    if unit(known.min()) != unit(known.max()) and (known / unit(known)).min() > 3e8:
        # Near 1970 small numbers are natural, but all of these are later than 1979.
        return np.where(values > 0, unit(values), 1.0)
    return float(unit(np.median(np.abs(known))))


def _day_count(grid: Grid, name: str, values: Array) -> str:
    """Programs count days from different starts, and a wrong start moves the weekend."""
    if grid.days_from_1904:
        return "excel1904"

    def weekdays(form: str) -> Array:
        days = np.datetime64(_DAY_ZERO[form][0]) + values.astype(np.int64).astype("m8[D]")
        # Day 0 of the epoch was a Thursday, and the first of these shares is Monday's.
        return np.bincount((days.view(np.int64) + 3) % 7, minlength=7) / len(values)

    def is_working_week(form: str) -> bool:
        shares = weekdays(form)
        return bool(len(values) >= 10 and shares[:5].min() > 0.05 and shares[6] < 0.02)

    small = np.median(values) < _SMALL_SERIAL
    others = ("stata", "unix_days") if small else ("excel1904",)
    likely = [form for form in others if is_working_week(form) and weekdays(form)[5] < 0.02]
    if is_working_week("excel") or not (likely or values.max() < _SMALL_SERIAL):
        return "excel"
    last = int(values.max())
    readings = (
        f"{np.datetime64(_DAY_ZERO[form][0]) + np.timedelta64(last, 'D')} (data.date_format={form})"
        for form in (*(likely or others), "excel")
    )
    reason = " Only the first puts the rows on Monday to Friday." if likely else ""
    raise InputError(
        f"Column '{name}' of {grid.label} counts days, but it is not clear from when. {last} may "
        f"be {' or '.join(readings)}.{reason} Set one of them."
    )


def _from_months(values: Array) -> Stamps:
    """From 202401, or from 2024.01."""
    digits = np.round(values * 100 if (values % 1).any() and values.max() < 1e4 else values)
    year, month = np.divmod(digits.clip(0, 1e6).astype(np.int64), 100)
    return text.from_parts(np.where((year > 1700) & (year < 2100), year, 9999), month, year * 0 + 1)


def _day_or_month_first(grid: Grid, name: str) -> str:
    values = grid.numbers(name).values
    known = np.flatnonzero(np.abs(values) < 1e8)
    dmy, mdy = (np.isnat(_from_digits(values[known], order)).sum() for order in ("dmy", "mdy"))
    if dmy == mdy:
        raise unknown_order(grid, name, known[0])
    return "dmy" if dmy < mdy else "mdy"


def unknown_order(grid: Grid, name: str, position: int) -> InputError:
    return InputError(
        f"{grid.where(position)}: '{grid.cell(name, position)}' may have the day or the month "
        "first, and no other row settles it. Set data.date_format=dmy or data.date_format=mdy."
    )


def _from_digits(values: Array, order: str) -> Stamps:
    digits = values.astype(np.int64)
    if order == "ymd":
        return text.from_parts(digits // 10000, digits // 100 % 100, digits % 100)
    scale = 10000 if np.median(digits) > 1e6 else 100
    first, second = digits // scale // 100, digits // scale % 100
    month, date = (second, first) if order == "dmy" else (first, second)
    return text.from_parts(digits % scale, month, date)

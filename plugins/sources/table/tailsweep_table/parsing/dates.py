"""Find the dates of a table and read them. Times stay as the clock on the wall showed them."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from core.plugin import InputError

from .. import Table
from ..wording import printable, setting
from . import date_text as text
from .cells import Text, Typed
from .date_numbers import Stamps, from_numbers, numeric_form, unknown_order
from .grid import Grid
from .headers import meaning, role_of
from .numbers import is_number

_DAY_NUMBER = re.compile(r"(?:[2-5]\d{4}|(?:19|20)\d{6})(?:[.,]0+)?")
_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def find_date_column(grid: Grid, options: Table) -> str | None:
    if options.date_column is not None:
        if options.date_column.lower() == "none":
            return None
        return grid.find(options.date_column, "data.date_column")
    names = [name for name in grid.cells if name != options.column]
    named = sorted((n for n in names if role_of(n) == "date"), key=lambda n: meaning(n)[1])
    named += [name for name in names if role_of(name) == "time"]
    for name in [*named, *names[:12], *names[-2:]]:
        if holds_dates(grid, name):
            return name
    if spread := _join_parts(grid, "year", "month", "day"):
        return spread
    for name in named:
        if meaning(name) == ("date", 0) and grid.sample(name):
            return name
    for name in named:
        if meaning(name)[1] < 2 and _is_ordered(grid, name):
            return name
    if period := _period_column(grid, named, names):
        return period
    if len(names) > 1 and not role_of(names[0]):
        if _holds_day_numbers(grid, names[0]) or holds_serials(grid, names[0]):
            return names[0]
        if _counts_down(grid, names[0]):
            grid.warnings.append(
                f"The numbers in column '{names[0]}' run downward, but the rows were taken as "
                f"oldest first. If those are their times, set {setting('date_column', names[0])}."
            )
    sample = grid.sample(names[0], 8) if names else []
    if sample and all(re.search(r"(19|20)\d\d", c) and not is_number(c) for c in sample):
        grid.warnings.append(
            f"Column '{names[0]}' may hold dates, but '{printable(sample[-1])}' is no known "
            "spelling. The rows were taken as oldest first."
        )
    return None


def _join_parts(grid: Grid, *wanted: str) -> str | None:
    """Replace columns such as year, month and day by one of dates, and give its name."""
    parts = [grid.match(part) or "" for part in wanted]
    if not all(parts):
        return None
    joined, *others = (grid.cells.pop(part).text().trimmed() for part in parts)
    for other in others:
        joined = joined.joined("-", other)
    name = "-".join(parts)
    grid.cells = {name: joined.replaced("^-+|-+$", ""), **grid.cells}
    return name


def holds_dates(grid: Grid, name: str, months: bool = False) -> bool:
    if isinstance(cells := grid.cells[name], Typed):
        return cells.holds_times
    sample = grid.sample(name, 12)
    return 2 * sum(text.looks_like_date(cell, months) for cell in sample) > len(sample)


def _is_numeric(grid: Grid, name: str) -> bool:
    sample = grid.sample(name, 12)
    return 2 * sum(is_number(c) and not text.looks_like_date(c) for c in sample) > len(sample)


def _is_ordered(grid: Grid, name: str) -> bool:
    """Tells a numeric column of times from a ticker that is spelled like one, such as DAY."""
    if not _is_numeric(grid, name):
        return False
    values = grid.numbers(name).values
    steps = np.diff(values[np.isfinite(values)])
    return bool(max((steps >= 0).mean(), (steps <= 0).mean()) > 0.9) if len(steps) else True


def _period_column(grid: Grid, named: list[str], names: list[str]) -> str | None:
    """Months or years date the rows only if they tell them apart: a contract's month does not."""
    long_form = any(role_of(name) == "symbol" for name in names)

    def tells_apart(*columns: str) -> bool:
        rows = list(zip(*(grid.cells[name][:200].tolist() for name in columns), strict=True))
        return len(set(rows)) > (2 if long_form else 0.9 * len(rows))

    year, month = grid.match("year"), grid.match("month")
    is_part = month and not any(re.search(r"\d{4}", cell) for cell in grid.sample(month, 4))
    if year and month and is_part and tells_apart(year, month):
        return _join_parts(grid, "year", "month")
    for name in [*named, *names[:12]]:
        if holds_dates(grid, name, months=True) and tells_apart(name):
            return name
    for name in named:
        if _is_numeric(grid, name) and tells_apart(name):
            values = grid.numbers(name).values
            in_months = numeric_form(values[np.isfinite(values)], counts=False) == "ym"
            if in_months or (_is_ordered(grid, name) and role_of(name) == "date"):
                return name
    return None


def _holds_day_numbers(grid: Grid, name: str) -> bool:
    if not _is_ordered(grid, name):
        return False
    values = grid.numbers(name).values
    values = values[np.isfinite(values)]
    if len(values) < 3 or (values % 1).any():
        return False
    form, step = numeric_form(values, counts=False), np.median(np.abs(np.diff(values)))
    is_yyyymmdd = form == "ymd" and values.min() > 1e7 and step <= 300
    return form in ("unix", "ym") or is_yyyymmdd or (form in ("ymd", "excel") and step <= 7)


def holds_serials(grid: Grid, name: str) -> bool:
    """Whether a column is a run of days as Excel counts them, or as in 20240131, and no series."""
    sample = grid.sample(name, 4)
    if role_of(name) or not sample or not all(_DAY_NUMBER.fullmatch(cell) for cell in sample):
        return False
    values = grid.numbers(name).values
    values = values[np.isfinite(values)]
    steps = np.diff(values)
    if len(values) < 5 or (values % 1).any() or max((steps > 0).mean(), (steps < 0).mean()) < 0.98:
        return False
    longest = {"excel": 31, "ymd": 131}.get(numeric_form(values, counts=False), 0)
    return bool(np.median(np.abs(steps)) <= longest)


def _counts_down(grid: Grid, name: str) -> bool:
    if not _is_numeric(grid, name):
        return False
    steps = np.diff(grid.numbers(name).values)
    return len(steps) >= 10 and bool((steps < 0).mean() > 0.95)


def read_dates(grid: Grid, name: str, options: Table, counts: bool) -> tuple[Stamps, list[str]]:
    """The stamps and the columns that they came from.

    `counts` says that evenly spaced integers are row numbers, whatever their size.
    """
    cells, offsets = grid.cells[name], None
    if isinstance(cells, Typed) and cells.holds_times:
        moments = cells.values
        stamps = moments.tz_localize(None).as_unit("us").to_numpy()
        if moments.tz is not None:
            offsets = stamps - moments.tz_convert(None).as_unit("us").to_numpy()
    elif _is_numeric(grid, name):
        # The order of day and month may be meant for another column, whose dates are written out.
        is_order = options.date_format in _ORDER_NAMES
        form = None if is_order and holds_serials(grid, name) else options.date_format
        stamps, offsets = from_numbers(grid, name, form, counts)
    else:
        stamps, offsets = _from_text(grid, name, options.date_format)
    used = [name]
    clocks = [n for n in grid.cells if n != name and role_of(n) == "time"]
    if clocks and stamps.dtype.kind == "M":
        used.append(clocks[0])
        stamps = _with_clock(grid, clocks[0], stamps)
    if options.timezone:
        stamps = _in_zone(stamps, offsets, options.timezone, grid.label)
    return stamps, used


def _with_clock(grid: Grid, name: str, stamps: Stamps) -> Stamps:
    times = grid.cells[name].text().trimmed()
    sample = grid.sample(name, 200)
    if sample and all(cell.removesuffix(".0").isdecimal() for cell in sample):
        if max(len(cell.removesuffix(".0")) for cell in sample) <= 4:
            times = times.joined("", times.of(["00"] * len(times)))
    elif not any(":" in cell and not text.looks_like_date(cell) for cell in sample):
        return stamps
    return stamps.astype("M8[D]") + _each(times, text.parse_clock)


def _from_text(grid: Grid, name: str, order: str | None) -> tuple[Stamps, NDArray[Any] | None]:
    cells = grid.cells[name].text()
    if (stamps := cells.plain_stamps()) is not None:
        return stamps, None
    parts = cells.trimmed().parts("(?s)" + text.STAMP)
    spellings, codes = parts["day"].distinct()
    try:
        days, decided = text.parse_days(spellings, order)
    except (text.UnknownOrder, text.MixedSpellings) as doubt:
        at = [int((codes == code).argmax()) for code in doubt.args]
        shown = " and ".join(f"'{grid.cell(name, position)}'" for position in at)
        if isinstance(doubt, text.MixedSpellings):
            raise InputError(
                f"{grid.where(at[0])}: the dates are out of order and spelled in two ways, {shown}."
                " A spreadsheet may have swapped days and months; export the file again."
            ) from None
        raise unknown_order(grid, name, at[0]) from None
    if decided:
        grid.remarks.append(f"dates {_ORDER_NAMES[decided]}")
    clock = _each(parts["clock"], text.parse_clock)
    return days[codes] + clock, _each(parts["zone"], text.parse_offset)


def _each(cells: Text, parse: Callable[[str], np.timedelta64]) -> NDArray[Any]:
    spellings, codes = cells.distinct()
    return np.array([parse(spelling) for spelling in spellings], "m8[us]")[codes]


def _in_zone(stamps: Stamps, offsets: NDArray[Any] | None, zone: str, label: str) -> Stamps:
    if offsets is None or (np.isnat(offsets) & ~np.isnat(stamps)).any():
        raise InputError(
            f"The times in {label} have no UTC offset, so they cannot be converted. Leave out "
            "data.timezone, and give any data.hours by the file's own clock."
        )
    try:
        local = pd.DatetimeIndex(stamps - offsets, tz="UTC").tz_convert(zone)
    except (KeyError, ValueError, OSError):
        raise InputError(f"Unknown data.timezone '{zone}'. Try America/New_York or UTC.") from None
    return local.tz_localize(None).to_numpy()

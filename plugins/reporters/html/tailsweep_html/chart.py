"""A chart as plain data, in the units of what it shows. `svg` and `plotting` draw it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from core.plugin import Array

INK, QUIET, GREY, GRID = "#1c2530", "#56616e", "#a3acb7", "#e6e9ed"
BLUE, AMBER, RED, GREEN = "#1f5a96", "#c98512", "#b3261e", "#4d9468"
SERIES = (BLUE, AMBER, GREEN, "#8a5fa8", "#6b7580")
# Each unit, its days, its round steps, and how many of its labels fit in the room of one year's.
_CALENDAR = (
    ("D", 1.0, (1, 2, 7, 14), 0.67),
    ("M", 30.4, (1, 2, 3, 6), 0.9),
    ("Y", 365.25, (1, 2, 5, 10, 20, 50), 1.0),
)


@dataclass(frozen=True)
class Line:
    x: Array
    y: Array
    colour: str
    width: float = 1.0
    """In points, like all sizes here."""


@dataclass(frozen=True)
class Stems(Line):
    """Upright lines from zero."""


@dataclass(frozen=True)
class Dots(Line):
    """`width` is their diameter."""


@dataclass(frozen=True)
class Boxes:
    """Rectangles; an edge that they share may be a number."""

    left: Any
    right: Any
    bottom: Any
    top: Any
    colour: str
    opacity: float = 1.0

    def edges(self) -> Sequence[Array]:
        return np.broadcast_arrays(*np.atleast_1d(self.left, self.right, self.bottom, self.top))


@dataclass(frozen=True)
class Words:
    """Centred on the point."""

    x: float
    y: float
    text: str
    bold: bool = False


Mark = Line | Boxes | Words


@dataclass(frozen=True)
class Axis:
    low: float
    high: float
    ticks: Mapping[float, str]
    label: str = ""
    dated: bool = False
    """If so, positions are days since 1970, as matplotlib's dates are."""


@dataclass(frozen=True)
class Panel:
    marks: Sequence[Mark]
    """The last lies on top."""
    x: Axis
    y: Axis
    height: float
    title: str = ""
    half: bool = False
    """True if it shares its row with another."""
    grid: bool = True


@dataclass(frozen=True)
class Chart:
    name: str
    """The name of its file."""
    title: str
    panels: Sequence[Panel]
    caption: str
    legend: Mapping[str, str] = field(default_factory=dict)
    """{words: colour}"""

    def rows(self) -> list[list[Panel]]:
        rows: list[list[Panel]] = []
        for panel in self.panels:
            if panel.half and rows and len(rows[-1]) == 1 and rows[-1][0].half:
                rows[-1].append(panel)
            else:
                rows.append([panel])
        return rows


def plain(value: float) -> str:
    return f"{value:.6g}".replace("-", "−")


def percent(value: float) -> str:
    return plain(100 * value) + "%"


def abbreviated(value: float) -> str:
    for size, suffix in ((1e12, "tn"), (1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if abs(value) >= size:
            return plain(value / size) + suffix
    return plain(value)


def number_axis(
    *values: Any,
    most: int = 7,
    spell: Callable[[float], str] = plain,
    whole: bool = False,
    label: str = "",
) -> Axis:
    """Holds all the values, with at most `most` steps of 1, 2 or 5 times a power of ten."""
    every = np.concatenate([np.ravel(np.asarray(part, dtype=float)) for part in values])
    every = every[np.isfinite(every)]
    low, high = (float(every.min()), float(every.max())) if len(every) else (0.0, 1.0)
    if high - low <= 1e-5 * abs(high):
        low, high = low - 0.05 * (abs(low) or 1), high + 0.05 * (abs(high) or 1)
    # A limit of zero is a baseline, and needs no room beyond it.
    margin = 0.04 * (high - low)
    low, high = low - (margin if low else 0), high + (margin if high else 0)
    least = max((high - low) / most, 1 if whole else 0)
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
    ticks = [step * i for i in range(math.ceil(low / step), math.floor(high / step) + 1)]
    return Axis(low, high, {tick: spell(tick) for tick in ticks}, label)


def time_axis(days: pd.Series, most: int = 6) -> Axis:
    """Make an axis of dates, or of row numbers."""
    x = positions(days)
    if days.dtype.kind != "M":
        return number_axis(x, most=most, spell="{:,.0f}".format, whole=True)
    margin = 0.01 * np.ptp(x) or 1
    first, last = float(x.min() - margin), float(x.max() + margin)
    roomy = (
        (unit, step)
        for unit, length, steps, room in _CALENDAR
        for step in steps
        if (last - first) / (step * length) <= room * most
    )
    unit, step = next(roomy, ("Y", 100))
    ends = np.array([first, last + 1]).astype("int64").astype("datetime64[D]")
    every = np.arange(*(ends.astype(f"datetime64[{unit}]") + [0, 1]))
    dates = every[(every.astype("int64") + (1970 if unit == "Y" else 0)) % step == 0]
    ticks = zip(dates.astype("datetime64[D]").astype(float), map(str, dates), strict=True)
    return Axis(first, last, {at: text for at, text in ticks if first <= at <= last}, dated=True)


def positions(days: pd.Series) -> Array:
    if days.dtype.kind == "M":
        return days.dt.tz_localize(None).to_numpy("datetime64[D]").astype(float)
    return days.to_numpy(float)


def steps(x: Array, y: Array, colour: str, width: float) -> Line:
    """Make a line on which each value holds until the next x."""
    return Line(x.repeat(2)[1:], y.repeat(2)[:-1], colour, width)


def shortened(text: Any, most: int) -> str:
    text = str(text)
    return text if len(text) <= most else text[: most - 1] + "…"

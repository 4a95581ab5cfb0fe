"""Figures in one style, as SVG that stays readable when a phone shrinks it."""

import io
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from core.plugin import Array

from .blocks import Picture

INK, GREY, BLUE, AMBER, RED, GREEN = (
    "#1c2530",
    "#a3acb7",
    "#1f5a96",
    "#c98512",
    "#b3261e",
    "#4d9468",
)
SERIES = (BLUE, AMBER, GREEN, "#8a5fa8", "#6b7580")
WIDTH = 540
_BUCKETS = 750
# Each unit, its days, its round steps, and how many of its labels fit in the room of one year's.
_CALENDAR = (
    ("D", 1.0, (1, 2, 7, 14), 0.67),
    ("M", 30.4, (1, 2, 3, 6), 0.9),
    ("Y", 365.25, (1, 2, 5, 10, 20, 50), 1.0),
)
_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "tailsweep",
    "text.parse_math": False,
    "font.size": 8,
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.labelcolor": "#56616e",
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.spines.left": False,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "axes.xmargin": 0.01,
    "axes.formatter.useoffset": False,
    "grid.color": "#e6e9ed",
    "grid.linewidth": 0.5,
    "lines.linewidth": 1.0,
    "xtick.color": GREY,
    "xtick.labelcolor": "#56616e",
    "ytick.labelcolor": "#56616e",
    "xtick.major.pad": 5,
    "ytick.major.size": 0,
}
# Inside an image, a media query measures the image. The margins leave room for the larger type.
_TYPE = (
    b"<style>text{font-family:system-ui,'Segoe UI',Helvetica,Arial,sans-serif!important}"
    b"@media(max-width:600px){text{font-size:10.5px!important}}"
    b"@media(max-width:440px){text{font-size:13.5px!important}}</style>"
)
_NOT_IN_XML = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


@contextmanager
def house_style() -> Iterator[None]:
    """The user's own matplotlib settings neither apply nor change."""
    defaults = {key: mpl.rcParamsDefault[key] for key in mpl.rcParamsDefault if key != "backend"}
    with mpl.rc_context(defaults | _STYLE), warnings.catch_warnings():
        # The browser draws the text, with fonts of its own.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


class Canvas:
    """Laid out by hand, in points: a layout engine would draw everything twice."""

    def __init__(self, title: str, height: float) -> None:
        self.title, self.height = title, height
        self.figure = Figure((WIDTH / 72, height / 72))
        self.write(0, 14, title, size=9.5, weight="bold")

    def write(self, left: float, top: float, text: str, **style: Any) -> None:
        self.figure.text(left / WIDTH, 1 - top / self.height, text, **style)

    def axes(self, top: float, height: float, left: float = 54, right: float = 524) -> Axes:
        bottom = 1 - (top + height) / self.height
        box = (left / WIDTH, bottom, (right - left) / WIDTH, height / self.height)
        axes = self.figure.add_axes(box)
        axes.yaxis.set_major_locator(ticker.MaxNLocator(7 if height > 100 else 3, steps=[1, 2, 5]))
        # Fixed places spare matplotlib from measuring every tick label to find them.
        axes.set_title("", y=1)
        axes.xaxis.set_label_coords(0.5, -21 / height)
        axes.yaxis.set_label_coords(-38 / (right - left), 0.5)
        return axes

    def panel(self, index: int, title: str, top: float = 26, height: float = 62) -> Axes:
        """One of a grid that is two wide; a row takes `height` + 46."""
        row, column = divmod(index, 2)
        left, top = 54 + 270 * column, top + row * (height + 46)
        self.write(left, top + 12, label(title, 30))
        return self.axes(top + 19, height, left, left + 200)

    def legend(self, entries: Mapping[str, str]) -> None:
        """A line under the title, from {words: colour}."""
        left = 0.0
        for words, colour in entries.items():
            self.write(left, 33, "■", color=colour)
            self.write(left + 14, 33, words)
            left += 28 + 7.2 * len(words)

    def picture(self, name: str, caption: str) -> Picture:
        buffer = io.BytesIO()
        metadata = {"Date": None, "Creator": None, "Format": None, "Type": None}
        self.figure.savefig(buffer, format="svg", metadata=metadata)
        svg = buffer.getvalue().replace(b"</svg>", _TYPE + b"</svg>")
        # A hundredth of a point is finer than any printer.
        svg = re.sub(rb"(?m)^([ML] -?\d+\.\d\d)\d*( -?\d+\.\d\d)\d*", rb"\1\2", svg)
        return Picture(name, self.title, svg, caption)


def label(text: Any, most: int) -> str:
    text = _NOT_IN_XML.sub(" ", str(text))
    return text if len(text) <= most else text[: most - 1] + "…"


class Timeline:
    """Dates, or row numbers, as an x axis that several panels can share."""

    def __init__(self, days: pd.Series, most: int = 6) -> None:
        x = positions(days)
        first, last = x.min(), x.max()
        margin = 0.01 * (last - first) or 1
        self.limits = first - margin, last + margin
        if days.dtype.kind != "M":
            ticks = np.asarray(ticker.MaxNLocator(most - 1, integer=True).tick_values(*self.limits))
            labels = [f"{tick:,.0f}" for tick in ticks]
        else:
            ticks, labels = _calendar_ticks(*self.limits, most)
        self.ticks = {t: text for t, text in zip(ticks, labels, strict=True) if self._holds(t)}

    def _holds(self, x: float) -> bool:
        return bool(self.limits[0] <= x <= self.limits[1])

    def apply(self, axes: Axes) -> None:
        axes.set_xticks(list(self.ticks), list(self.ticks.values()))
        axes.set_xlim(self.limits)


def _calendar_ticks(first: float, last: float, most: int) -> tuple[Array, list[str]]:
    ends = np.array([first, last + 1]).astype("int64").astype("datetime64[D]")
    roomy = (
        (unit, step)
        for unit, days, steps, room in _CALENDAR
        for step in steps
        if (last - first) / (step * days) <= room * most
    )
    unit, step = next(roomy, ("Y", 100))
    every = np.arange(*(ends.astype(f"datetime64[{unit}]") + [0, 1]))
    ticks = every[(every.astype("int64") + 1970 * (unit == "Y")) % step == 0]
    return ticks.astype("datetime64[D]").astype(float), [str(tick) for tick in ticks]


def positions(days: pd.Series) -> Array:
    if days.dtype.kind == "M":
        return days.dt.tz_localize(None).to_numpy("datetime64[D]").astype(float)
    return days.to_numpy(float)


def extremes(values: Array) -> NDArray[np.intp]:
    """The rows that draw the same outline as all would: each stretch's lowest and highest."""
    size = -(-len(values) // _BUCKETS)
    if size <= 2:
        return np.arange(len(values))
    stretches = np.pad(values, (0, -len(values) % size), "edge").reshape(-1, size)
    starts = size * np.arange(len(stretches))
    return np.unique([starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)])


def line(axes: Axes, x: Array, y: Any, colour: str, **style: Any) -> None:
    values = np.asarray(y, dtype=float)
    kept = extremes(values)
    axes.plot(x[kept], values[kept], color=colour, **style)


def amounts(money: bool) -> ticker.Formatter:
    """For an axis of returns, or of profit and loss."""

    def spell(value: float, position: int) -> str:
        units = ((1e12, "tn"), (1e9, "bn"), (1e6, "m"), (1e3, "k")) if money else ()
        size, unit = next(
            (u for u in units if abs(value) >= u[0]), (1, "") if money else (0.01, "%")
        )
        return f"{round(value / size, 10) + 0:g}{unit}".replace("-", "−")

    return ticker.FuncFormatter(spell)

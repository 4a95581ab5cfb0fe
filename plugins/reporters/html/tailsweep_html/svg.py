"""Charts as SVG that stays readable when a phone shrinks it.

It is written directly: to import matplotlib and draw with it took longer than many whole jobs.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array

from .chart import GREY, GRID, INK, QUIET, Boxes, Chart, Dots, Mark, Panel, Stems, Words

# In points. The margins leave room for the largest type below.
_WIDTH, _LEFT, _RIGHT, _LETTER = 540, 54, 16, 7.2
_BUCKETS = 750
# Inside an image, a media query measures the image.
_STYLE = (
    "<style>text{font:8px system-ui,'Segoe UI',Helvetica,Arial,sans-serif}"
    ".bold,.title{font-weight:700}.title{font-size:9.5px}"
    "@media(max-width:600px){text,.title{font-size:10.5px}}"
    "@media(max-width:440px){text,.title{font-size:13.5px}}</style>"
)
_NOT_IN_XML = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")


def svg(chart: Chart) -> bytes:
    parts = [_text(0, 14, chart.title, style="title")]
    left = 0.0
    for words, colour in chart.legend.items():
        parts.append(f'<path d="M{left:.1f} 27h6v6h-6z" fill="{colour}"/>')
        parts.append(_text(left + 11, 33, words))
        left += 25 + _LETTER * len(words)
    top = 44.0 if chart.legend else 26.0
    for row in chart.rows():
        top += 17 if any(panel.title for panel in row) else 0
        for column, panel in enumerate(row):
            width = _WIDTH / 2 if panel.half else _WIDTH
            longest = max(map(len, panel.y.ticks.values()), default=0)
            margin = max(_LEFT, 8 + _LETTER * longest)
            frame = _Frame(panel, width * column + margin, width * (column + 1) - _RIGHT, top)
            parts += frame.elements()
        top += row[0].height + (40 if any(panel.x.label for panel in row) else 27)
    size = f'width="{_WIDTH}pt" height="{top:g}pt" viewBox="0 0 {_WIDTH} {top:g}"'
    paper = '<rect width="100%" height="100%" fill="#fff"/>'
    body = "\n".join([_STYLE, paper, *parts])
    return f'<svg xmlns="http://www.w3.org/2000/svg" {size}>\n{body}\n</svg>\n'.encode()


@dataclass(frozen=True)
class _Frame:
    """A panel in its place."""

    panel: Panel
    left: float
    right: float
    top: float

    def x(self, values: Any) -> Any:
        axis = self.panel.x
        return self.left + (self.right - self.left) * (values - axis.low) / (axis.high - axis.low)

    def y(self, values: Any) -> Any:
        axis = self.panel.y
        return self.top + self.panel.height * (axis.high - values) / (axis.high - axis.low)

    def elements(self) -> Iterator[str]:
        panel, bottom = self.panel, self.top + self.panel.height
        if panel.title:
            yield _text(self.left, self.top - 7, panel.title)
        if panel.grid:
            lines = (f"M{self.left:g} {self.y(at):.1f}H{self.right:g}" for at in panel.y.ticks)
            yield _stroke("".join(lines), GRID, 0.5)
            ticks = "".join(f"M{self.x(at):.1f} {bottom:g}v3.5" for at in panel.x.ticks)
            yield _stroke(f"M{self.left:g} {bottom:g}H{self.right:g}{ticks}", GREY, 0.6)
        for at, words in panel.x.ticks.items():
            # A date at the very end of the axis would run off the figure.
            middle = min(self.x(at), _WIDTH - _LETTER * len(words) / 2)
            yield _text(middle, bottom + 15, words, "middle", QUIET)
        for at, words in panel.y.ticks.items():
            yield _text(self.left - 4, self.y(at) + 3, words, "end", QUIET)
        if panel.x.label:
            yield _text((self.left + self.right) / 2, bottom + 30, panel.x.label, "middle", QUIET)
        if panel.y.label:
            label = _text(-(self.top + bottom) / 2, self.left - 34, panel.y.label, "middle", QUIET)
            yield f'<g transform="rotate(-90)">{label}</g>'
        yield from map(self._mark, panel.marks)

    def _mark(self, mark: Mark) -> str:
        if isinstance(mark, Words):
            style = "bold" if mark.bold else ""
            return _text(self.x(mark.x), self.y(mark.y) + 3, mark.text, "middle", style=style)
        if isinstance(mark, Boxes):
            left, right, bottom, top = mark.edges()
            edges = self.x(left), self.y(bottom), self.y(top), self.x(right), self.y(bottom)
            path = _each("M%.2f %.1fV%.1fH%.2fV%.1fz", *edges)
            return f'<path d="{path}" fill="{mark.colour}" fill-opacity="{mark.opacity:g}"/>'
        known = np.flatnonzero(np.isfinite(mark.x) & np.isfinite(mark.y))
        kept = known[extremes(mark.y[known])]
        x, y = self.x(mark.x[kept]), self.y(mark.y[kept])
        if isinstance(mark, Dots):
            return _stroke(_each("M%.1f %.1fh0", x, y), mark.colour, mark.width, "round")
        if isinstance(mark, Stems):
            path = _each(f"M%.1f {self.y(0):.1f}V%.1f", x, y)
        else:
            path = _each("L%.1f %.1f", x, y).replace("L", "M", 1)
        return _stroke(path, mark.colour, mark.width)


def extremes(values: Array) -> NDArray[np.intp]:
    """Give each stretch's lowest and highest row, which draw the same outline as all would."""
    size = -(-len(values) // _BUCKETS)
    if size <= 2:
        return np.arange(len(values))
    stretches = np.pad(values, (0, -len(values) % size), "edge").reshape(-1, size)
    starts = size * np.arange(len(stretches))
    return np.unique([starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1)])


def _each(pattern: str, *columns: Array) -> str:
    rows = np.column_stack(columns)
    return "".join(pattern % tuple(row) for row in rows[np.isfinite(rows).all(axis=1)].tolist())


def _stroke(path: str, colour: str, width: float, ends: str = "butt") -> str:
    pen = f'stroke="{colour}" stroke-width="{width:g}" stroke-linecap="{ends}"'
    return f'<path d="{path}" fill="none" {pen} stroke-linejoin="round"/>'


def _text(
    x: float, y: float, words: str, anchor: str = "start", colour: str = INK, style: str = ""
) -> str:
    place = f'x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"'
    content = escape(_NOT_IN_XML.sub(" ", words))
    return f'<text {place} fill="{colour}" class="{style}">{content}</text>'

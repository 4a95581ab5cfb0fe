"""Charts as matplotlib figures, for a notebook. The report itself never imports this."""

from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .chart import GRID, Boxes, Chart, Dots, Mark, Panel, Stems, Words

_INCHES_WIDE, _POINTS_AN_INCH = 9, 60
# Names come from the user's files, and a dollar sign in one starts no formula.
_LITERAL: dict[str, Any] = {"parse_math": False}


def draw(chart: Chart, ax: Axes | None = None) -> Figure:
    """Draw a new figure, or draw the chart's first panel in `ax` if that is given."""
    if ax is not None:
        _panel(chart.panels[0], ax)
        ax.set_title(chart.title, **_LITERAL)
    else:
        rows = chart.rows()
        heights = [row[0].height + 40 for row in rows]
        size = _INCHES_WIDE, (sum(heights) + 20) / _POINTS_AN_INCH
        figure = pyplot.figure(figsize=size, layout="constrained")
        cells = figure.add_gridspec(len(rows), 2, height_ratios=heights)
        for i, row in enumerate(rows):
            for j, panel in enumerate(row):
                _panel(panel, figure.add_subplot(cells[i, j] if panel.half else cells[i, :]))
        figure.suptitle(chart.title, **_LITERAL)
        ax = figure.axes[0]
    if chart.legend:
        keys = [Patch(color=colour, label=words) for words, colour in chart.legend.items()]
        ax.legend(handles=keys, ncols=len(keys), frameon=False)
    whole = ax.figure.figure
    assert isinstance(whole, Figure)
    return whole


def _panel(panel: Panel, ax: Axes) -> None:
    for order, mark in enumerate(panel.marks, 2):
        _mark(mark, ax, order)
    for axis, scale in ((ax.xaxis, panel.x), (ax.yaxis, panel.y)):
        if scale.dated:
            axis.axis_date()
        axis.set_ticks(list(scale.ticks), list(scale.ticks.values()), **_LITERAL)
        axis.set_label_text(scale.label)
    ax.set(xlim=(panel.x.low, panel.x.high), ylim=(panel.y.low, panel.y.high))
    ax.set_title(panel.title, **_LITERAL)
    ax.spines[["top", "right"]].set_visible(False)
    if panel.grid:
        ax.grid(axis="y", color=GRID)


def _mark(mark: Mark, ax: Axes, zorder: int) -> None:
    if isinstance(mark, Words):
        weight = "bold" if mark.bold else "normal"
        ax.text(mark.x, mark.y, mark.text, ha="center", va="center", weight=weight, zorder=zorder)
        return
    style: dict[str, Any] = {"color": mark.colour, "zorder": zorder}
    if isinstance(mark, Boxes):
        left, right, bottom, top = mark.edges()
        corners = np.array([[left, bottom], [left, top], [right, top], [right, bottom]])
        boxes = list(corners.transpose(2, 0, 1))
        ax.add_collection(PolyCollection(boxes, alpha=mark.opacity, linewidth=0, **style))
    elif isinstance(mark, Dots):
        ax.plot(mark.x, mark.y, "o", markersize=mark.width, markeredgewidth=0, **style)
    elif isinstance(mark, Stems):
        ax.vlines(mark.x, 0, mark.y, linewidth=mark.width, **style)
    else:
        ax.plot(mark.x, mark.y, linewidth=mark.width, **style)

"""The figures of `diagnose`."""

from dataclasses import replace

import numpy as np
import pandas as pd

from core.plugin import View

from .chart import (
    AMBER,
    BLUE,
    GREY,
    INK,
    Boxes,
    Chart,
    Dots,
    Line,
    Mark,
    Panel,
    Stems,
    abbreviated,
    number_axis,
)

_LAWS = {"normal": AMBER, "fitted": BLUE}
_LOWEST_DENSITY = 1e-4


def correlograms(name: str, title: str, table: pd.DataFrame, caption: str) -> Chart:
    panels = []
    for series, found in table.groupby("series", sort=False):
        band, lags = float(found["band"].iloc[0]), found["lag"].to_numpy(float)
        x = number_axis(0, lags, most=5, whole=True)
        y = number_axis(found["acf"], found["pacf"], -2 * band, 2 * band, most=4)
        for kind in ("acf", "pacf"):
            marks: list[Mark] = [
                Boxes(x.low, x.high, -band, band, GREY, 0.35),
                Stems(lags, found[kind].to_numpy(float), BLUE, 2),
            ]
            panels.append(Panel(marks, x, y, 58, f"{kind.upper()} of {series}", half=True))
    caption += " Lags are in days. Without dependence, 95% of the bars would stay in the grey band."
    return Chart(name, title, panels, caption)


def realized_histograms(view: View, table: pd.DataFrame, title: str, caption: str) -> Chart:
    units = view.units
    name, scale = ("percent", 1e4) if units.is_return else (units.name or "the data's units", 1)
    panels = [
        _histogram(table[table["series"] == "RV"], f"RV, in {name} squared", 112, scale),
        _histogram(table[table["series"] == "log RV"], "log RV", 112),
    ]
    legend = {"data": GREY, "normal density": AMBER}
    return Chart("realized_histograms", title, panels, caption, legend)


def residual_law(bins: pd.DataFrame, qq: pd.DataFrame, caption: str) -> Chart:
    residuals = qq["residual"].to_numpy(float)
    x = number_axis(qq[list(_LAWS)], most=6, label="the distribution's quantile")
    y = number_axis(residuals, label="residual")
    diagonal = np.array([max(x.low, y.low), min(x.high, y.high)])
    marks = [
        Line(diagonal, diagonal, GREY, 0.7),
        *(Dots(qq[law].to_numpy(float), residuals, colour, 2.4) for law, colour in _LAWS.items()),
    ]
    panels = [
        _histogram(bins, "Histogram and density", 156),
        Panel(marks, x, y, 156, "QQ plot", half=True),
    ]
    legend = {"residuals": GREY, "fitted distribution": BLUE, "normal": AMBER}
    title = "Standardised residuals against the fitted distribution"
    return Chart("residuals", title, panels, caption, legend)


def kernel_density(bins: pd.DataFrame, caption: str) -> Chart:
    centres = ((bins["left"] + bins["right"]) / 2).to_numpy(float)
    x = number_axis(centres, most=6, label="residual")
    colours = {"kernel": INK, **_LAWS}
    plain = [Line(centres, bins[name].to_numpy(float), colour) for name, colour in colours.items()]
    logs = [
        replace(line, y=np.log10(np.where(line.y >= _LOWEST_DENSITY, line.y, np.nan)))
        for line in plain
    ]
    powers = number_axis(*(line.y for line in logs), whole=True, spell=lambda n: f"{10**n:g}")
    panels = [
        Panel(plain, x, number_axis(0, *(line.y for line in plain)), 156, "Density", half=True),
        Panel(logs, x, powers, 156, "On a log scale", half=True),
    ]
    legend = {"kernel density": INK, "fitted distribution": BLUE, "normal": AMBER}
    return Chart(
        "kernel_density", "The fitted distribution over the kernel density", panels, caption, legend
    )


def _histogram(bins: pd.DataFrame, title: str, height: float, scale: float = 1) -> Panel:
    left, right = (scale * bins[side].to_numpy(float) for side in ("left", "right"))
    density = bins["density"].to_numpy(float) / scale
    curves = [
        Line((left + right) / 2, bins[law].to_numpy(float) / scale, colour)
        for law, colour in _LAWS.items()
    ]
    x = number_axis(left, right, most=6, spell=abbreviated)
    y = number_axis(0, density, *(curve.y for curve in curves))
    return Panel([Boxes(left, right, 0, density, GREY, 0.7), *curves], x, y, height, title, True)

"""The figures of `diagnose`."""

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from .blocks import Picture
from .canvas import AMBER, BLUE, GREY, Canvas


def correlograms(name: str, title: str, table: pd.DataFrame, caption: str) -> Picture:
    groups = list(table.groupby("series", sort=False))
    canvas = Canvas(title, 24 + 104 * len(groups))
    for row, (series, found) in enumerate(groups):
        band = float(found["band"].iloc[0])
        reach = np.array([*found["acf"], *found["pacf"], -2 * band, 2 * band])
        for column, kind in enumerate(("acf", "pacf")):
            axes = canvas.panel(2 * row + column, f"{kind.upper()} of {series}", height=58)
            axes.axhspan(-band, band, color=GREY, alpha=0.35, linewidth=0)
            axes.vlines(found["lag"], 0, found[kind], color=BLUE, linewidth=2)
            axes.set_ylim(1.1 * np.nanmin(reach), 1.1 * np.nanmax(reach))
            axes.set_xlim(0, found["lag"].max() + 1)
            axes.xaxis.set_major_locator(ticker.MaxNLocator(4, integer=True, steps=[1, 2, 5]))
    band_text = (
        " Lags are in days. Without dependence, 95% of the bars would stay in the grey band."
    )
    return canvas.picture(name, caption + band_text)


def realized_histograms(table: pd.DataFrame, title: str, caption: str) -> Picture:
    canvas = Canvas(title, 196)
    for i, (series, heading) in enumerate((("RV", "RV, in percent squared"), ("log RV", "log RV"))):
        bins = table[table["series"] == series]
        axes = canvas.panel(i, heading, top=40, height=112)
        _histogram(axes, bins, 1e4 if series == "RV" else 1)
    canvas.legend({"data": GREY, "normal density": AMBER})
    return canvas.picture("realized_histograms", caption)


def residual_law(bins: pd.DataFrame, qq: pd.DataFrame, caption: str) -> Picture:
    canvas = Canvas("Standardised residuals against the fitted law", 256)
    canvas.legend({"residuals": GREY, "fitted law": BLUE, "normal": AMBER})
    _histogram(canvas.panel(0, "Histogram and density", top=40, height=156), bins)
    axes = canvas.panel(1, "QQ plot", top=40, height=156)
    for law, colour in (("normal", AMBER), ("fitted", BLUE)):
        axes.plot(qq[law], qq["residual"], "o", color=colour, markersize=2.4, markeredgewidth=0)
    axes.axline((0, 0), slope=1, color=GREY, linewidth=0.7, zorder=1)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5]))
    axes.set_xlabel("the law's quantile")
    axes.set_ylabel("residual")
    return canvas.picture("residuals", caption)


def _histogram(axes: Axes, bins: pd.DataFrame, unit: float = 1) -> None:
    edges = unit * np.append(bins["left"], bins["right"].iloc[-1])
    axes.stairs(bins["density"] / unit, edges, fill=True, color=GREY, alpha=0.7)
    for law, colour in (("normal", AMBER), ("fitted", BLUE)):
        axes.plot((edges[1:] + edges[:-1]) / 2, bins[law] / unit, color=colour)
    axes.xaxis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 5]))

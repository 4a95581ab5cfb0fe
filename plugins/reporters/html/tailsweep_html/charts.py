"""The figures of forecasts, backtests and sweeps."""

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.colors import LinearSegmentedColormap

from .blocks import Picture
from .canvas import (
    AMBER,
    BLUE,
    GREEN,
    GREY,
    INK,
    RED,
    SERIES,
    Canvas,
    Timeline,
    amounts,
    extremes,
    label,
    line,
    positions,
)
from .subject import Subject, has
from .wording import share

_ZONES = {"green": GREEN, "yellow": "#e3b23c", "red": RED}
_MOST_PARAMETERS = 10


def var_and_hits(subject: Subject, forecasts: pd.DataFrame, level: float) -> Picture:
    outcome = "Profit and loss" if subject.money else "Returns"
    canvas = Canvas(f"{outcome} against the {share(level)} VaR", 222)
    axes, x = canvas.axes(44, 154), positions(forecasts["date"])
    returns, var = (forecasts[name].to_numpy(float) for name in ("return", f"var_{level:g}"))
    legend = {outcome.lower(): GREY, "VaR": BLUE}
    line(axes, x, returns, GREY, linewidth=0.5 if len(x) > 400 else 0.9)
    if has(forecasts, f"es_{level:g}"):
        line(axes, x, forecasts[f"es_{level:g}"], AMBER, linewidth=0.7)
        legend["ES"] = AMBER
    line(axes, x, var, BLUE)
    hits = np.flatnonzero(returns < var)
    marked = hits[extremes(returns[hits])]
    size = 4.2 if len(marked) < 150 else 2.2
    axes.plot(x[marked], returns[marked], "o", color=RED, markersize=size, markeredgewidth=0)
    canvas.legend(legend | {f"hits ({len(hits):,})": RED})
    Timeline(forecasts["date"]).apply(axes)
    axes.yaxis.set_major_formatter(amounts(subject.money))
    caption = (
        "A hit is an outcome below its VaR. Correct forecasts are hit on "
        f"{share(level)} of days, at random; these were on {len(hits) / len(var):.2%}."
    )
    if subject.horizon > 1:
        caption += (
            f" The {subject.horizon}-day outcomes overlap, so their hits come in runs. The tests "
            "use only outcomes that do not overlap."
        )
    if len(marked) < len(hits):
        caption += " Where hits crowd, the extremes are marked."
    return canvas.picture(f"var_{level:g}", caption)


def volatilities(paths: dict[str, pd.DataFrame], money: bool, caption: str) -> Picture:
    """From {short name: its dates and sigmas}; the first is drawn on top."""
    canvas = Canvas("Volatility", 190)
    axes = canvas.axes(44, 122) if len(paths) > 1 else canvas.axes(26, 140)
    legend = {}
    for i, ((name, path), colour) in enumerate(zip(paths.items(), SERIES, strict=False)):
        style = {"linewidth": 0.7 if i else 1.0, "zorder": 3 - i / 10}
        line(axes, positions(path["date"]), path["sigma"], colour, **style)
        legend[label(name, 75 // len(paths) - 4)] = colour
    if len(paths) > 1:
        canvas.legend(legend)
    Timeline(next(iter(paths.values()))["date"]).apply(axes)
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_formatter(amounts(money))
    return canvas.picture("volatility", caption)


def traffic_light(rolling: pd.DataFrame, level: float, caption: str) -> Picture:
    canvas = Canvas(f"Rolling count of hits at {share(level)}", 160)
    axes = canvas.axes(44, 92)
    changes = rolling["hits"].diff().ne(0).to_numpy(copy=True)
    changes[-1] = True
    steps = rolling[changes]
    x, hits = positions(steps["date"]), steps["hits"].to_numpy(float)
    for zone, colour in _ZONES.items():
        inside = hits * (steps["zone"] == zone).to_numpy()
        axes.fill_between(x, inside, step="post", color=colour, alpha=0.6, linewidth=0)
    axes.step(x, hits, where="post", color=INK, linewidth=0.7 if len(x) < 300 else 0.2)
    canvas.legend({f"{zone} zone": colour for zone, colour in _ZONES.items()})
    Timeline(rolling["date"]).apply(axes)
    axes.set_ylim(0, hits.max() * 1.05 + 1)
    axes.yaxis.set_major_locator(ticker.MaxNLocator(4, integer=True))
    return canvas.picture("traffic_light", caption)


def hit_sizes(subject: Subject, forecasts: pd.DataFrame, level: float) -> Picture:
    """With their autocorrelations, where the result has them."""
    acf = subject.table("hit_size_acf")
    acf = acf[np.isclose(acf["level"], level)] if has(acf, "acf") else pd.DataFrame()
    canvas = Canvas(f"Size of the hits at {share(level)}", 132 if acf.empty else 242)
    axes = canvas.axes(26, 82)
    sizes = (forecasts["return"] - forecasts[f"var_{level:g}"]).to_numpy(float)
    hits = np.flatnonzero(sizes < 0)
    hits = hits[extremes(sizes[hits])]
    stems = np.column_stack([np.zeros(len(hits)), sizes[hits], np.full(len(hits), np.nan)])
    axes.plot(positions(forecasts["date"])[hits].repeat(3), stems.ravel(), color=RED)
    axes.set_ylim(top=0)
    Timeline(forecasts["date"]).apply(axes)
    axes.yaxis.set_major_formatter(amounts(subject.money))
    caption = "How far each hit fell below its VaR."
    if not acf.empty:
        for i, name in enumerate(("acf", "pacf")):
            panel = canvas.panel(i, f"{name.upper()} by lag", top=136)
            panel.bar(acf["lag"], acf[name], 0.5, color=BLUE)
            # Left to itself, the axis would make a correlation of 0.003 look tall.
            reach = max(0.25, 1.1 * acf[["acf", "pacf"]].abs().max(axis=None))
            panel.set_ylim(-reach, reach)
            panel.xaxis.set_major_locator(ticker.MaxNLocator(4, integer=True))
        caption += (
            " Tall bars mean that large hits follow one another; some of that is natural in "
            "volatile spells, which the hit_size test allows for."
        )
    return canvas.picture("hit_sizes", caption)


def parameters(table: pd.DataFrame, names: list[str]) -> Picture:
    shown = names[:_MOST_PARAMETERS]
    canvas = Canvas("Estimates at each refit", 24 + 92 * -(-len(shown) // 2))
    timeline, x = Timeline(table["date"], most=3), positions(table["date"])
    for i, name in enumerate(shown):
        axes = canvas.panel(i, name, height=46)
        line(axes, x, table[name], BLUE, drawstyle="steps-post", linewidth=0.8)
        axes.yaxis.set_major_formatter(lambda y, _: f"{round(y, 12):.4g}".replace("-", "−"))
        timeline.apply(axes)
    caption = (
        "Parameters are for percent returns. Slow drift is normal as the window moves; jumps, or "
        "long stays at a bound, mean that the data pins an estimate down poorly."
    )
    if len(shown) < len(names):
        caption += f" The other {len(names) - len(shown)} are in parameters.csv."
    return canvas.picture("parameters", caption)


def heat_map(name: str, gaps: pd.DataFrame, caption: str) -> Picture:
    """`gaps` holds shares by which scores trail the winner's."""
    rows, columns = gaps.shape
    title = label(f"{gaps.index.name} (rows) by {gaps.columns.name}", 62)
    canvas = Canvas(title, 48 + 21 * rows)
    names = [label(row, 24) for row in gaps.index]
    left = 12 + 7 * max(map(len, names))
    width = min(110, (538 - left) / columns)
    axes = canvas.axes(44, 21 * rows, left, left + width * columns)
    axes.set_axis_off()
    values = gaps.to_numpy(float)
    # One hopeless setting should not wash out the differences among the rest.
    worst = max(float(np.nanquantile(values, 0.9)), 0.01)
    shades = LinearSegmentedColormap.from_list("gap", ["#6fa3d6", "#c3d8ec", "#f1f5f9"])
    axes.pcolormesh(values[::-1], cmap=shades, vmin=0, vmax=worst, edgecolor="white", linewidth=1)
    for j, column in enumerate(gaps.columns):
        canvas.write(left + width * (j + 0.5), 38, label(column, int(width / 6.8)), ha="center")
    for i, row in enumerate(names):
        top = 58 + 21 * i
        canvas.write(left - 6, top, row, ha="right")
        for j in np.flatnonzero(np.isfinite(values[i])).tolist():
            gap = values[i, j]
            text = "best" if gap == 0 else f"+{gap:.1%}" if gap < 1 else f"+{gap:.0%}"
            weight = "bold" if gap == 0 else "normal"
            canvas.write(left + width * (j + 0.5), top, text, ha="center", weight=weight)
    return canvas.picture(name, caption)

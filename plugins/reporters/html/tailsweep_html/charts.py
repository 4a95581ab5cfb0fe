"""The figures of forecasts, backtests and sweeps."""

import numpy as np
import pandas as pd

from core.plugin import Array, View

from .chart import (
    AMBER,
    BLUE,
    GREEN,
    GREY,
    INK,
    RED,
    SERIES,
    Axis,
    Boxes,
    Chart,
    Dots,
    Line,
    Mark,
    Panel,
    Stems,
    Words,
    abbreviated,
    number_axis,
    percent,
    positions,
    shortened,
    steps,
    time_axis,
)
from .spelling import beyond, has, in_units, share, var_level

_ZONES = {"green": GREEN, "yellow": "#e3b23c", "amber": "#e3b23c", "red": RED}
_MOST_PARAMETERS = 10
# From the best score to the worst, as red, green and blue.
_SHADES = np.array([(111, 163, 214), (195, 216, 236), (241, 245, 249)])


def amount_axis(view: View, *values: Array | float, most: int = 7) -> Axis:
    """Make an axis for outcomes, VaR and the like, in the series' own units."""
    spell = percent if view.units.is_return else abbreviated
    return number_axis(*values, most=most, spell=spell)


def var_and_hits(view: View, forecasts: pd.DataFrame, level: float) -> Chart:
    x, outcomes = positions(forecasts["date"]), forecasts["return"].to_numpy(float)
    var = forecasts[f"var_{level:g}"].to_numpy(float)
    legend = {view.says("outcomes"): GREY, "VaR": BLUE}
    lines = [Line(x, outcomes, GREY, 0.5 if len(x) > 400 else 0.9), Line(x, var, BLUE)]
    if has(forecasts, f"es_{level:g}"):
        lines.insert(1, Line(x, forecasts[f"es_{level:g}"].to_numpy(float), AMBER, 0.7))
        legend["ES"] = AMBER
    if len(x) == 1:
        # A line through one point would not show.
        lines = [Dots(line.x, line.y, line.colour, 4.2) for line in lines]
    hits = view.hits()[level]
    lines.append(Dots(x[hits], outcomes[hits], RED, 4.2 if hits.sum() < 150 else 2.2))
    legend[f"exceptions ({hits.sum():,})"] = RED
    caption = (
        f"An exception is an outcome {beyond(view)} its VaR. A correct {var_level(level)} VaR has "
        f"them on {share(level)} of days, at random; this one, on "
        f"{hits.sum() / max(view.days_at_risk(), 1):.2%}."
    )
    if view["horizon"] > 1:
        caption += (
            f" The {view['horizon']}-day outcomes overlap, so their exceptions come in runs. The "
            "tests compare only outcomes that do not overlap."
        )
    y = amount_axis(view, *(line.y for line in lines))
    panel = Panel(lines, time_axis(forecasts["date"]), y, 154)
    upper = " of the upper tail" if view.units.tail == "upper" else ""
    noun = view.says("outcomes").capitalize()
    title = f"{noun} against the {var_level(level)} VaR{upper}{in_units(view)}"
    return Chart(f"var_{level:g}", title, [panel], caption, legend)


def volatilities(view: View, paths: dict[str, pd.DataFrame], caption: str) -> Chart:
    """Draw each path of dates and sigmas under its short name. The first is drawn on top."""
    lines: list[Line] = []
    legend = {}
    for (name, path), colour in zip(paths.items(), SERIES, strict=False):
        sigma = path["sigma"].to_numpy(float)
        lines.insert(0, Line(positions(path["date"]), sigma, colour, 0.7 if lines else 1.0))
        legend[shortened(name, 75 // len(paths) - 4)] = colour
    y = amount_axis(view, 0, *(line.y for line in lines))
    panel = Panel(lines, time_axis(next(iter(paths.values()))["date"]), y, 130)
    title = f"Volatility{in_units(view)}"
    return Chart("volatility", title, [panel], caption, legend if len(paths) > 1 else {})


def traffic_light(rolling: pd.DataFrame, level: float, caption: str) -> Chart:
    changes = rolling["hits"].diff().ne(0).to_numpy(copy=True)
    changes[-1] = True
    x, hits = positions(rolling["date"])[changes], rolling["hits"].to_numpy(float)[changes]
    zones = rolling["zone"].to_numpy()[changes][:-1]
    marks: list[Mark] = []
    for zone, colour in _ZONES.items():
        inside = zones == zone
        marks.append(Boxes(x[:-1][inside], x[1:][inside], 0, hits[:-1][inside], colour, 0.6))
    marks.append(steps(x, hits, INK, 0.7 if len(x) < 300 else 0.2))
    y = number_axis(0, hits + 1, most=4, whole=True)
    middle = "amber" if (rolling["zone"] == "amber").any() else "yellow"
    legend = {f"{zone} zone": _ZONES[zone] for zone in ("green", middle, "red")}
    panel = Panel(marks, time_axis(rolling["date"]), y, 92)
    title = f"Rolling count of exceptions to the {var_level(level)} VaR"
    return Chart("traffic_light", title, [panel], caption, legend)


def hit_sizes(view: View, forecasts: pd.DataFrame, level: float) -> Chart:
    """Draw the sizes of the hits, and their autocorrelations if the result has them."""
    hits = view.hits()[level]
    sizes = (forecasts["return"] - forecasts[f"var_{level:g}"]).to_numpy(float)[hits]
    stems = Stems(positions(forecasts["date"])[hits], sizes, RED)
    y = amount_axis(view, 0, sizes, most=4)
    panels = [Panel([stems], time_axis(forecasts["date"]), y, 82)]
    caption = f"How far each exception was {beyond(view)} its VaR."
    acf = view.table("hit_size_acf")
    acf = acf[np.isclose(acf["level"], level)] if has(acf, "acf") else pd.DataFrame()
    if not acf.empty:
        lags = acf["lag"].to_numpy(float)
        x = number_axis(0, lags + 0.5, most=5, whole=True)
        # Left to itself, the axis would make a correlation of 0.003 look tall.
        reach = max(0.25, acf[["acf", "pacf"]].abs().max(axis=None))
        y = number_axis(-reach, reach, most=4)
        for name in ("acf", "pacf"):
            bars = Boxes(lags - 0.25, lags + 0.25, 0, acf[name].to_numpy(float), BLUE)
            panels.append(Panel([bars], x, y, 62, f"{name.upper()} by lag", half=True))
        caption += (
            " Tall bars mean that large exceptions follow one another; some of that is natural in "
            "volatile spells, and the test of their sizes allows for it."
        )
    title = f"Size of the exceptions to the {var_level(level)} VaR{in_units(view)}"
    return Chart("hit_sizes", title, panels, caption)


def parameters(view: View, table: pd.DataFrame, names: list[str]) -> Chart:
    shown = names[:_MOST_PARAMETERS]
    time, x = time_axis(table["date"], most=3), positions(table["date"])
    panels = []
    for name in shown:
        values = table[name].to_numpy(float, na_value=np.nan)
        line, y = steps(x, values, BLUE, 0.8), number_axis(values, most=4)
        panels.append(Panel([line], time, y, 46, shortened(name, 30), half=True))
    caption = (
        f"Parameters are for {view.says('modelled')}. Slow drift is normal as the window moves; "
        "jumps, or long stays at a bound, mean that the data pins an estimate down poorly."
    )
    if len(shown) < len(names):
        caption += f" The other {len(names) - len(shown)} are in parameters.csv."
    return Chart("parameters", "Estimates at each refit", panels, caption)


def heat_map(name: str, gaps: pd.DataFrame, caption: str) -> Chart:
    """`gaps` holds shares by which scores trail the winner's."""
    rows, columns = gaps.shape
    values = gaps.to_numpy(float)
    # One hopeless setting should not wash out the differences among the rest.
    worst = max(float(np.nanquantile(values, 0.9)), 0.01)
    marks: list[Mark] = []
    for row, column in np.argwhere(np.isfinite(values)).tolist():
        gap = values[row, column]
        shade = (round(np.interp(gap / worst, [0, 0.5, 1], part)) for part in _SHADES.T)
        colour = "#{:02x}{:02x}{:02x}".format(*shade)
        text = "best" if gap == 0 else f"+{gap:.1%}" if gap < 1 else f"+{gap:.0%}"
        marks.append(Boxes(column - 0.495, column + 0.495, -row - 0.475, -row + 0.475, colour))
        marks.append(Words(column, -row, text, bold=gap == 0))
    room = max(columns, 3)
    across = {float(i): shortened(text, 54 // room) for i, text in enumerate(gaps.columns)}
    down = {float(-i): shortened(text, 24) for i, text in enumerate(gaps.index)}
    x, y = Axis(-0.5, room - 0.5, across), Axis(0.5 - rows, 0.5, down)
    title = shortened(f"{gaps.index.name} (rows) by {gaps.columns.name}", 62)
    return Chart(name, title, [Panel(marks, x, y, 21 * rows, grid=False)], caption)

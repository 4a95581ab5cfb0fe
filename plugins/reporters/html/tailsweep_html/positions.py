"""A portfolio's positions: exposures, contributions, diversification and correlations."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from core.plugin import View

from .blocks import Block, Cell, Facts, Row, Section, Table, Text
from .chart import (
    BLUE,
    GREEN,
    GREY,
    INK,
    SERIES,
    Axis,
    Boxes,
    Chart,
    Line,
    Mark,
    Panel,
    abbreviated,
    number_axis,
    percent,
    positions,
    shortened,
    time_axis,
)
from .spelling import cell, counted, number, typeset, var_level

_MOST_BARS = 12
_LINE_COLOURS = (*SERIES, "#3aa0a8")


def money(view: View, amounts: pd.Series) -> Callable[[float], Cell]:
    """Give a function that writes amounts with the decimals that the largest of these needs."""
    return partial(cell, spec=view.money_format(amounts))


def position_sections(view: View) -> list[Section]:
    table = view.table("contributions")
    if table.empty:
        return []
    table = table[table["exposure"] != 0]
    level = table["level"].min()
    held = table[table["level"] == level].sort_values("var_amount", ascending=False)
    blocks: list[Block] = [_exposures(view, held)]
    if len(held) > 1:
        blocks += [Text(typeset(view.says("contributions"))), _bars(view, held, level)]
    blocks.append(_positions(view, held, level))
    if len(held) > 1:
        blocks.append(_diversification(view, table))
    if not (correlations := view.table("correlations")).empty:
        blocks.append(_correlations(correlations))
    return [Section("Where the risk comes from", blocks)]


def _exposures(view: View, held: pd.DataFrame) -> Facts:
    exposure = held["exposure"]
    spell, long, short = money(view, exposure), exposure[exposure > 0], exposure[exposure < 0]
    return Facts(
        [
            (f"Long, {counted(len(long), 'position')}", spell(long.sum()).text),
            (f"Short, {counted(len(short), 'position')}", spell(short.sum()).text),
            ("Net exposure", spell(exposure.sum()).text),
            ("Gross exposure", spell(exposure.abs().sum()).text),
        ]
    )


def _bars(view: View, held: pd.DataFrame, level: float) -> Chart:
    shown = held[held.index.isin(held["var_amount"].abs().nlargest(_MOST_BARS).index)]
    amounts, alone = (shown[c].to_numpy(float) for c in ("var_amount", "standalone_var_amount"))
    rows, adds = -np.arange(len(shown), dtype=float), amounts >= 0
    marks: list[Mark] = [
        Boxes(0, alone, rows - 0.36, rows - 0.14, GREY),
        Boxes(0, amounts[adds], rows[adds] - 0.1, rows[adds] + 0.36, BLUE),
        Boxes(0, amounts[~adds], rows[~adds] - 0.1, rows[~adds] + 0.36, GREEN),
        Line(np.zeros(2), np.array([rows[-1] - 0.6, 0.6]), INK, 0.6),
    ]
    names = {row: shortened(name, 14) for row, name in zip(rows, shown["asset"], strict=True)}
    in_shares = view.money_format(held["var_amount"]).endswith("%")
    x = number_axis(0, amounts, alone, most=6, spell=percent if in_shares else abbreviated)
    panel = Panel(marks, x, Axis(rows[-1] - 0.6, 0.6, names), 17 * len(rows) + 8, grid=False)
    legend = (
        {"contribution": BLUE} | ({} if adds.all() else {"hedge": GREEN}) | {"stand-alone": GREY}
    )
    caption = (
        "The contributions add up to the portfolio's VaR. The thin bar is the stand-alone VaR."
    )
    if len(shown) < len(held):
        rest = money(view, held["var_amount"])(held["var_amount"].sum() - amounts.sum()).text
        caption += f" These are the largest; the other {len(held) - len(shown):,} make {rest}."
    return Chart(
        "contributions", f"Contributions to the {var_level(level)} VaR", [panel], caption, legend
    )


def _positions(view: View, held: pd.DataFrame, level: float) -> Table:
    size, risk = money(view, held["exposure"]), money(view, held["var_amount"])
    rows = [
        Row(
            [
                str(row["asset"]),
                size(row["exposure"]),
                risk(row["var_amount"]),
                cell(row["var_share"], "z.1%"),
                risk(row["es_amount"]),
                risk(row["standalone_var_amount"]),
                risk(row["var_change_if_closed"]),
            ]
        )
        for row in held.to_dict("records")
    ]
    headers = [
        "Position",
        "Exposure",
        "VaR",
        "Share",
        "ES",
        "Stand-alone VaR",
        "VaR change if closed",
    ]
    caption = (
        f"At the {var_level(level)} level, as losses. VaR and ES are each position's contribution. "
        "Closing a position with a negative change lowers the portfolio's VaR. contributions.csv "
        "has every level."
    )
    return Table(headers, rows, caption, sortable=len(rows) > 4)


def _diversification(view: View, table: pd.DataFrame) -> Table:
    sums = table.groupby("level")[["standalone_var_amount", "var_amount"]].sum()
    spell = money(view, table["var_amount"])
    rows = [
        Row(
            [
                var_level(level),
                spell(alone),
                spell(var),
                spell(alone - var),
                cell(1 - var / alone, ".0%"),
            ]
        )
        for level, alone, var in sums.itertuples()
    ]
    headers = ["Level", "Sum of stand-alone VaRs", "Portfolio's VaR", "Benefit", "Share saved"]
    return Table(headers, rows, folded="The diversification benefit at each level")


def _correlations(table: pd.DataFrame) -> Chart:
    mean, *pairs = (path for _, path in table.groupby("pair", sort=False))
    lines = [
        Line(positions(path["date"]), path["correlation"].to_numpy(float), colour, 0.9)
        for path, colour in zip(pairs or [mean], _LINE_COLOURS, strict=False)
    ]
    legend = {
        shortened(path["pair"].iloc[0], 75 // len(pairs) - 4): line.colour
        for path, line in zip(pairs, lines, strict=False)
    }
    y = number_axis(0, *(line.y for line in lines), most=5)
    latest = number(mean["correlation"].iloc[-1], "z.2f")
    caption = (
        "What the latest fit expects of each next day, between returns that are divided by their "
        f"volatilities. The mean over all pairs is now {latest}."
    )
    if np.ptp(mean["correlation"]) < 1e-9:
        caption += " They are constant: under ccc always, and under dcc if it finds no movement."
    title = "Correlations of the positions" if pairs else "Mean correlation of the positions"
    panel = Panel(lines, time_axis(mean["date"]), y, 120)
    return Chart("correlations", title, [panel], caption, legend)

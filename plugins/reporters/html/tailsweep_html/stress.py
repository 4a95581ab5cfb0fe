"""Today's positions under stress."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from core.plugin import View

from .blocks import Block, Cell, Row, Section, Table, Text, Verdict
from .positions import money
from .spelling import day, typeset, var_level

_GROUPS = {"dates": "Named dates", "shock": "Named shocks", "day": "Worst days"}
_MOST_COLUMNS, _MOST_NAMED = 4, 3


def stress_sections(view: View) -> list[Section]:
    table, stressed = view.table("stress"), view.table("stressed")
    blocks: list[Block] = []
    if not table.empty:
        headline, worst = view.says("stress"), view.says("worst day")
        if headline:
            blocks.append(Verdict(typeset(headline), "" if worst == headline else typeset(worst)))
        blocks += map(Text, view.says("shocks").splitlines())
        blocks.append(_scenarios(table, money(view, table["total_loss"])))
    if not stressed.empty:
        blocks += [Text("", "Stressed VaR and ES"), _stressed(view, stressed)]
    return [Section("Stress", blocks)] if blocks else []


def _scenarios(table: pd.DataFrame, spell: Callable[[float], Cell]) -> Table:
    names = list(table["asset"].unique())
    few = len(names) <= _MOST_COLUMNS
    details = ["Largest losses"] if not few else names if len(names) > 1 else []
    rows = []
    # A stretch is named as "worst 10 days #1".
    lengths = table["scenario"].str.partition(" #")[0].str.capitalize()
    for title, group in table.groupby(table["kind"].map(_GROUPS).fillna(lengths), sort=False):
        rows.append(Row([title], "group"))
        for name, scenario in group.groupby("scenario", sort=False):
            first = scenario.iloc[0]
            total = spell(first["total_loss"])
            cells: list[Cell | str] = [_title(name, first), Cell(total.text, style="key")]
            if not few:
                losers = scenario[scenario["loss"] > 0].nlargest(_MOST_NAMED, "loss")
                pairs = zip(losers["asset"], losers["loss"], strict=True)
                cells.append("; ".join(f"{asset} {spell(loss).text}" for asset, loss in pairs))
            elif details:
                cells += map(spell, scenario["loss"])
            rows.append(Row(cells))
    caption = (
        "Today's positions, left untouched through each scenario. A negative loss is a gain. "
        "stress.csv has the move and the loss of every position."
    )
    return Table(["Scenario", "Loss", *details], rows, caption, words=(0,) if few else (0, 2))


def _title(name: str, row: pd.Series) -> Cell:
    if row["kind"] == "shock":
        return Cell(name)
    dates = _dates(row["first"], row["last"])
    is_named = row["kind"] == "dates" and name != dates
    return Cell(name, below=dates) if is_named else Cell(dates)


def _dates(first: Any, last: Any) -> str:
    return day(first) if first == last else f"{day(first)} to {day(last)}"


def _stressed(view: View, stressed: pd.DataFrame) -> Table:
    spell = money(view, stressed["var_amount"])
    rows = []
    for row in stressed.to_dict("records"):
        worst = [
            Cell(
                spell(row[f"{name}_amount"]).text,
                style="key",
                below=_dates(row[f"{name}_first"], row[f"{name}_last"]),
            )
            for name in ("var", "es")
        ]
        recent = spell(row["recent_var_amount"]), spell(row["recent_es_amount"])
        rows.append(Row([var_level(row["level"]), *worst, *recent]))
    days = view["stress.period"] or 250
    caption = (
        f"Historical simulation of {view['horizon']}-day losses on the {days:,} days that are "
        f"worst for today's positions, and on the latest {days:,}."
    )
    return Table(["Level", "Stressed VaR", "Stressed ES", "Latest VaR", "Latest ES"], rows, caption)

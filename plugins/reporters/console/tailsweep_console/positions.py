"""A portfolio's positions: their contributions, and their losses under stress."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from core.plugin import View

from .screen import Screen, var_level

_MOST_NAMED = 3


def book(screen: Screen, view: View) -> None:
    if name := view.says("book"):
        screen.heading(name)
        screen.paragraph("; ".join(view.says("particulars").splitlines()))


def what_if(screen: Screen, view: View) -> None:
    if not (sentence := view.says("what if")):
        return
    table = view.result.tables["what_if"]
    spell, rows = _money(view, table["var_before"]), []
    for row in table.to_dict("records"):
        rows.append([var_level(row["level"])])
        for name in ("var", "es"):
            before, after = row[f"{name}_before"], row[f"{name}_after"]
            rows[-1] += [spell(before), spell(after), spell(after - before)]
    screen.heading("What if, as losses")
    screen.paragraph(sentence)
    screen.table(["level", "VaR before", "after", "change", "ES before", "after", "change"], rows)


def contributions(screen: Screen, view: View) -> None:
    table = view.answer.table("contributions")
    if table.empty:
        return
    lowest = table["level"].min()
    held = table[(table["level"] == lowest) & (table["exposure"] != 0)]
    if len(held) < 2:
        return
    size, risk = _money(view, held["exposure"]), _money(view, held["var_amount"])
    shown = held.loc[held["var_amount"].abs().nlargest(screen.rows).index]
    shown = shown.sort_values("var_amount", ascending=False)

    def cells(name: str, rows: pd.DataFrame) -> list[str]:
        sums = rows.sum(numeric_only=True)
        closed = risk(sums["var_change_if_closed"]) if len(rows) == 1 else ""
        parts = risk(sums["var_amount"]), f"{sums['var_share']:z.1%}", risk(sums["es_amount"])
        return [name, size(sums["exposure"]), *parts, risk(sums["standalone_var_amount"]), closed]

    rows = [cells(name, shown.loc[[at]]) for at, name in shown["asset"].items()]
    if len(rest := held.drop(shown.index)):
        name = rest["asset"].iloc[0] if len(rest) == 1 else f"{len(rest):,} others"
        rows.append(cells(name, rest))
    screen.heading(f"Contributions to the {var_level(lowest)} VaR and ES, as losses")
    headers = [
        "position",
        "exposure",
        "VaR",
        "share",
        "ES",
        "stand-alone VaR",
        "VaR change if closed",
    ]
    screen.table(headers, [*rows, cells("total", held)])


def stress(screen: Screen, view: View) -> None:
    table = view.table("stress")
    if table.empty:
        return
    spell, rows = _money(view, table["total_loss"]), []
    for (_, name), scenario in table.groupby(["kind", "scenario"], sort=False):
        first = scenario.iloc[0]
        losers = scenario[scenario["loss"] > 0].nlargest(_MOST_NAMED, "loss")
        pairs = zip(losers["asset"], losers["loss"], strict=True)
        largest = "; ".join(f"{asset} {spell(loss)}" for asset, loss in pairs)
        rows.append(
            [name, _dates(first["first"], first["last"]), spell(first["total_loss"]), largest]
        )
    columns = 4 if table["asset"].nunique() > 1 else 3
    screen.heading("Today's positions under stress")
    for sentence in (view.says("stress"), *view.says("shocks").splitlines()):
        screen.paragraph(sentence)
    headers = ["scenario", "dates", "loss", "largest losses"]
    screen.table(headers[:columns], (row[:columns] for row in rows))


def stressed(screen: Screen, view: View) -> None:
    table = view.table("stressed")
    if table.empty:
        return
    spell, rows = _money(view, table["var_amount"]), []
    for row in table.to_dict("records"):
        rows.append([var_level(row["level"])])
        for name in ("var", "es"):
            period = _dates(row[f"{name}_first"], row[f"{name}_last"])
            rows[-1] += [spell(row[f"{name}_amount"]), period]
    screen.heading("Stressed VaR and ES, each over its own worst period")
    screen.table(["level", "VaR", "period", "ES", "period"], rows)


def _money(view: View, amounts: pd.Series) -> Callable[[float], str]:
    return f"{{:{view.money_format(amounts)}}}".format


def _dates(first: Any, last: Any) -> str:
    return "" if pd.isna(first) else " to ".join(dict.fromkeys(map(View.date, (first, last))))

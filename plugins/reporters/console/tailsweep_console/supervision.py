"""A supervisor's count: a line for each desk, and the latest exceptions."""

from collections.abc import Callable
from typing import Any

import pandas as pd
from rich.text import Text

from core.plugin import View

from .screen import Screen, number

_STYLES = {"green": "green", "yellow": "yellow", "amber": "yellow", "red": "bold red"}
_STYLES |= {"lost": "bold red"}
_DESKS_SHOWN, _EXCEPTIONS_SHOWN = 40, 15


def _coloured(word: str) -> Text:
    return Text(word, _STYLES.get(word, ""))


def _yes(value: bool) -> str:
    return "yes" if value else "no"


Columns = dict[str, tuple[str, Callable[[Any], Any]]]
_COUNTS: Columns = {
    "days": ("days", str),
    "missing_days": ("missing days", str),
    "actual": ("actual", str),
    "hypothetical": ("hypothetical", str),
    "exceptions": ("exceptions", str),
    "zone": ("zone", _coloured),
    "multiplier": ("multiplier", lambda value: number(value, ".2f")),
    "must_report": ("must be reported", _yes),
    "var_20_days": ("20-day VaR", lambda value: number(value, ".2%")),
    "within_limit": ("within 20%", _yes),
}
_DESK_TESTS: Columns = {
    "exceptions_0.025": ("exceptions at 97.5%", str),
    "desk_model": ("desk's model", _coloured),
    "spearman": ("Spearman", lambda value: number(value, ".3f")),
    "ks": ("KS", lambda value: number(value, ".3f")),
    "attribution": ("attribution", _coloured),
}
_CAPITAL = {
    "var_10_days": "10-day VaR",
    "mean_var_10_days": "60-day mean",
    "stressed_var_10_days": "stressed VaR",
    "mean_stressed_var_10_days": "60-day mean",
    "capital": "charge",
}


def rules(screen: Screen, view: View) -> None:
    table = view.table("rules")
    if table.empty:
        return
    screen.heading(view.says("rules"))
    if len(table) > _DESKS_SHOWN and "exceptions" in table:
        table = table.sort_values("exceptions", ascending=False, kind="stable")
    for columns in (_COUNTS, _DESK_TESTS):
        _print(screen, table.head(_DESKS_SHOWN), columns)
    if len(table) > _DESKS_SHOWN:
        screen.line(f"... and {len(table) - _DESKS_SHOWN:,} more, in rules.csv.", "dim")
    screen.paragraph(view.says("consequences"))
    if "capital" in table:
        _capital(screen, view, table.dropna(subset="capital").head(_DESKS_SHOWN))
    # The daily job has told of each exception on its day.
    if view.result.command != "update" and not view.table("exceptions").empty:
        _exceptions(screen, view)


def _print(screen: Screen, table: pd.DataFrame, columns: Columns) -> None:
    shown = {k: v for k, v in columns.items() if k in table and table[k].notna().any()}
    if not shown:
        return
    if "asset" in table:
        shown = {"asset": ("desk", str), **shown}
    rows = (
        ["" if pd.isna(row[name]) else spell(row[name]) for name, (_, spell) in shown.items()]
        for row in table.to_dict("records")
    )
    screen.table([header for header, _ in shown.values()], rows)


def _capital(screen: Screen, view: View, table: pd.DataFrame) -> None:
    views, rows = view.assets, []
    for row in table.to_dict("records"):
        own, desk = (
            (views.get(row["asset"], view), [row["asset"]]) if "asset" in row else (view, [])
        )
        rows.append([*desk, *(own.amount(row[name], signed=False) for name in _CAPITAL)])
    screen.heading("Capital charge (Article 364)")
    screen.table(["desk"] * ("asset" in table) + list(_CAPITAL.values()), rows)
    screen.paragraph(view.says("capital"), "dim")


def _exceptions(screen: Screen, view: View) -> None:
    table = view.table("exceptions")
    counted = table[table["counted"] & (table["level"] == 0.01)].sort_values("date", kind="stable")
    if counted.empty:
        return
    labels = {name: "desk" if name == "asset" else "P&L" for name in table.filter(["asset", "pnl"])}
    labels = {name: header for name, header in labels.items() if counted[name].ne("").any()}
    views, rows = view.assets, []
    for row in counted.tail(len(counted) if screen.verbose else _EXCEPTIONS_SHOWN).to_dict(
        "records"
    ):
        own = views.get(row.get("asset", ""), view)
        sizes = [own.amount(row[name], False, row["var"]) for name in ("var", "loss", "excess")]
        cause = "" if row["cause"] == "loss" else row["cause"]
        rows.append([view.date(row["date"]), *(row[name] for name in labels), *sizes, cause])
    title = "Exceptions" if len(rows) == len(counted) else f"The last {len(rows)} exceptions"
    screen.heading(f"{title} in that count; exceptions.csv lists every one")
    screen.table(["date", *labels.values(), "VaR", "loss", "excess", ""], rows)

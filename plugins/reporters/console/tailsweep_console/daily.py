"""What the daily job found: the latest outcome, the count so far, and how VaR has moved."""

from typing import Any

import pandas as pd
from rich.text import Text

from core.plugin import View

from .screen import Screen, var_level

_ASSETS_SHOWN = 40


def record(screen: Screen, view: View) -> None:
    result, table = view.result, view.table("record")
    if result.command != "update":
        return
    if unmoved := view.says("no new day"):
        screen.heading(unmoved)
    if table.empty:
        screen.heading(view.says("latest outcome"))
    elif "asset" in table:
        _assets(screen, view, table[table["level"] == table["level"].min()])
    else:
        latest, is_hit = table.iloc[0], table["hit"].fillna(0).iloc[0] == 1
        screen.heading(view.says("latest outcome"), "bold red" if is_hit else "bold")
        rows = (
            [var_level(row["level"]), view.amount(row["var"]), *_counts(row)]
            for row in table.to_dict("records")
        )
        days = "1 day" if latest["days"] == 1 else f"{latest['days']} days"
        headers = ["level", "VaR", "exception", f"exceptions in {days}", "expected"]
        screen.table(headers, rows)
        screen.paragraph(view.says("live"), "dim")
    screen.paragraph(view.says("corrections"), "yellow")
    if moved := view.says("movement"):
        screen.heading("Since the previous forecast")
        screen.paragraph(f"{moved} {view.says('movers')}")
    if use := view.says("limit"):
        screen.heading(use, "bold red" if result.info["over_limit"] else "bold")


def _assets(screen: Screen, view: View, table: pd.DataFrame) -> None:
    screen.heading(view.says("latest outcome"))
    views, rows = view.assets, []
    hits_first = table.sort_values("hit", ascending=False, kind="stable")
    for row in hits_first.head(_ASSETS_SHOWN).to_dict("records"):
        amounts = [views[row["asset"]].amount(row[n], beside=row["var"]) for n in ("return", "var")]
        rows.append([row["asset"], view.date(row["date"]), *amounts, *_counts(row), row["days"]])
    screen.table(
        ["asset", "date", "outcome", "VaR", "exception", "exceptions", "expected", "days"], rows
    )
    if len(table) > _ASSETS_SHOWN:
        screen.line(f"... and {len(table) - _ASSETS_SHOWN:,} more, in latest/record.csv.", "dim")


def _counts(row: dict[Any, Any]) -> list[Any]:
    hit = "" if pd.isna(row["hit"]) else Text("yes", "bold red") if row["hit"] else "no"
    return [hit, row["hits"], f"{row['expected']:.1f}"]

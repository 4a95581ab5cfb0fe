"""Sentences about a stress test."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from core.plugin import View

from .books import facts_of, in_money


def headline(view: View) -> str:
    """Give the worst of the scenarios that the user named, or else the worst day."""
    table = view.table("stress")
    if table.empty:
        return ""
    named = table[table["kind"].isin(["shock", "dates"])].drop_duplicates(["kind", "scenario"])
    if named.empty:
        return worst_day(view)
    worst = named.loc[named["total_loss"].idxmax()]
    if worst["kind"] == "dates":
        scenario = f"In a replay of {worst['scenario']}"
    elif worst["scenario"] == "shock":
        scenario = "Under the shock"
    else:
        scenario = f"Under the shock “{worst['scenario']}”"
    among = f", the worst of the {len(named)} named scenarios" if len(named) > 1 else ""
    return f"{scenario}{among}, {_outcome(view, worst['total_loss'])}."


def worst_day(view: View) -> str:
    table = view.table("stress")
    days = table[table["kind"] == "day"]
    if days.empty:
        return ""
    worst = days.iloc[0]
    return (
        f"On their worst day, {view.date(worst['first'])}, {_outcome(view, worst['total_loss'])}."
    )


def _outcome(view: View, loss: float) -> str:
    facts = facts_of(view)
    amount = in_money(view, abs(loss), view.table("stress")["total_loss"])
    if (net_assets := facts.get("net_assets")) and net_assets > 0:
        amount += f" ({abs(loss) / net_assets:.1%} of net assets)"
    whose = (
        "the positions after the proposed trades" if facts.get("what_if") else "today's positions"
    )
    return f"{whose} would {'lose' if loss >= 0 else 'gain'} {amount}"


def shocks(view: View) -> str:
    """State each shock on a line of its own."""
    table, lines = view.table("stress"), []
    for title, shock in view.result.info.get("shocks", {}).items():
        rows = table[(table["kind"] == "shock") & (table["scenario"] == title)]
        lines.append(_shock(title, shock, rows))
    return "\n".join(lines)


def _shock(title: str, shock: Mapping[str, Any], rows: pd.DataFrame) -> str:
    def moved(move: float) -> str:
        size = f"{100 * abs(move):.4g}%" if shock["in_returns"] else f"{abs(move):,.6g}"
        return f"{'falls' if move < 0 else 'rises'} by {size}" if move else "stands still"

    held, rule = set(rows["asset"]), shock["others"]
    parts = [f"{name} {moved(move)}" for name, move in shock["moves"].items()]
    rest = "every other position" if held & set(shock["moves"]) else "every position"
    if rule == "follow":
        parts.append(f"{rest} follows as it has in the past")
    elif rule is not None:
        parts.append(f"{rest} {moved(0 if rule == 'still' else rule)}")
    text = ", and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
    label = "The shock" if title == "shock" else f"Shock “{title}”"
    return " ".join(f"{label}: {text}.".split())

"""Sentences about a book in money: what it is, what it risks, and what some trades would change."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from core.plugin import View

from .phrases import counted, has, joined

_MOST_TRADES, _MOST_IN_TITLE = 6, 4


def facts_of(view: View) -> Mapping[str, Any]:
    return view.facts.get("book") or {}


def in_money(view: View, amount: float, beside: pd.Series | None = None) -> str:
    """Write an amount with the book's currency, and with the decimals of the amounts `beside`."""
    spec = view.money_format(pd.Series([amount]) if beside is None else beside)
    currency = facts_of(view).get("currency") or ""
    return f"{currency} {amount:{spec}}".strip()


def name(view: View) -> str:
    """Give the book's name, or nothing if the result is not of a book in money."""
    is_book = "book" in view.facts or view.result.config.get("data", {}).get("holdings")
    return str(facts_of(view).get("name") or _by_positions(view)) if is_book else ""


def _by_positions(view: View) -> str:
    """Name a book that came with no file by what it holds."""
    held = view.result.config.get("data", {}).get("holdings")
    if not isinstance(held, Mapping):
        held = view.answer.table("contributions").get("asset", ())
    names = list(dict.fromkeys(held))
    if not names:
        return "Book"
    few = len(names) <= _MOST_IN_TITLE
    return f"Book of {joined(map(str, names)) if few else counted(len(names), 'position')}"


def particulars(view: View) -> str:
    """Give what is known of the book, as a line of "label: value" for each fact."""
    if not name(view):
        return ""
    facts, upcoming = facts_of(view), view.table("next")
    lines = [f"Currency: {facts['currency']}"] if facts.get("currency") else []
    if facts.get("net_assets") is not None:
        lines.append(f"Net assets: {in_money(view, facts['net_assets'])}")
    if facts.get("cash"):
        lines.append(f"Cash: {in_money(view, facts['cash'])}")
    if not upcoming.empty:
        lines.append(f"As of: {view.date(upcoming['as_of'].iloc[0])}")
    return "\n".join(lines)


def figures(view: View, days_ahead: str) -> str:
    table = view.table("next")
    first, losses = table.iloc[0], -table["var"]

    def loss(key: str) -> str:
        share = f"{key}_of_net_assets"
        part = f" ({first[share]:.2%} of net assets)" if has(table, share) else ""
        return in_money(view, -first[key], losses) + part

    opening = "With the proposed trades, for" if facts_of(view).get("what_if") else "For"
    es = "" if pd.isna(first["es"]) else f" and the ES is {loss('es')}"
    return (
        f"{opening} the {days_ahead}, the {view.var_level(first['level'])} VaR is a loss of "
        f"{loss('var')}{es}."
    )


def what_if(view: View) -> str:
    table = view.result.tables.get("what_if")
    if table is None or table.empty:
        return ""
    trades = [
        f"{'buying' if change > 0 else 'selling'} {abs(change):,.10g} {symbol}"
        for symbol, change in (facts_of(view).get("what_if") or {}).items()
    ]
    if not 0 < len(trades) <= _MOST_TRADES:
        trades = ["making the proposed trades"]
    first = table.iloc[0]
    before, after = (
        in_money(view, first[f"var_{x}"], table["var_before"]) for x in ("before", "after")
    )
    change = f"leaves the {view.var_level(first['level'])} VaR at {before}"
    if before != after:
        verb = "raises" if first["var_after"] > first["var_before"] else "lowers"
        change = f"{verb} the {view.var_level(first['level'])} VaR from {before} to {after}"
    text = joined(trades)
    return f"{text[0].upper()}{text[1:]} {change}."

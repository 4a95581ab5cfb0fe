"""Sentences about a verdict, the days that it rests on, and the next forecast."""

from collections import Counter

import pandas as pd

from core.plugin import View

from . import books
from .phrases import counted, judged, span

_MAIN_TABLES = [
    ("stress", "Scenarios"),
    ("leaderboard", "Leaderboard"),
    ("recommended_next", "Next forecast"),
    ("next", "Next forecast"),
    ("contributions", "Contributions"),
    ("rules", "Regulatory backtest"),
    ("backtests", "Backtests"),
    ("diagnostics", "Checks"),
    ("estimates", "Estimates"),
]


def verdict(view: View) -> str:
    table = view.table("verdict")
    if table.empty:
        return ""
    if not view.facts and view.has_several_assets:
        counts = Counter(table["verdict"])
        kinds = ("pass", "reject", "undefined")
        found = ", ".join(f"{kind} for {counts[kind]:,}" for kind in kinds if counts[kind])
        whose = " on each asset's top-ranked model" * ("leaderboard" in view.result.tables)
        whose = " on the recommended methods" if view.is_recommended else whose
        return f"Verdicts{whose}: {found} of {counted(len(table), 'asset')}"
    method = view.candidate
    if view.is_recommended:
        method = "the recommended method"
    elif "recommendation" in view.result.tables:
        method = "the top-ranked model"
    return f"Verdict{method and ' on '}{method}: {judged(table.iloc[0])}"


def grounds(view: View) -> str:
    table = view.table("verdict")
    if view.facts or not view.has_several_assets:
        return str(table["reason"].iloc[0])
    text = (
        f"Each asset is tested by itself, so up to {view.level(view['significance'])} of correct "
        "models are rejected by chance. Assets that move together tend to be rejected together."
    )
    for row in table[table["verdict"] == "undefined"].head(1).itertuples():
        text += f" {row.asset} has none. {row.reason}"
    return text


def tested(view: View) -> str:
    return f"Tested on {span(view.facts['test'])}."


def hits(view: View) -> str:
    days = view.days_at_risk()
    counts = (
        f"{hit.sum():,} at {view.var_level(level)} ({level * days:,.1f})"
        for level, hit in view.hits().items()
    )
    return f"Exceptions (and expected) by VaR level: {', '.join(counts)}."


def periods(view: View) -> str:
    """Say which days played which part, and what a reader should know of their forecasts."""
    facts, parts = view.facts, [] if view.candidate else ["The forecasts were made elsewhere."]
    if "validation" in facts and len(view.table("leaderboard")) > 1:
        parts.append(view.says("ranked"))
    parts.append(tested(view))
    if view["horizon"] > 1:
        parts.append(f"Each outcome is over {view['horizon']} days.")
    if facts.get("fallbacks"):
        whose = "" if view.answer is view else " of the top-ranked model"
        affected = counted(facts["fallbacks"], "forecast") + whose
        parts.append(f"A fallback was used for {affected}; see the notes.")
    return " ".join(parts)


def next_heading(view: View) -> str:
    tail = ", upper tail" if view.units.tail == "upper" else ""
    trades = ", with the proposed trades" if books.facts_of(view).get("what_if") else ""
    return f"The {_days_ahead(view)}{tail}{trades}, by {view.candidate}"


def next_figures(view: View) -> str:
    if books.name(view) and view.units.tail == "lower" and view.table("next")["var"].iloc[0] < 0:
        return books.figures(view, _days_ahead(view))
    first = view.table("next").iloc[0]
    tail = " of the upper tail" if view.units.tail == "upper" else ""
    es = "" if pd.isna(first["es"]) else f" and the ES is {view.amount(first['es'])}"
    return (
        f"For the {_days_ahead(view)}, the {view.var_level(first['level'])} VaR{tail} is "
        f"{view.amount(first['var'])}{es}."
    )


def _days_ahead(view: View) -> str:
    first = view.table("next").iloc[0]
    ahead = "day" if first["horizon"] == 1 else f"{first['horizon']} days"
    return f"{ahead} after {view.date(first['as_of'])}"


def backtest_in_python(view: View) -> str:
    """Say how to test a forecast's method, which need not be the default of `run`."""
    if view.result.command != "forecast":
        return ""
    named = ' and quantile="auto"' if view["quantile"] == "auto" else ""
    return f"To backtest this method, call core.run with the same arguments{named}."


def main_tables(view: View) -> str:
    """Give the two files that matter most beside the report, as lines of "title: name"."""
    found: dict[str, str] = {}
    for name, title in _MAIN_TABLES:
        if name in view.result.tables:
            found.setdefault(title, f"{title}: {name}.csv")
    return "\n".join(list(found.values())[:2])

"""Sentences about the latest outcome of a ledger, and about a supervisor's count."""

import pandas as pd

from core.plugin import View

_TITLES = {"basel1996": "Basel 1996", "frtb": "FRTB", "ucits": "UCITS"}
_ALERTS = [
    *(("zone", zone, f"{zone} zone") for zone in ("red", "amber", "yellow")),
    ("desk_model", "lost", "too many exceptions to keep the model"),
    *(("attribution", zone, f"{zone} in P&L attribution") for zone in ("red", "amber")),
    ("must_report", True, "overshootings must be reported"),
    ("within_limit", False, "VaR is above the limit"),
]


def latest_outcome(view: View) -> str:
    table = view.table("record")
    if table.empty:
        return "No outcome is known yet."
    if "asset" in table:
        lowest = table["level"].min()
        hit = table.loc[table["level"] == lowest, "hit"]
        return (
            f"Latest outcomes: {int(hit.sum()):,} of {len(hit):,} are hits at {view.level(lowest)}"
        )
    latest, hits = table.iloc[0], table[table["hit"].fillna(0) == 1]
    found = f"a hit at {view.level(hits['level'].min())}" if len(hits) else "no hit"
    outcome = "not known" if pd.isna(latest["return"]) else view.amount(latest["return"])
    days = "" if view["horizon"] == 1 else f"the {view['horizon']} days to "
    text = f"Outcome of {days}{view.date(latest['date'])}: {outcome}"
    return text if pd.isna(latest["hit"]) else f"{text}, {found}"


def rules(view: View) -> str:
    name = view.table("rules")["rules"].iloc[0]
    whose = "the winner's" if "leaderboard" in view.result.tables else "the"
    return f"{_TITLES.get(name, name)} rules (rules={name}), on {whose} 99% VaR"


def alerts(view: View) -> str:
    """Say what a supervisor would act on, which a pass of the statistical tests might hide."""
    table, found = view.table("rules"), []
    for column, value, words in _ALERTS:
        if column in table and (chosen := table[column].eq(value).fillna(False)).any():
            desks = f" ({', '.join(table['asset'][chosen][:12])})" if "asset" in table else ""
            found.append(words + desks)
    if not found:
        return ""
    name = table["rules"].iloc[0]
    return f"Under {_TITLES.get(name, name)}: {'; '.join(found)}."


TOPICS = {"latest outcome": latest_outcome, "rules": rules, "alerts": alerts}

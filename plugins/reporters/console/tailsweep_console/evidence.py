"""The leaderboard, and the single tests."""

import re
from typing import Any

import pandas as pd
from rich.text import Text

from core.plugin import View

from .screen import Screen, judged, level, number, p_value, var_level


def leaderboard(screen: Screen, view: View) -> None:
    board, advice = view.table("leaderboard"), view.table("recommendation")
    if board.empty:
        return
    scorer = view["scorer"]
    relative = "validation_ratio" in board and board["validation_ratio"].notna().any()
    if relative:
        yardstick = re.split("[(,]", advice["yardstick"].iloc[0])[0]
        scale = f"relative to {view.says('benchmark')}, {yardstick} (below 1 is better)"
    else:
        scale = "(lower is better)"
    screen.heading(f"Leaderboard of {len(board):,}: {scorer} score {scale}")
    best = board["rank"].fillna(screen.rows + 1) <= screen.rows
    shown = board[best | board["test_score"].notna()]
    columns: dict[str, Any] = {"rank": shown["rank"], "candidate": shown["candidate"]}
    kind, spec = ("ratio", ".3f") if relative else ("score", "#.4g")
    is_validated = "validation" in view.facts
    periods = {"validation": "validation", "test": "test"} if is_validated else {"test": "score"}
    for period, header in periods.items():
        columns[header] = [number(score, spec) for score in shown[f"{period}_{kind}"]]
    finalists = view.table("finalist_verdict").iterrows()
    verdicts = {row["candidate"]: judged(row) for _, row in finalists}
    if verdicts:
        columns["verdict"] = [verdicts.get(name, "") for name in shown["candidate"]]
    if "dm_p_value" in board and not is_validated:
        columns["DM p"] = [p_value(p) for p in shown["dm_p_value"]]
    if "mcs_p_value" in board and len(board) > 1 and (screen.verbose or not is_validated):
        columns["MCS p"] = [p_value(p) for p in shown["mcs_p_value"]]
    if shown["fallbacks"].any():
        columns["fallbacks"] = shown["fallbacks"]
    screen.table(list(columns), zip(*columns.values(), strict=True))
    screen.paragraph(view.says("ranked"), "dim")
    if screen.verbose and (duplicates := view.result.info.get("duplicates")):
        screen.paragraph(f"Combinations left out as duplicates of others: {duplicates:,}.", "dim")
    if not is_validated:
        screen.paragraph(f"Is {view.candidate} the best? {view.says('rivals')}")


def single_tests(screen: Screen, view: View) -> None:
    """Print every test, but only on request. Naming some tests counts as a request."""
    named = view["backtests"]
    if not (screen.verbose or named or view.table("verdict").empty):
        return
    title = "Finalists on the test period" if "validation" in view.facts else "Each model"
    _hits_of_finalists(screen, view.table("finalist_backtests"), title)
    if view.answer.is_recommended:
        _backtests(screen, view.answer)
    _backtests(screen, view)


def _hits_of_finalists(screen: Screen, tested: pd.DataFrame, title: str) -> None:
    if tested.empty or tested["candidate"].nunique() < 2:
        return
    screen.heading(title)
    rows = (
        [candidate, *found.groupby("level")["hits"].first()]
        for candidate, found in tested.groupby("candidate", sort=False)
    )
    screen.table(
        ["candidate", *(f"{var_level(a)} exceptions" for a in sorted(set(tested["level"])))], rows
    )


def _backtests(screen: Screen, view: View) -> None:
    table = view.table("backtests")
    if table.empty:
        return
    screen.heading(f"Backtests of {view.candidate}" if view.candidate else "Backtests")
    thinned = " Tests use non-overlapping outcomes." if view["horizon"] > 1 else ""
    screen.line(f"p-values; * rejects at {level(view['significance'])}.{thinned}", "dim")
    counts = table.groupby("level")[["n", "hits"]].first()
    rows: list[list[Any]] = [
        ["exceptions", *counts["hits"]],
        ["expected", *(f"{a * n:.1f}" for a, n in counts["n"].items())],
    ]
    for name, found in table.groupby("test", sort=False):
        rows.append([name, *map(_marked, found["verdict"], found["p_value"])])
    screen.table(["VaR level", *map(var_level, counts.index)], rows)
    undefined = table[table["verdict"] == "undefined"]
    reasons = [
        f"{', '.join(found['test'].unique())}: {note}"
        for note, found in undefined.groupby("note", sort=False)
    ]
    screen.lines(reasons, "Not computed (-) for ", "dim", most=20)


def _marked(verdict: str, p: float) -> Text:
    if verdict == "reject":
        return Text(f"*{p_value(p)}", "bold red")
    return Text(p_value(p) if verdict == "pass" else "-")

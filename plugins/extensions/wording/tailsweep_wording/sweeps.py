"""Sentences about what a leaderboard does and does not show."""

import pandas as pd

from core.plugin import View

from .phrases import counted, has, judged, span


def ranked(view: View) -> str:
    board, period = view.table("leaderboard"), view.facts.get("validation") or view.facts["test"]
    text = f"Ranked on {span(period)}."
    if has(board, "mcs_p_value") and len(board) > 1:
        text += f" {int(board['in_mcs'].sum()):,} of {len(board):,} cannot be told from the best."
    return text


def winner(view: View) -> str:
    """Say how the winner fared, if the sweep recommends something else."""
    if view.answer is view:
        return ""
    row = view.table("verdict").iloc[0]
    fault = f" {row['reason']}" if row["verdict"] == "reject" else ""
    text = f"The winner, rank 1, is not recommended. Its own verdict: {judged(row)}.{fault}"
    if has(best := view.table("leaderboard").iloc[:1], "test_ratio"):
        text += f" Its test score was {best['test_ratio'].iloc[0]:.3f} times the yardstick's."
    return text


def rivals(view: View) -> str:
    """Answer the question whether the winner is really better than the others."""
    board, significance = view.table("leaderboard"), view["significance"]
    ranked = board[board["rank"].notna()]
    if len(ranked) < 2:
        return "It had no rival, so nothing shows that it is better than another choice."
    if "validation" not in view.facts:
        return (
            f"{_by_confidence_set(ranked, significance, 'On these days')} The same days chose it "
            "and tested it, which flatters its score."
        )
    on_validation = _by_confidence_set(ranked, significance, "On validation")
    return f"{on_validation} {_on_test(ranked, significance)}".strip()


def _by_confidence_set(ranked: pd.DataFrame, significance: float, when: str) -> str:
    if not has(ranked, "mcs_p_value"):
        return "No test compared the candidates, so its lead may be luck."
    inside = ranked["in_mcs"].fillna(False).to_numpy(bool)
    others = int(inside[1:].sum())
    the_set = f"the {View.level(1 - significance)} model confidence set"
    if not inside[0]:
        return (
            f"No. It has the best score, but by daily losses it falls outside {the_set}, which "
            f"holds {counted(others, 'other candidate')}."
        )
    if others:
        return (
            f"Not demonstrably. {when}, it shares {the_set} with {others:,} of its "
            f"{counted(len(ranked) - 1, 'rival')}: the data cannot tell them apart."
        )
    return f"{when}, yes: it is alone in {the_set}."


def _on_test(ranked: pd.DataFrame, significance: float) -> str:
    if not has(ranked.iloc[:1], "test_score") or not has(ranked.iloc[1:], "test_score"):
        return ""
    finalists = ranked[ranked["test_score"].notna()]
    ahead = int((finalists["test_score"] < finalists["test_score"].iloc[0]).sum())
    place = f"came {_ordinal(ahead + 1)} of {len(finalists):,} finalists"
    text = f"On the test period, which played no part in the choice, it {place}"
    if not has(finalists, "test_dm_p_value"):
        return text + "."
    clear = finalists.loc[finalists["test_dm_p_value"] <= significance, "test_dm_statistic"]
    counts = {"lower": int((clear > 0).sum()), "higher": int((clear < 0).sum())}
    found = [f"{way} than those of {counted(n, 'rival')}" for way, n in counts.items() if n]
    if not found:
        return text + "; no rival's daily losses differ significantly from its own."
    return text + f"; its daily losses were significantly {' and '.join(found)}."


def _ordinal(place: int) -> str:
    ending = {1: "st", 2: "nd", 3: "rd"}.get(0 if 10 < place % 100 < 14 else place % 10, "th")
    return f"{place}{ending}"

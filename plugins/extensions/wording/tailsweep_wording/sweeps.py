"""Sentences about what a leaderboard does and does not show."""

import pandas as pd

from core.plugin import View

from .phrases import counted, has, span

# With fewer expected, no test of the ranks can be trusted. `backtest` warns at the same number.
_FEWEST_EXCEPTIONS = 5


def ranked(view: View) -> str:
    board, period = view.table("leaderboard"), view.facts.get("validation") or view.facts["test"]
    text = f"Ranked on {span(period)}."
    if has(board, "mcs_p_value") and len(board) > 1 and not _too_few_to_rank(view):
        text += (
            f" {int(board['in_mcs'].sum()):,} of {len(board):,} are in the "
            f"{_the_set(view['significance'])}."
        )
    return text


def _the_set(significance: float) -> str:
    return f"{View.level(1 - significance)} model confidence set"


def benchmark(view: View) -> str:
    """Name the method that a candidate must beat to be recommended."""
    return "the default" if view["yardstick"] == "auto" else "the benchmark"


def top_ranked(view: View) -> str:
    """Name the best of several models, which is what the user asked for."""
    if view.facts:
        tried, is_sweep = len(view.table("leaderboard")), view.result.command == "sweep"
        if tried < 2:
            return f"The only candidate: {view.candidate}" if is_sweep else ""
        return f"Top-ranked of {tried:,} {'candidates' if is_sweep else 'models'}: {view.candidate}"
    if (ranking := view.table("ranking")).empty:
        return ""
    best = ranking.iloc[0]
    return (
        f"Top-ranked across {counted(len(view.assets), 'asset')}: {best['candidate']} (first for "
        f"{best['wins']:,})"
    )


def winner(view: View) -> str:
    """Compare the best with the benchmark on the test period, if the sweep does not advise it."""
    if view.answer is view or not has(best := view.table("leaderboard").iloc[:1], "test_ratio"):
        return ""
    gap = best["test_ratio"].iloc[0] - 1
    how = f"{abs(gap):.1%} {'worse' if gap > 0 else 'better'} than"
    how = "the same as" if abs(gap) < 0.0005 else how
    return f"On the test period, the top-ranked model scored {how} {benchmark(view)}."


def rivals(view: View) -> str:
    """Answer the question whether the winner is really better than the others."""
    board, significance = view.table("leaderboard"), view["significance"]
    ranked = board[board["rank"].notna()]
    if len(ranked) < 2:
        return "It had no rival, so nothing shows that it is better than another choice."
    if _too_few_to_rank(view):
        return "There are too few days to tell: a comparison needs several exceptions."
    if "validation" not in view.facts:
        return (
            f"{_by_confidence_set(ranked, significance, 'On these days')} The same days chose it "
            "and tested it, which flatters its score."
        )
    on_validation = _by_confidence_set(ranked, significance, "On validation")
    return f"{on_validation} {_on_test(ranked, significance)}".strip()


def _too_few_to_rank(view: View) -> bool:
    if period := view.facts.get("validation"):
        return max(view["levels"]) * period["forecasts"] / view["horizon"] < _FEWEST_EXCEPTIONS
    return bool(view.facts.get("too_few_to_rank"))


def _by_confidence_set(ranked: pd.DataFrame, significance: float, when: str) -> str:
    if not has(ranked, "mcs_p_value"):
        return "No test compared the candidates, so its lead may be luck."
    inside = ranked["in_mcs"].fillna(False).to_numpy(bool)
    others = int(inside[1:].sum())
    the_set = f"the {_the_set(significance)}"
    if not inside[0]:
        return (
            f"No. It has the best score, but by daily losses it falls outside {the_set}, which "
            f"holds {counted(others, 'other candidate')}."
        )
    if others:
        rivals = (
            "its rival" if len(ranked) == 2 else f"{others:,} of its {len(ranked) - 1:,} rivals"
        )
        return (
            f"Not significantly. {when}, it shares {the_set} with {rivals}: the data cannot tell "
            "them apart."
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

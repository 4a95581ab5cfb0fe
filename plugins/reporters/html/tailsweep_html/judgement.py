"""What a battery of tests, and a leaderboard, do and do not show."""

import numpy as np
import pandas as pd

from .blocks import Verdict
from .subject import has
from .wording import counted, joined, share

_THEMES = {
    "Number of hits": ("kupiec", "binomial", "traffic_light"),
    "Timing of hits": (
        "independence",
        "duration",
        "first_failure",
        "du_escanciano_conditional",
        "hit_size",
    ),
    "Number and timing together": (
        "conditional_coverage",
        "dynamic_quantile",
        "time_between_failures",
    ),
    "Losses beyond VaR": (
        "acerbi_szekely_z1",
        "acerbi_szekely_z2",
        "mcneil_frey",
        "nolde_ziegel",
        "du_escanciano",
        "berkowitz",
    ),
}
_RULE = "Benjamini-Hochberg"
REJECTED, DOUBTFUL, PASSED, UNTESTED = "rejected", "doubtful", "not rejected", "untested"


def by_theme(backtests: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    known = [test for tests in _THEMES.values() for test in tests]
    groups = [(theme, backtests["test"].isin(tests)) for theme, tests in _THEMES.items()]
    groups.append(("Other tests", ~backtests["test"].isin(known)))
    return [(theme, backtests[rows]) for theme, rows in groups if rows.any()]


def tally(backtests: pd.DataFrame) -> tuple[int, int]:
    """How many tests reject, and how many could be computed."""
    verdicts = backtests["verdict"].to_numpy()
    return int((verdicts == "reject").sum()), int((verdicts != "undefined").sum())


def decisive(backtests: pd.DataFrame, significance: float) -> int:
    """How many rejections survive Benjamini and Hochberg's allowance for the number of tests.

    Bonferroni's bar would lie below the least p-value that a simulated test can give.
    """
    p_values = np.sort(backtests["p_value"].dropna().to_numpy())
    ranks = np.arange(1, len(p_values) + 1)
    return int(ranks[p_values * len(p_values) <= significance * ranks].max(initial=0))


def standing(backtests: pd.DataFrame, significance: float) -> str:
    rejected, tests = tally(backtests)
    if not tests:
        return UNTESTED
    if decisive(backtests, significance):
        return REJECTED
    return DOUBTFUL if rejected > max(1, 2 * significance * tests) else PASSED


def verdict(backtests: pd.DataFrame, significance: float) -> Verdict:
    found = UNTESTED if backtests.empty else standing(backtests, significance)
    if found == UNTESTED:
        why = "No backtest was run." if backtests.empty else "No test could be computed."
        return Verdict("The forecasts are untested.", why)
    rejected, tests = tally(backtests)
    at = f"at the {share(significance)} significance level"
    text = f"{rejected} of {counted(tests, 'test')} reject{'s' * (rejected == 1)} {at}."
    if tests > 1:
        text += f" Correct forecasts would fail about {significance * tests:.1f} by chance."
    if found == REJECTED:
        strong = decisive(backtests, significance)
        if tests > 1:
            text += (
                f" Chance is an unlikely explanation: {counted(strong, 'rejection')} "
                f"stand{'s' * (strong == 1)} even after allowing for the number of tests ({_RULE})."
            )
        return Verdict("The backtests reject these forecasts.", text, "bad")
    if found == DOUBTFUL:
        text += (
            " But the tests share the same hits and tend to fail together, and no rejection "
            f"stands after allowing for their number ({_RULE})."
        )
        return Verdict("The backtests raise doubts, but are not decisive.", text, "doubt")
    if rejected:
        text += f" None stands after allowing for the number of tests ({_RULE})."
    text += " That is an absence of evidence against the forecasts, not proof that they are right."
    return Verdict("The backtests do not reject these forecasts.", text, "good")


def themes(backtests: pd.DataFrame) -> str:
    """What passed and what did not."""
    failed, passed = [], []
    for theme, found in by_theme(backtests):
        rejected, tests = tally(found)
        subject = theme[0].lower() + theme[1:]
        if rejected:
            levels = found.loc[found["verdict"] == "reject", "level"].unique()
            where = "every level" if len(levels) == found["level"].nunique() > 1 else ""
            failed.append(f"{subject} (at {where or joined(map(share, levels))})")
        elif tests:
            passed.append(subject)
    parts = [f"Failed some tests: {'; '.join(failed)}."] if failed else []
    parts += [f"Passed every test: {'; '.join(passed)}."] if passed else []
    if undefined := len(backtests) - tally(backtests)[1]:
        parts.append(f"{counted(undefined, 'test')} could not be computed.")
    return " ".join(parts)


def rivals(board: pd.DataFrame, significance: float) -> str:
    """Whether the winner, in the first row, is really better than the others."""
    ranked = board[board["rank"].notna()]
    if len(ranked) < 2:
        return "It had no rival, so nothing shows that it is better than another choice."
    return f"{_on_validation(ranked, significance)} {_on_test(ranked, significance)}".strip()


def _on_validation(ranked: pd.DataFrame, significance: float) -> str:
    if not has(ranked, "mcs_p_value"):
        return "No test compared the candidates, so its lead may be luck."
    inside = ranked["in_mcs"].fillna(False).to_numpy(bool)
    others = int(inside[1:].sum())
    the_set = f"the {share(1 - significance)} model confidence set"
    if not inside[0]:
        return (
            f"No. It has the best score, but by daily losses it falls outside {the_set}, which "
            f"holds {counted(others, 'other candidate')}."
        )
    if others:
        return (
            f"Not demonstrably. On validation, it shares {the_set} with {others:,} of its "
            f"{counted(len(ranked) - 1, 'rival')}: the data cannot tell them apart."
        )
    return f"On validation, yes: it is alone in {the_set}."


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
    return text + f"; its daily losses were significantly {joined(found)}."


def _ordinal(place: int) -> str:
    ending = {1: "st", 2: "nd", 3: "rd"}.get(0 if 10 < place % 100 < 14 else place % 10, "th")
    return f"{place}{ending}"

"""The reason for a sweep's recommendation, which is saved with it."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from core import Result
from core.plugin import View

from .sweeps import benchmark


def reasons(result: Result) -> list[str]:
    """Give the reason for each row of the table `recommendation`."""
    ranked = result.leaderboard[result.leaderboard["rank"].notna()]
    boards = [b for _, b in ranked.groupby("asset", sort=False)] if "asset" in ranked else [ranked]
    name = benchmark(View.of(result))
    rows = zip(result.recommendation.itertuples(), boards, result.info["assets"], strict=True)
    return [
        _reason(row, board[board["candidate"] != row.yardstick], facts["yardstick"], name)
        for row, board, facts in rows
    ]


def _reason(
    advice: Any, challengers: pd.DataFrame, yardstick: Mapping[str, Any] | None, benchmark: str
) -> str:
    if yardstick is None:
        return "It ranked first on validation, but with no benchmark its lead could not be tested."
    tried = f", allowing for the {len(challengers):,} that were tried" * (len(challengers) > 1)
    if advice.candidate != advice.yardstick:
        return (
            f"It significantly beat {benchmark}, {yardstick['family']}, on validation "
            f"(p = {advice.lead_p_value:.2g}{tried})."
        )
    if challengers.empty:
        return "It was the only candidate."
    if challengers["lead_p_value"].isna().all():
        why = "it has too few days, or the scorer has no daily losses"
        return f"This is {benchmark}. Validation cannot show that a candidate is better: {why}."
    if challengers["validation_score"].iloc[0] >= yardstick["validation_score"]:
        return f"This is {benchmark}, and no candidate beat its score on validation."
    return (
        f"This is {benchmark}. The top-ranked model did not significantly beat it on validation "
        f"(p = {challengers['lead_p_value'].min():.2g}{tried})."
    )

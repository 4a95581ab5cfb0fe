"""The reason for a sweep's recommendation, which is saved with it."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from core import Result


def reasons(result: Result) -> list[str]:
    """Give the reason for each row of the table `recommendation`."""
    ranked = result.leaderboard[result.leaderboard["rank"].notna()]
    boards = [b for _, b in ranked.groupby("asset", sort=False)] if "asset" in ranked else [ranked]
    rows = zip(result.recommendation.itertuples(), boards, result.info["assets"], strict=True)
    return [
        _reason(row, board[board["candidate"] != row.yardstick], facts["yardstick"])
        for row, board, facts in rows
    ]


def _reason(advice: Any, challengers: pd.DataFrame, yardstick: Mapping[str, Any] | None) -> str:
    if yardstick is None:
        return (
            "It came first on validation, but no yardstick ran beside it to tell a lead from luck."
        )
    tried = f", allowing for the {len(challengers):,} that were tried" * (len(challengers) > 1)
    luck = "on validation by more than luck explains"
    if advice.candidate != advice.yardstick:
        return f"It beat {yardstick['family']} {luck} (p = {advice.lead_p_value:.2g}{tried})."
    if challengers.empty:
        return "It was the only candidate."
    if challengers["lead_p_value"].isna().all():
        why = "it has too few days, or the scorer has no daily losses"
        return f"Validation cannot show that a candidate is better: {why}."
    if challengers["validation_score"].iloc[0] >= yardstick["validation_score"]:
        return "No other candidate scored better on validation."
    return (
        f"No other candidate beat it {luck} (p = {challengers['lead_p_value'].min():.2g}{tried})."
    )

"""One order of a sweep's candidates over several assets."""

import pandas as pd


def ranking(leaderboards: pd.DataFrame) -> pd.DataFrame:
    """Rank candidates across assets. Ranks, unlike scores, do not let the wildest asset decide."""
    ranked = leaderboards[leaderboards["rank"].notna()].astype({"rank": int})
    table = (
        ranked.assign(won=ranked["rank"] == 1)
        .groupby("candidate", sort=False)
        .agg(
            assets=("rank", "size"),
            mean_rank=("rank", "mean"),
            wins=("won", "sum"),
            mean_validation_score=("validation_score", "mean"),
        )
    )
    table = table.sort_values(["assets", "mean_rank"], ascending=[False, True]).reset_index()
    table.insert(0, "rank", range(1, len(table) + 1))
    return table

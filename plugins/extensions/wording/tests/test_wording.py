import numpy as np
import pandas as pd
import pytest

import core
from core.plugin import View


@pytest.mark.parametrize(
    "columns, expected",
    [
        ({}, "may be luck"),
        ({"in_mcs": [True, True, False]}, "with 1 of its 2 rivals"),
        ({"in_mcs": [True, False, False]}, "yes: it is alone"),
        ({"in_mcs": [False, True, True]}, "falls outside"),
        ({"test_score": [2, np.nan, 1]}, "came 2nd of 2 finalists."),
        (
            {
                "test_score": [2, 3, 1],
                "test_dm_statistic": [np.nan, 0.1, -3],
                "test_dm_p_value": [np.nan, 0.9, 0.003],
            },
            "significantly higher than those of 1 rival.",
        ),
    ],
)
def test_the_winner_is_called_better_only_if_it_is(columns, expected):
    board = pd.DataFrame({"rank": [1, 2, 3], **columns})
    if "in_mcs" in board:
        board["mcs_p_value"] = board["in_mcs"].astype(float)
    assert expected in View.of(core.Result("sweep", {}, {"leaderboard": board})).says("rivals")


@pytest.mark.parametrize("assets", [["a"], ["a", "b"]])
def test_the_terminal_and_the_notebook_give_the_same_verdict(sp500, assets):
    data = pd.DataFrame({"a": sp500, "b": -sp500})[assets].iloc[:1500]
    result = core.sweep(data, assets="all", model="ewma", window=300, refit=None, n_jobs=1)
    verdict = View.of(result).answer.says("verdict")
    assert "recommended method" in verdict
    assert verdict in repr(result) and verdict.replace("<", "&lt;") in result._repr_html_()


def test_a_view_gives_one_assets_rows_in_one_role(sp500):
    data = pd.DataFrame({"a": sp500, "b": -sp500}).iloc[:1500]
    grid = {"model": "ewma", "model.decay": [0.5, 0.6], "distribution": "normal"}
    result = core.sweep(data, assets="all", window=300, refit=None, levels=0.05, n_jobs=1, **grid)
    view = View.of(result).assets["b"]
    for part, table in ((view, result.backtests), (view.answer, result.recommended_backtests)):
        assert part.hits()[0.05].sum() == table.query("asset == 'b'")["hits"].iloc[0]
    assert view.answer.candidate == result.recommendation["candidate"][1] != view.candidate
    assert view.says("a topic that nobody knows") == ""

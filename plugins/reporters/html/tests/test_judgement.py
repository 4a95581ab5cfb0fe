import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import false_discovery_control

from tailsweep_html import judgement


def battery(p_values):
    p = np.array(p_values, dtype=float)
    verdicts = np.where(np.isnan(p), "undefined", np.where(p <= 0.05, "reject", "pass"))
    return pd.DataFrame({"level": 0.01, "test": "kupiec", "p_value": p, "verdict": verdicts})


@given(st.integers(0, 1000))
def test_the_allowance_for_many_tests_is_scipys(seed):
    p = np.random.default_rng(seed).random(68) ** 2
    expected = (false_discovery_control(p) <= 0.05).sum()
    assert judgement.decisive(battery([*p, np.nan]), 0.05) == expected


@pytest.mark.parametrize(
    "low, headline",
    [
        ([], "do not reject"),
        ([0.01, 0.02, 0.04], "do not reject"),
        ([0.03] * 10, "raise doubts"),
        ([1e-6], "backtests reject"),
        ([0.001] * 10, "backtests reject"),
    ],
)
def test_a_few_rejections_among_seventy_are_put_down_to_chance(low, headline):
    verdict = judgement.verdict(battery(low + [0.5] * (70 - len(low))), 0.05)
    assert headline in verdict.headline
    assert f"{len(low)} of 70 tests" in verdict.text and "about 3.5 by chance" in verdict.text


@pytest.mark.parametrize("p_values", [[], [np.nan]])
def test_no_test_is_no_pass(p_values):
    assert "untested" in judgement.verdict(battery(p_values), 0.05).headline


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
    assert expected in judgement.rivals(board, 0.05)

import numpy as np
import pytest

from core.plugin import resolve


def compare(losses, horizon=1):
    return resolve("comparison", "diebold_mariano").compare(losses, horizon, 0.05, 0)


@pytest.mark.parametrize(("horizon", "lags"), [(1, 6), (10, 42)])
def test_statistic_agrees_with_statsmodels(horizon, lags):
    from statsmodels.regression.linear_model import OLS

    losses = np.random.default_rng(0).exponential(size=(1000, 3)) * [1, 1.05, 1.3]
    found = compare(losses, horizon)["dm_statistic"]
    for column in (1, 2):
        regression = OLS(losses[:, column] - losses[:, 0], np.ones(1000))
        expected = regression.fit(cov_type="HAC", cov_kwds={"maxlags": lags}).tvalues[0]
        assert found[column] == pytest.approx(expected)


@pytest.mark.parametrize("horizon", [1, 10])
def test_equally_good_candidates_are_seldom_told_apart(horizon):
    running = np.random.default_rng(0).normal(size=(1000 + horizon, 4000)).cumsum(axis=0)
    losses = running[horizon:] - running[:-horizon]
    losses[:, 0] = 0
    assert 0.04 < np.mean(compare(losses, horizon)["dm_p_value"][1:] <= 0.05) < 0.065


@pytest.mark.filterwarnings("error")
def test_twins_a_constant_gap_and_a_failed_candidate():
    winner = np.random.default_rng(0).exponential(size=300)
    losses = np.column_stack([winner, winner, winner * (1 + 1e-15), winner + 1, winner * np.inf])
    expected = [np.nan, 1, 1, 0, np.nan]
    assert compare(losses)["dm_p_value"] == pytest.approx(expected, nan_ok=True)


def test_one_candidate_or_too_few_days_give_no_p_value():
    assert np.isnan(compare(np.ones((100, 1)))["dm_p_value"]).all()
    assert np.isnan(compare(np.eye(30)[:, :2], horizon=10)["dm_p_value"]).all()

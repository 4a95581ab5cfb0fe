import numpy as np
import pandas as pd
import pytest
from scipy import stats

import core

QUICK = {"backtests": [], "levels": [0.01, 0.05], "split.test": 0.01}
TAILS = ["var_0.01", "es_0.01", "var_0.05", "es_0.05"]


@pytest.mark.parametrize("quantile", ["parametric", "empirical"])
@pytest.mark.parametrize("model", ["gjr", "egarch", "ewma"])
def test_a_one_step_simulation_agrees_with_the_analytic_forecast(sp500, model, quantile):
    exact, simulated = (
        core.run(sp500, model=model, quantile=quantile, horizon_method=way, **QUICK).forecasts
        for way in (None, "simulate")
    )
    np.testing.assert_allclose(simulated[TAILS], exact[TAILS], rtol=0.01)
    np.testing.assert_allclose(simulated["pit"], exact["pit"], atol=0.003)


def test_ten_day_paths_agree_with_arch(sp500):
    from arch import arch_model

    fitted = arch_model(100 * sp500[-1000:], o=1).fit(disp="off")
    draws = np.random.default_rng(0).standard_normal
    paths = fitted.forecast(horizon=10, method="simulation", simulations=200_000, rng=draws)
    totals = paths.simulations.values[-1].sum(axis=1) / 100
    chosen = {"model": "gjr", "distribution": "normal", "levels": [0.01, 0.05]}
    ours = core.forecast(sp500, horizon=10, paths=200_000, **chosen).next
    var = np.quantile(totals, [0.01, 0.05])
    np.testing.assert_allclose(ours["var"], var, rtol=0.02)
    np.testing.assert_allclose(ours["es"], [totals[totals < q].mean() for q in var], rtol=0.02)


def test_simulation_is_seeded(sp500):
    a, b, c = (core.forecast(sp500, model="gjr", horizon=5, seed=s).next for s in (1, 1, 2))
    assert a.equals(b) and not a["var"].equals(c["var"])


def test_scale_is_exact_for_the_normal_and_a_labelled_shortcut_otherwise(sp500):
    for law, labelled in (("normal", False), ("t", True)):
        one = core.forecast(sp500, model="ewma", distribution=law)
        ten = core.forecast(
            sp500, model="ewma", distribution=law, horizon=10, horizon_method="scale"
        )
        np.testing.assert_allclose(ten.next[["var", "es"]], one.next[["var", "es"]] * 10**0.5)
        assert any("shortcut" in note for note in ten.notes) == labelled


def test_aggregate_is_a_one_step_forecast_of_non_overlapping_returns(sp500):
    weekly = sp500.to_numpy()[-1000:].reshape(-1, 5).sum(axis=1)
    expected = core.forecast(weekly, model="garch", window=200).next
    found = core.forecast(sp500, model="garch", horizon=5, horizon_method="aggregate").next
    np.testing.assert_allclose(found[["var", "es"]], expected[["var", "es"]], rtol=1e-6)


@pytest.mark.parametrize("kind", ["log", "simple"])
def test_a_row_holds_the_return_that_ends_on_its_date(sp500_prices, kind):
    prices = sp500_prices["Adj Close"]
    chosen = {"model": "ewma", "horizon": 7, "horizon_method": "scale", "data.returns": kind}
    days = core.run(prices, **chosen, **QUICK).forecasts
    growth = (prices / prices.shift(7))[days["date"]]
    np.testing.assert_allclose(days["return"], np.log(growth) if kind == "log" else growth - 1)
    assert days["date"].iloc[-1] == prices.index[-1]


def test_backtests_take_non_overlapping_outcomes_here_and_from_the_file(sp500, tmp_path):
    chosen = {"model": "ewma", "refit": None, "horizon": 10, "horizon_method": "scale"}
    result = core.run(sp500, levels=0.1, out=tmp_path / "run", reporters=[], **chosen)
    thinned = result.forecasts[::10]
    hits = int((thinned["return"] < thinned["var_0.1"]).sum())
    assert set(result.backtests["n"]) == {100} and set(result.backtests["hits"]) == {hits}
    assert set(core.backtest(thinned, backtests=["kupiec"]).backtests["n"]) == {100}
    binomial = result.backtests.set_index("test")["p_value"]["binomial"]
    assert binomial == pytest.approx(stats.binomtest(hits, 100, 0.1).pvalue)
    pd.testing.assert_frame_equal(
        core.backtest(tmp_path / "run/forecasts.csv").backtests, result.backtests
    )


def test_nothing_of_the_test_period_enters_selection(sp500):
    returns = sp500[:1500]
    changed = returns.copy()
    changed.iloc[1200:] *= -3
    grid = {"model": "ewma", "distribution": "normal", "window": 500, "refit": 50, "n_jobs": 1}
    grid |= {"horizon": 20, "horizon_method": "scale", "backtests": []}
    a, b = (core.sweep(data, **grid) for data in (returns, changed))
    columns = ["candidate", "validation_score", "mcs_p_value"]
    pd.testing.assert_frame_equal(a.leaderboard[columns], b.leaderboard[columns], check_exact=True)
    assert a.leaderboard["test_score"][0] != b.leaderboard["test_score"][0]
    assert a.info["assets"][0]["validation"]["last"] == str(returns.index[1199].date())

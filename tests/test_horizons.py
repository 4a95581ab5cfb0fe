import numpy as np
import pandas as pd
import pytest
from scipy import stats

import core
from core._rolling.forecasts import Request
from core.plugin import Fit, FittedLaw, resolve
from tailsweep_monte_carlo import paths as simulation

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


def test_ten_day_es_is_near_that_of_many_plain_paths_and_knows_its_error(sp500):
    # Two million paths of equal weight give -25.3%.
    chosen = {"model": "gjr", "distribution": "skew_t", "horizon": 10, "levels": 0.01}
    results = [core.forecast(sp500, seed=seed, **chosen) for seed in range(10)]
    found = pd.concat([result.next for result in results])
    np.testing.assert_allclose(found["es"], -0.253, rtol=0.02)
    for name in ("var", "es"):
        assert 0.5 < found[f"{name}_simulation_error"].mean() / found[name].std() < 2
    assert any("simulation's standard error" in note for note in results[0].notes)


@pytest.mark.parametrize("days", [1, 2, 10, 250])
def test_weighted_paths_follow_the_law_in_both_tails(days):
    request = Request(0, 1, (0.001, 0.01, 0.1), days)
    law = FittedLaw(resolve("distribution", "normal"), Fit(np.empty(0), np.empty(0)))
    totals = simulation.shocks(law, request).sum(axis=0) / days**0.5
    var, es, sigma, pit = simulation.summarise(totals, request, 1.5)
    quantiles = stats.norm.ppf(request.levels)
    np.testing.assert_allclose(var, quantiles, rtol=0.01)
    np.testing.assert_allclose(es, -stats.norm.pdf(quantiles) / request.levels, rtol=0.01)
    assert (sigma, pit) == pytest.approx((1, stats.norm.cdf(1.5)), abs=0.01)


@pytest.mark.parametrize("lags", [{1: 0.3}, {1: -0.3, 3: 0.2}], ids=str)
def test_scale_follows_an_autoregressive_mean_as_statsmodels_does(lags):
    from statsmodels.tsa.arima_process import ArmaProcess

    def process(slopes):
        return ArmaProcess.from_coeffs([slopes.get(lag, 0.0) for lag in (1, 2, 3)])

    draws = np.random.default_rng(0).standard_normal
    returns = 0.01 * process(lags).generate_sample(1000 + max(lags), distrvs=draws)
    chosen = {"model": {"name": "garch", "ar": list(lags)}, "distribution": "normal"}
    fitted = core.fit(returns, **chosen).fit["params"]
    slopes = {lag: fitted[f"ar{lag}"] for lag in lags}
    path = list(returns)
    for _ in range(10):
        path.append(fitted["mu"] / 100 + sum(slope * path[-lag] for lag, slope in slopes.items()))
    one = core.forecast(returns, levels=0.01, **chosen).next["var"][0] - path[-10]
    spread = np.linalg.norm(process(slopes).impulse_response(10).cumsum())
    ten = core.forecast(returns, levels=0.01, horizon=10, horizon_method="scale", **chosen)
    assert ten.next["var"][0] == pytest.approx(sum(path[-10:]) + spread * one, rel=1e-4)
    assert any("allow for the returns' lags" in note for note in ten.notes)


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
    grid |= {"horizon": 20, "horizon_method": "scale", "paths": 1000, "backtests": []}
    a, b = (core.sweep(data, **grid) for data in (returns, changed))
    columns = ["candidate", "validation_score", "mcs_p_value"]
    pd.testing.assert_frame_equal(a.leaderboard[columns], b.leaderboard[columns], check_exact=True)
    assert a.leaderboard["test_score"][0] != b.leaderboard["test_score"][0]
    assert a.info["assets"][0]["validation"]["last"] == str(returns.index[1199].date())

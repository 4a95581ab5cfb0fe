"""Today's positions through history, lags between markets, reruns, and what a backtest judges."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import core
from core import InputError

pytestmark = pytest.mark.filterwarnings("ignore::core.TailsweepWarning")

QUICK = {"n_jobs": 1, "levels": [0.01], "window": 500}
ROLLING = {**QUICK, "refit": 30, "backtests": ["kupiec"], "split.test": 0.15}
EWMA = {"model": "ewma", "distribution": "normal"}
SHARES = {"A": 300.0, "B": -250.0, "C": 80.0}
FLAT = dict.fromkeys(SHARES, 0.0)
TAILS = ["var_0.01", "es_0.01", "sigma"]


def prices_of(returns):
    dates = pd.bdate_range("2010-01-01", periods=len(returns), name="date")
    return pd.DataFrame(50 * np.cumprod(1 + returns, axis=0), dates, list("ABC")[: len(returns.T)])


@pytest.fixture(scope="module")
def market(sp500_prices):
    return sp500_prices["Adj Close"].pct_change()[:"2015-08-25"].to_numpy()[-1100:]


def noisy(common, members=3, size=0.006, seed=0):
    noise = size * np.random.default_rng(seed).standard_normal((len(common), members))
    return prices_of(common[:, None] + noise)


PRICES = noisy(0.008 * np.random.default_rng(1).standard_t(6, 700))


def amount(prices, shares, column="var_amount", **method):
    return core.forecast(prices, holdings=shares, **QUICK | method).next[column][0]


def dated(holdings):
    return {str(PRICES.index[row].date()): shares for row, shares in holdings.items()}


def test_the_default_keeps_a_close_hedge_that_the_members_alone_break(market):
    prices = noisy(market, 2, 5e-4 / np.sqrt(2))
    shares, true = dict([1e6, -1e6] / prices.iloc[-1]), -500 * stats.norm.ppf(0.01)
    earlier = {"name": "auto", "models": ["dcc", "ewma_correlation"]}
    assert amount(prices, shares, window=1000) == pytest.approx(true, rel=0.2)
    assert amount(prices, shares, window=1000, quantile=earlier) > 2 * true


@pytest.mark.parametrize("tail", ["lower", "upper"])
@pytest.mark.parametrize("horizon", [1, 5])
def test_at_fixed_weights_the_positions_history_is_the_portfolios_own(tail, horizon):
    chosen = {**ROLLING, **EWMA, "weights": [0.9, -0.4, 0.5], "returns": "simple", "paths": 1000}
    found, own = (
        core.run(PRICES, dependence=name, tail=tail, horizon=horizon, **chosen).forecasts
        for name in ("anchored", "none")
    )
    np.testing.assert_allclose(found[[*TAILS, "pit"]], own[[*TAILS, "pit"]], rtol=1e-6)


@pytest.mark.parametrize("shares", [100, -100])
def test_one_position_compounds_over_a_horizon_as_its_series_does(shares):
    chosen, position = {**EWMA, "horizon": 10}, shares * PRICES["A"].iloc[-1]
    alone = core.forecast(PRICES["A"], position=position, returns="simple", **QUICK, **chosen)
    found = amount(PRICES, {"A": shares}, dependence="anchored", **chosen)
    assert found == pytest.approx(alone.next["var_amount"][0], rel=1e-6)


def test_a_backtest_gives_what_forecast_gave_on_the_eve_whatever_was_held_before():
    method = {**EWMA, "dependence": "anchored"}
    traded = dated({0: {**SHARES, "B": 900}, -20: SHARES})
    days = core.run(PRICES, holdings=traded, **ROLLING, **method).forecasts.set_index("date")
    for row, tolerance in ((-19, 1e-9), (-17, 0.02)):
        wanted = amount(PRICES[:row], SHARES, **method)
        assert -days["var_0.01"].iloc[row] == pytest.approx(wanted, rel=tolerance)


@settings(max_examples=5)
@given(st.sampled_from("ABC"), st.integers(8, 90), st.sampled_from([1, 4]))
def test_the_default_never_looks_ahead_through_prices_or_holdings(member, days, horizon):
    method = {**ROLLING, "quantile": "auto", "horizon": horizon, "horizon_method": "scale"}
    other = PRICES.copy()
    other.iloc[-days:, "ABC".index(member)] *= 0.7
    traded = dated({0: SHARES, -days: {**SHARES, member: -900}})
    found = core.run(other, holdings=traded, **method).forecasts[TAILS]
    wanted = core.run(PRICES, holdings=SHARES, **method).forecasts[TAILS]
    unchanged = len(found) - days + horizon
    pd.testing.assert_frame_equal(found[:unchanged], wanted[:unchanged], rtol=1e-9)
    assert not np.allclose(found.iloc[unchanged], wanted.iloc[unchanged])


def test_a_model_that_needs_more_than_returns_is_refused():
    with pytest.raises(InputError, match="knows only the returns of today's positions"):
        amount(PRICES, SHARES, model="har", dependence="anchored")


def two_zones(days=4000):
    """Half of the news of each day reaches B only on the next."""
    early, late, *own = 0.007 * np.random.default_rng(0).standard_normal((4, days + 1))
    a, b = early[1:] + late[1:] + own[0][1:] / 2, early[1:] + late[:-1] + own[1][1:] / 2
    return prices_of(np.column_stack([a, b]))


@pytest.mark.parametrize("dependence", ["none", "anchored", "ccc"])
@pytest.mark.parametrize("other", [1, -1])
def test_ten_days_allow_for_markets_that_close_at_different_hours(dependence, other):
    method = {**QUICK, "model": {"name": "ewma", "decay": 0.999}, "distribution": "normal"}
    method |= {"window": None, "dependence": dependence, "horizon_method": "scale"}
    method |= {"weights": [0.5, other / 2], "returns": "simple"}
    one, ten = (core.forecast(two_zones(), horizon=days, **method) for days in (1, 10))
    # In units of the news' variance, each has 2.25; they share 1 on the day and 1 a day apart.
    daily, lagged = 4.5 + 2 * other, other
    wanted = np.sqrt(10 + 18 * lagged / daily)
    assert ten.next["var"][0] / one.next["var"][0] == pytest.approx(
        wanted, rel=0.05 + (other < 0) / 20
    )
    assert any("a day late" in note for note in ten.notes)
    assert not any("a day late" in note for note in one.notes)


@pytest.mark.parametrize("method", [{}, {"model": "gjr", "dependence": "dcc"}], ids=str)
def test_ten_day_es_is_smooth_in_the_holdings(market, method):
    prices = noisy(market, size=0.01)
    found = [
        amount(prices, {"A": 100 + more, "B": 100, "C": 100}, "es_amount", horizon=10, **method)
        for more in range(0, 20, 4)
    ]
    np.testing.assert_allclose(np.diff(found), np.mean(np.diff(found)), rtol=0.2)


@pytest.mark.parametrize("horizon", [1, 10])
@pytest.mark.parametrize("dependence", [None, "anchored", "ccc", "ewma", "dcc", "fhs"])
def test_contributions_are_what_reruns_give(market, dependence, horizon):
    method = {"model": "gjr", "dependence": dependence} if dependence else {}
    method |= {"horizon": horizon}
    prices = noisy(market)
    whole = core.forecast(prices, holdings=SHARES, **QUICK, **method)
    var, of_b = whole.next["var_amount"][0], whole.contributions.iloc[1]
    rest, alone, more, less = (
        amount(prices, shares, **method)
        for shares in ({"A": 300, "C": 80}, {"B": -250}, SHARES | {"B": -265}, SHARES | {"B": -235})
    )
    assert of_b["var_change_if_closed"] == pytest.approx(rest - var, abs=1e-3 * var)
    assert of_b["standalone_var_amount"] == pytest.approx(alone, rel=1e-3)
    assert of_b["var_amount"] == pytest.approx((more - less) / 0.12, abs=0.1 * var)


@pytest.mark.parametrize(
    "method", [{"quantile": "auto"}, EWMA, EWMA | {"dependence": "ccc"}], ids=str
)
def test_the_outcome_is_that_of_the_positions_that_were_forecast(method):
    weekly = {row: SHARES | {"A": 300 * (-1) ** row} for row in range(0, len(PRICES), 5)}
    chosen = {**ROLLING, **method, "horizon": 10, "horizon_method": "scale"}
    days = core.run(PRICES, holdings=dated(weekly), **chosen).forecasts
    held = pd.DataFrame(list(weekly.values()), PRICES.index[list(weekly)]).reindex(PRICES.index)
    wanted = (held.ffill().shift(10) * PRICES.diff(10)).sum(axis=1)[days["date"]]
    np.testing.assert_allclose(days["return"], wanted, atol=1e-8)
    if "model" in method and "dependence" not in method:
        np.testing.assert_allclose(days["pit"], stats.norm.cdf(days["return"] / days["sigma"]))
    assert (days["pit"] < 0.01).equals(days["return"] < days["var_0.01"])


@pytest.mark.parametrize("method", [{"quantile": "auto"}, {"quantile": "historical"}], ids=str)
def test_days_with_nothing_held_are_not_tested(method, tmp_path):
    traded = dated({0: SHARES, -80: FLAT, -30: SHARES})
    result = core.run(PRICES, holdings=traded, **ROLLING, **method)
    held = result.forecasts.query("`return` != 0")
    assert len(held) == len(result.forecasts) - 50 == result.backtests["n"][0]
    assert set(result.forecasts["status"]) == {"ok", "the book carries no risk"}
    assert f"({0.01 * len(held):.1f})" in repr(result)
    rate = (held["return"] < held["var_0.01"]).mean()
    assert f"this one, on {rate:.2%}" in result._repr_html_()
    excess = held["return"] - held["var_0.01"]
    pinball = result.scores.query("scorer == 'pinball'")["value"].iloc[0]
    assert pinball == pytest.approx(np.mean(excess * (0.01 - (excess < 0))))
    result.forecasts.to_csv(path := tmp_path / "forecasts.csv", index=False)
    assert core.backtest(path, backtests=["kupiec"]).backtests["n"][0] == len(held)


def test_a_test_period_with_nothing_held_is_refused():
    with pytest.raises(InputError, match="No day of the period carried any risk"):
        core.run(PRICES, holdings=dated({0: SHARES, -200: FLAT, -1: SHARES}), **ROLLING, **EWMA)

"""Estimates on the reference data, to the digits that were printed."""

import numpy as np
import pandas as pd
import pytest

import core
from core.plugin import Window, resolve


@pytest.fixture(scope="module")
def spx(shared):
    prices = pd.read_csv(shared / "data/spx_1927_2025.csv", index_col=0, parse_dates=True)
    return 100 * np.log(prices["Close"]).diff().dropna()


def estimate(returns, law, **options):
    model, distribution = resolve("model", options), resolve("distribution", law)
    fit = model.estimate(Window(returns.to_numpy(), lookback=model.lookback), distribution, None)
    assert fit.converged
    return {**model.describe(fit), **distribution.describe(fit.shape), "loglik": fit.loglik}


def assert_prints(found, **printed):
    for name, text in printed.items():
        unit = 10.0 ** -len(text.partition(".")[2])
        assert found[name] == pytest.approx(float(text), abs=unit), name


def test_dem_gbp_of_fiorentini_calzolari_and_panattoni(shared):
    returns = pd.read_csv(shared / "data/dem_gbp.csv")["ret_pct"]
    found = estimate(returns, "normal", name="garch", start="sample")
    assert_prints(found, mu="-0.00619041", omega="0.0107613", alpha1="0.153134", beta1="0.805974")
    assert_prints(found, loglik="-1106.608")


def test_zero_mean_garch_on_spy(shared):
    prices = pd.read_csv(shared / "data/spy_1993_2025.csv", index_col=0, parse_dates=True)
    returns = 100 * prices["Close"].pct_change()["2005":"2014"]
    found = estimate(returns, "t", name="garch", mean="zero")
    assert_prints(found, omega="0.0161", alpha1="0.1051", beta1="0.8856", nu="6.33")


def test_two_shock_lags_with_a_skewed_law(spx):
    found = estimate(spx["2010-01-05":"2024-12-30"], "skew_t", name="garch", p=2)
    assert_prints(found, mu="0.0736", omega="0.0292", alpha1="0.1056", alpha2="0.0819")
    assert_prints(found, beta1="0.7960", nu="6.150", loglik="-4716.66")


def test_power_garch_on_its_bound(spx):
    found = estimate(spx["2007":"2017"], "normal", name="power_garch", power=1.76)
    assert_prints(found, mu="0.0263", omega="0.0247", alpha1="0.0000", gamma1="0.2059")
    assert_prints(found, beta1="0.8818", loglik="-3683.10")


@pytest.mark.parametrize(
    ("name", "logliks"),
    [
        ("garch", (-31760.19, -30893.02)),
        ("gjr", (-31574.86, -30735.17)),
        ("egarch", (-31541.27, -30670.65)),
        ("aparch", (-31527.14, -30663.78)),
    ],
)
def test_ninety_five_years_with_an_autoregressive_mean(spx, name, logliks):
    for law, loglik in zip(("normal", "t"), logliks, strict=True):
        found = estimate(spx[:"2023-04-19"], law, name=name, ar=[1])
        assert found["loglik"] == pytest.approx(loglik, abs=0.05)
    if name == "garch":
        assert_prints(found, ar1="0.0573", alpha1="0.0890", beta1="0.9081", nu="5.76")


def test_daily_refits_give_the_published_hits_and_losses(shared):
    levels = [0.01, 0.05, 0.1]
    forecasts = core.run(
        shared / "data/spx_realized_2000_2018.csv",
        model="garch",
        distribution="t",
        window=1500,
        levels=levels,
        backtests=[],
        split={"test": "2012-12-18"},
    ).forecasts
    errors = forecasts[["return"]].to_numpy() - forecasts[[f"var_{a}" for a in levels]].to_numpy()
    assert len(forecasts) == 1391
    assert (errors < 0).sum(axis=0).tolist() == [18, 75, 147]
    pinball = (errors * (np.array(levels) - (errors < 0))).mean(axis=0)
    np.testing.assert_allclose(1e4 * pinball, [2.724, 9.140, 14.526], atol=1e-3)

import numpy as np
import pandas as pd
import pytest
from arch.univariate import EWMAVariance, StudentsT, ZeroMean
from hypothesis import given
from hypothesis import strategies as st

import core
from core.plugin import FitError, InputError, Window, resolve


@pytest.fixture(scope="module")
def returns(sp500):
    return 100 * sp500.to_numpy()[2000:2600]


def fitted(returns, distribution="normal", **options):
    model = resolve("model", {"name": "ewma", **options})
    return model, model.estimate(Window(returns), resolve("distribution", distribution), None)


@pytest.mark.parametrize("decay", [0.94, 0.97])
def test_it_agrees_with_arch(returns, decay):
    peer = ZeroMean(returns, volatility=EWMAVariance(decay), distribution=StudentsT())
    peer = peer.fit(disp="off")
    model, fit = fitted(returns, "t", decay=decay)
    assert fit.moments[1][:-1] == pytest.approx(peer.conditional_volatility**2, rel=1e-10)
    assert fit.loglik == pytest.approx(peer.loglikelihood, abs=1e-4)
    scores = model.scores(fit, Window(returns), resolve("distribution", "t"))
    assert scores.shape == (1, 600)
    assert abs(scores.sum()) < 1e-2 * np.sqrt((scores**2).sum())


def test_the_hits_of_the_riskmetrics_study(shared):
    settings = {"data.returns": "simple", "data.start": "2005-01-01", "data.end": "2024-12-31"}
    forecasts = core.run(
        shared / "data/spy_1993_2025.csv",
        model="ewma",
        distribution="normal",
        window=None,
        refit=None,
        levels=[0.05],
        backtests=[],
        **settings | {"split.test": "2015-01-01"},
    ).forecasts
    assert (len(forecasts), (forecasts["return"] < forecasts["var_0.05"]).sum()) == (2516, 137)


@given(st.floats(-3, 3), st.integers(100, 599))
def test_forecasts_scale_with_the_data_and_ignore_later_days(returns, exponent, end):
    model, fit = fitted(returns[:100])
    _, scaled = fitted(10**exponent * returns[:100])
    part = model.filter(scaled, Window(10**exponent * returns[:end]))[1]
    whole = model.filter(fit, Window(returns))[1]
    assert part == pytest.approx(100**exponent * whole[: end + 1], rel=1e-10)


def test_a_path_follows_the_recursion(returns):
    model, fit = fitted(returns)
    shocks = np.random.default_rng(0).standard_normal((10, 3))
    path = model.simulate(fit, Window(returns), shocks)[:, 1]
    variance = pd.Series(np.append(returns, path) ** 2).ewm(alpha=0.06, adjust=False).mean()
    assert path == pytest.approx(np.sqrt(variance.to_numpy()[-11:-1]) * shocks[:, 1])


def test_unchanged_prices_never_give_a_variance_of_zero(returns):
    _, fit = fitted(np.concatenate((np.zeros(80), returns, np.zeros(1200))), decay=0.5)
    assert fit.moments[1].min() > 0
    assert np.isfinite(fit.loglik)
    with pytest.raises(FitError, match="zero"):
        fitted(np.zeros(100))


@pytest.mark.parametrize("decay", [0, 1, 94])
def test_a_decay_outside_its_range_is_refused(decay):
    with pytest.raises(InputError, match=r"model\.decay"):
        resolve("model", {"name": "ewma", "decay": decay})

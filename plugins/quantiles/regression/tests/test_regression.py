import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.linear_model import QuantileRegressor

import core
from core.plugin import InputError, Window, resolve

LEVELS = np.array([0.01, 0.05, 0.1])


@pytest.fixture(scope="module")
def frame(sp500, sp500_prices):
    """Percent returns with the range as RV, and a made-up BV."""
    rv = (100 * np.log(sp500_prices["High"] / sp500_prices["Low"])) ** 2 / np.log(16)
    bv = rv * np.random.default_rng(0).uniform(0.6, 1.2, len(rv))
    return pd.DataFrame({"r": 100 * sp500, "rv": rv, "bv": bv}).iloc[2100:2600]


def cut(frame, scale=1.0):
    columns = {name: scale**2 * frame[name].to_numpy() for name in frame if name != "r"}
    return Window(scale * frame["r"].to_numpy(), columns, 22)


def method(**options):
    return resolve("quantile", {"name": "regression", **options})


@pytest.mark.parametrize(
    ("levels", "hits", "pinball"),
    [
        # The published quantiles were not sorted, so each level is run alone to match them.
        ([0.01], [11], [3.573]),
        ([0.05], [50], [9.541]),
        ([0.1], [100], [15.038]),
        # scikit-learn's, sorted.
        ([0.01, 0.05, 0.1], [11, 50, 100], [3.573, 9.540, 15.038]),
    ],
)
def test_the_row_of_the_realized_study(shared, levels, hits, pinball):
    forecasts = core.run(
        shared / "data/spx_realized_2000_2018.csv",
        quantile={"name": "regression", "penalty": "l1", "strength": 0.01},
        window=500,
        refit=21,
        levels=levels,
        backtests=[],
        **{"split.test": "2014-10-27"},
    ).forecasts
    errors = forecasts[["return"]].to_numpy() - forecasts[[f"var_{a}" for a in levels]].to_numpy()
    assert len(errors) == 924
    assert (errors < 0).sum(axis=0).tolist() == hits
    losses = errors * (np.array(levels) - (errors < 0))
    assert 1e4 * losses.mean(axis=0) == pytest.approx(pinball, abs=5e-4)


@pytest.mark.parametrize("columns", [["r", "rv"], ["r", "rv", "bv"]])
def test_forecasts_agree_with_scikit_learn(frame, columns):
    regressors = [np.log(frame["rv"]).rolling(span).mean() for span in (1, 5, 22)]
    regressors += [(frame["rv"] - frame["bv"]).clip(lower=0)] * ("bv" in columns)
    x = np.column_stack(regressors)[21:]
    x = (x - x[:407].mean(axis=0)) / x[:407].std(axis=0)
    peers = [QuantileRegressor(quantile=level, alpha=0.003) for level in LEVELS]
    expected = [peer.fit(x[:407], frame["r"][22:429]).predict(x[407:]) for peer in peers]

    estimator = method(strength=0.003)
    state = estimator.estimate(cut(frame[columns][:429]), LEVELS, None)
    var = estimator.predict(state, cut(frame[columns]), LEVELS, 72).var
    np.testing.assert_allclose(var, np.sort(expected, axis=0).T, atol=1e-8)


@given(st.sampled_from(["l1", "l2"]), st.floats(-3, 3), st.integers(1, 70))
def test_forecasts_scale_with_the_data_and_ignore_later_days(frame, penalty, exponent, days):
    estimator, scale = method(penalty=penalty), 10**exponent
    state = estimator.estimate(cut(frame[:422]), LEVELS, None)
    whole = estimator.predict(state, cut(frame), LEVELS, 79).var
    scaled = estimator.estimate(cut(frame[:422], scale), LEVELS, state)
    part = estimator.predict(scaled, cut(frame[: 421 + days], scale), LEVELS, days).var
    np.testing.assert_allclose(part, scale * whole[:days], rtol=1e-8)


def test_crossed_quantiles_are_sorted(frame):
    estimator = method()
    state = estimator.estimate(cut(frame), LEVELS, None)
    crossed = state._replace(coefficients=state.coefficients[::-1])
    var = estimator.predict(crossed, cut(frame), LEVELS, 50).var
    assert (np.diff(var, axis=1) > 0).all()


@pytest.mark.parametrize("penalty", ["l1", "l2"])
def test_flat_realized_variance_gives_the_windows_quantile(frame, penalty):
    window, estimator = cut(frame[:422].assign(rv=0.3, bv=0.2)), method(penalty=penalty, strength=0)
    var = estimator.predict(estimator.estimate(window, LEVELS, None), window, LEVELS, 1).var
    assert var[0].tolist() == np.sort(window.targets)[[4, 20, 40]].tolist()


def test_a_negative_strength_is_refused():
    with pytest.raises(InputError, match=r"quantile\.strength"):
        method(strength=-1)

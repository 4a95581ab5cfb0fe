from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.linear_model import Ridge

import core
from core.plugin import InputError, Window, resolve

LEVELS = [0.01, 0.05, 0.1]
FULL = {"name": "har", "jump": True, "leverage": True, "exogenous": ["volume"]}


@pytest.fixture(scope="module")
def frame(sp500, sp500_prices):
    """Percent returns with the range as RV, a made-up BV, and the volume."""
    rv = (100 * np.log(sp500_prices["High"] / sp500_prices["Low"])) ** 2 / np.log(16)
    bv = rv * np.random.default_rng(0).uniform(0.6, 1.2, len(rv))
    columns = {"r": 100 * sp500, "rv": rv, "bv": bv, "volume": 1.0 * sp500_prices["Volume"]}
    return pd.DataFrame(columns).iloc[2000:2622]


def cut(frame, scale=1.0):
    powers = {"rv": 2, "bv": 2, "volume": 0}
    columns = {name: frame[name].to_numpy() * scale**power for name, power in powers.items()}
    return Window(scale * frame["r"].to_numpy(), columns, 22)


def fitted(choice, window, distribution="t"):
    model = resolve("model", choice)
    return model, model.estimate(window, resolve("distribution", distribution), None)


@pytest.mark.parametrize(("jump", "hits"), [(False, [11, 40, 70]), (True, [12, 41, 70])])
def test_the_row_of_the_realized_study(shared, jump, hits):
    forecasts = core.run(
        shared / "data/spx_realized_2000_2018.csv",
        model={"name": "har", "weekly": 10, "monthly": 63, "ridge": 0.001, "jump": jump},
        distribution="t",
        window=None,
        refit=None,
        levels=LEVELS,
        backtests=[],
        **{"split.test": "2015-10-06"},
    ).forecasts
    errors = forecasts[["return"]].to_numpy() - forecasts[[f"var_{a}" for a in LEVELS]].to_numpy()
    assert len(errors) == 687
    assert (errors < 0).sum(axis=0).tolist() == hits
    if not jump:
        pinball = 1e4 * (errors * (LEVELS - 1.0 * (errors < 0))).mean(axis=0)
        assert pinball == pytest.approx([3.057, 8.555, 13.514], abs=5e-4)


@pytest.mark.parametrize("ridge", [0.0, 30.0])
def test_it_agrees_with_scikit_learn_and_scipy(frame, ridge):
    log_rv, spans = np.log(frame["rv"]), (1, 5, 22)
    regressors = [log_rv.rolling(span).mean() for span in spans]
    regressors += [(frame["rv"] - frame["bv"]).clip(lower=0)]
    moves = frame["r"] / np.sqrt(frame["rv"])
    regressors += [moves.rolling(span).mean().clip(upper=0) for span in spans]
    x = np.column_stack([*regressors, frame["volume"]])[21:]
    x[:, 3:] /= x[:-1, 3:].std(axis=0)
    peer = Ridge(alpha=ridge).fit(x[:-1], log_rv[22:])
    root_rv = np.exp(peer.predict(x) / 2)
    ratio = frame["r"].to_numpy()[22:] / root_rv[:-1]
    nu, location, scale = stats.t.fit(ratio)

    model, fit = fitted(FULL | {"ridge": ridge}, cut(frame))
    assert fit.params[:-2] == pytest.approx([peer.intercept_, *peer.coef_], abs=1e-9)
    loglik = (stats.t.logpdf(ratio, nu, location, scale) - np.log(root_rv[:-1])).sum()
    assert fit.loglik == pytest.approx(loglik, abs=1e-4)
    mean, variance = model.filter(fit, cut(frame))
    assert mean == pytest.approx(location * root_rv, rel=1e-2)
    assert variance == pytest.approx((scale * root_rv) ** 2 * nu / (nu - 2), rel=1e-3)
    np.testing.assert_allclose(fit.moments, (mean, variance), rtol=1e-12)
    assert list(model.describe(fit))[-4:] == [
        "leverage_monthly",
        "exogenous_volume",
        "location",
        "scale",
    ]


@pytest.mark.parametrize("distribution", ["normal", "t", "kde"])
@pytest.mark.parametrize("calibrate", [True, False])
def test_scores_sum_to_zero_at_the_estimates_only(frame, distribution, calibrate):
    window, law = cut(frame), resolve("distribution", distribution)
    model, fit = fitted(FULL | {"ridge": 30, "calibrate": calibrate}, window, distribution)

    def imbalance(at):
        scores = model.scores(at, window, law)
        return np.abs(scores.sum(axis=1)) / np.sqrt((scores**2).sum(axis=1))

    assert len(imbalance(fit)) == len(fit.params) + (len(fit.shape) if law.joint else 0)
    assert imbalance(fit).max() < 1e-2
    for i, step in enumerate(0.1 * np.eye(len(fit.params))):
        assert imbalance(replace(fit, params=fit.params + step))[i] > 0.5


@given(st.floats(-3, 3), st.integers(400, 621))
def test_forecasts_scale_with_the_data_and_ignore_later_days(frame, exponent, end):
    model, fit = fitted(FULL, cut(frame[:400]))
    _, scaled = fitted(FULL, cut(frame[:400], 10**exponent))
    whole = model.filter(fit, cut(frame))[1]
    part = model.filter(scaled, cut(frame[:end], 10**exponent))[1]
    assert part == pytest.approx(100**exponent * whole[: end - 21], rel=1e-5)


@pytest.mark.parametrize("ridge", [0.0, 0.001])
def test_flat_regressors_drop_out(frame, ridge):
    window = cut(frame.assign(bv=frame["rv"], volume=0.1))
    _, full = fitted(FULL | {"leverage": False, "ridge": ridge}, window)
    _, plain = fitted({"name": "har", "ridge": ridge}, window)
    np.testing.assert_allclose(full.moments, plain.moments, rtol=1e-6)


def test_a_path_replays_the_days_whose_shocks_it_is_given(frame):
    window = cut(frame)
    model, fit = fitted(FULL | {"exogenous": []}, window)
    mean, variance = fit.moments
    z = (window.targets - mean[:-1]) / np.sqrt(variance[:-1])
    days = np.arange(100, 130)
    path = model.simulate(fit, window, z[days, None])[:, 0]

    extended = frame.reset_index(drop=True)
    for day, simulated in zip(days, path, strict=True):
        next_mean, next_variance = (m[-1] for m in model.filter(fit, cut(extended)))
        assert simulated == pytest.approx(next_mean + np.sqrt(next_variance) * z[day])
        twin = frame.iloc[22 + day]
        rv = twin["rv"] * next_variance / variance[day]
        extended.loc[len(extended)] = [simulated, rv, rv - (twin["rv"] - twin["bv"]), 0.0]


def test_leverage_does_not_explode_in_a_crash():
    settings = {"data.end": "2008-12-31", "split.test": "2008-09-01", "backtests": []}
    plain, levered = (
        core.run(model={"name": "har", "leverage": on}, **settings).forecasts
        for on in (False, True)
    )
    assert set(levered["status"]) == {"ok"}
    assert (levered["sigma"] / plain["sigma"]).max() < 2


def test_an_exogenous_column_is_read_from_the_users_file(frame, tmp_path):
    # Tomorrow's log RV, which the regression must find and trust.
    table = pd.DataFrame({"return": frame["r"] / 100, "rv": frame["rv"] / 1e4})
    table.assign(oracle=np.log(frame["rv"]).shift(-1))[:-1].to_csv(tmp_path / "data.csv")
    model = {"name": "har", "exogenous": ["oracle"], "calibrate": False}
    result = core.run(tmp_path / "data.csv", model=model, window=400, refit=None, backtests=[])
    sigma = result.forecasts["sigma"].to_numpy()
    assert sigma**2 == pytest.approx(table["rv"].to_numpy()[-len(sigma) - 1 : -1], rel=1e-3)


def test_the_jump_term_is_refused_without_bipower_variation():
    with pytest.raises(InputError, match=r"bv|bipower"):
        core.run(model={"name": "har", "jump": True}, backtests=[])


@pytest.mark.parametrize(
    "option", [{"weekly": 0}, {"weekly": 30}, {"ridge": -1}, {"exogenous": ["a", "a"]}]
)
def test_bad_options_name_their_key(option):
    with pytest.raises(InputError, match=f"model.{next(iter(option))}"):
        resolve("model", {"name": "har", **option})


def test_paths_change_smoothly_with_the_parameters(frame):
    # Intervals over a horizon rest on differences of simulated quantiles.
    model, fit = fitted(FULL | {"exogenous": []}, cut(frame))
    shocks = np.random.default_rng(0).standard_normal((10, 2000))
    down, centre, up = (
        model.simulate(replace(fit, params=fit.params + step), cut(frame), shocks)
        for step in (-1e-4, 0, 1e-4)
    )
    assert np.abs(up - 2 * centre + down).max() < 0.02 * np.abs(up - centre).max()

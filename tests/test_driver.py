"""Windows, refits and fallbacks."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytest
from scipy import stats

import core
from core.plugin import Fit, FitError, Model

QUICK = {"backtests": [], "distribution": "normal", "levels": 0.05, "n_jobs": 1}


@dataclass(frozen=True)
class Constant(Model):
    """The window's mean square, with faults on request."""

    name = "constant"
    seen: ClassVar[list] = []
    lags: int = 0
    fault: str = ""
    on: tuple[int, ...] = ()

    @property
    def lookback(self):
        return self.lags

    def estimate(self, window, distribution, previous):
        fault = self.fault if len(self.seen) in self.on else ""
        self.seen.append(window)
        if fault == "raise":
            raise FitError("no luck")
        variance = np.mean(window.targets**2) * {"explode": 1e6, "nan": np.nan}.get(fault, 1)
        return Fit(np.array([variance]), np.empty(0), converged=fault != "stall")

    def filter(self, fit, window):
        size = len(window.targets) + 1
        variance = np.mean(window.targets**2) if self.fault == "peek" else fit.params[0]
        return np.zeros(size), np.full(size, variance)

    def describe(self, fit):
        return {"variance": fit.params[0]}


@pytest.fixture
def seen():
    Constant.seen.clear()
    return Constant.seen


@pytest.mark.parametrize("lags", [0, 22])
def test_a_window_of_400_holds_exactly_the_400_days_before(sp500, seen, lags):
    days = core.run(sp500[:600], model=Constant(lags), window=400, **QUICK).forecasts
    assert {(len(w.targets), len(w.returns)) for w in seen} == {(400, 400 + lags)}
    expected = np.sqrt((sp500**2).rolling(400).mean().shift())[days["date"]]
    np.testing.assert_allclose(days["sigma"], expected, rtol=1e-9)
    np.testing.assert_allclose(days["var_0.05"], stats.norm.ppf(0.05) * expected, rtol=1e-9)
    np.testing.assert_array_equal(days["return"], sp500[480:600])


@pytest.mark.parametrize(("refit", "sizes"), [(50, [480, 530, 580]), (None, [480])])
def test_refits_count_from_the_first_day_of_the_period(sp500, seen, refit, sizes):
    result = core.run(sp500[:600], model=Constant(), window=None, refit=refit, **QUICK)
    assert sorted({len(window.targets) for window in seen}) == [*sizes, 600]
    assert list(result.parameters["date"]) == list(sp500.index[sizes])


def test_forecasts_update_daily_between_refits(sp500):
    days = core.run(sp500, refit=None, backtests=[]).forecasts
    assert days["sigma"].nunique() == len(days)


@pytest.mark.parametrize("fault", ["raise", "explode", "nan", "stall"])
def test_a_bad_refit_keeps_the_last_good_parameters_and_is_counted(sp500, seen, fault):
    result = core.run(sp500[:600], model=Constant(fault=fault, on=(5, 6)), window=400, **QUICK)
    days = result.forecasts
    assert days["sigma"][4] == days["sigma"][5] == days["sigma"][6] != days["sigma"][7]
    assert list(np.flatnonzero(days["status"] != "ok")) == [5, 6]
    assert days["status"][5].startswith("kept the last good parameters")
    assert result.info["assets"][0]["fallbacks"] == 2
    assert "on 2 of 120 days" in result.warnings[0]


def test_a_bad_first_fit_takes_that_of_the_day_before(sp500, seen):
    model = Constant(fault="raise", on=(0,))
    days = core.run(sp500[:600], model=model, window=400, **QUICK).forecasts
    assert days["status"][0] == "kept the last good parameters: no luck"
    assert days["sigma"][0] == pytest.approx(np.sqrt(np.mean(sp500[79:479] ** 2)))


def test_with_no_good_fit_at_all_the_sample_variance_stands_in(sp500, seen):
    model = Constant(fault="raise", on=(0, 1, 2, 3, 4))
    days = core.run(sp500[:600], model=model, window=400, **QUICK).forecasts
    assert days["status"][0] == "used the sample variance: no luck"
    assert days["sigma"][0] >= np.sqrt(np.mean(sp500[:480] ** 2)) * (1 - 1e-12)
    assert (days["status"][1:] == "ok").all()


def test_a_model_that_never_fits_is_an_error(sp500, seen):
    model = Constant(fault="raise", on=tuple(range(200)))
    with pytest.raises(RuntimeError, match="could not be fitted on any window: no luck"):
        core.run(sp500[:600], model=model, window=400, **QUICK)


def test_a_filter_that_looks_ahead_is_stopped(sp500, seen):
    with pytest.raises(RuntimeError, match="looks ahead"):
        core.run(sp500[:600], model=Constant(fault="peek"), window=400, refit=20, **QUICK)


@pytest.mark.parametrize("horizon", [1, 10])
def test_egarch_survives_a_short_window_and_a_twenty_sigma_day(horizon):
    returns = np.random.default_rng(3).normal(0, 0.004, 400)
    returns[340] = -0.08
    chosen = {"model": "egarch", "window": 60, "horizon": horizon, "paths": 1000}
    result = core.run(returns, **chosen, **QUICK)
    numbers = result.forecasts[["var_0.05", "es_0.05", "sigma", "pit"]]
    assert np.isfinite(numbers).all(axis=None)
    assert result.info["assets"][0]["fallbacks"] == (result.forecasts["status"] != "ok").sum()
    if horizon == 1:
        assert numbers["sigma"].max() <= 0.16


def test_estimators_share_one_fit(sp500, seen):
    quantiles = ["parametric", "empirical", "evt"]
    core.sweep(sp500[:1000], model=Constant(), window=400, quantile=quantiles, **QUICK)
    validation, test, tomorrow = 200, 200, 1
    *daily, for_the_interval = seen
    assert len(daily) == validation + test + tomorrow and for_the_interval is daily[-1]


def test_a_crash_on_the_last_day_changes_no_winner_and_leaves_a_marked_forecast(sp500):
    calm = sp500[:"2017-11-30"]
    crashed = calm.copy()
    crashed.iloc[-1] = -0.1
    chosen = {"model": ["egarch", "gjr"], "distribution": "t", "quantile": "parametric"}
    chosen |= {"window": 1000, "refit": 63, "scorer": "pinball", "backtests": [], "n_jobs": 1}
    before, after = (core.sweep(data, **chosen) for data in (calm, crashed))
    assert list(after.leaderboard["candidate"]) == list(before.leaderboard["candidate"])
    assert not after.failures
    tomorrow = core.forecast(crashed, model="egarch").next
    assert (tomorrow["status"] != "ok").all() and tomorrow["var"].between(-0.5, -0.01).all()


@pytest.mark.parametrize("chosen", [{}, {"model": "garch"}], ids=str)
def test_a_stale_ending_gets_a_marked_forecast(sp500, chosen):
    stale = sp500.copy()
    stale.iloc[-200:] = 0
    tomorrow = core.forecast(stale, **chosen).next
    assert (tomorrow["status"] != "ok").all() and (tomorrow["var"] < 0).all()


def test_a_past_halt_does_not_blow_up_the_empirical_tail(sp500):
    halted = sp500.copy()
    halted.iloc[-650:-400] = 0
    halted.iloc[-400] = -0.02
    plain, result = (core.forecast(x, model="ewma", quantile="empirical") for x in (sp500, halted))
    np.testing.assert_allclose(result.next["es"], plain.next["es"], rtol=0.25)
    assert any("left out of z" in note for note in result.notes)


def test_a_simple_return_loses_no_more_than_everything(sp500):
    crashed = sp500.copy()
    crashed.iloc[-1] = -0.3
    chosen = {"model": "gjr", "horizon": 10, "horizon_method": "scale", "data.returns": "simple"}
    row = core.forecast(crashed, position=100, **chosen).next.iloc[0]
    assert row["es_amount"] == 100 and "capped" in row["status"]

import numpy as np
import pytest
from scipy import stats

import core
from core.plugin import Tails
from tailsweep_conformal import Conformal

LEVELS = np.array([0.01, 0.05])


def constant(days, sigma):
    var = np.tile(stats.norm.ppf(LEVELS) * sigma, (days, 1))
    return Tails(var, var * 1.2)


@pytest.mark.parametrize("sigma", [0.6, 1.5])
def test_it_finds_the_true_quantile_from_a_wrong_one(sigma):
    outcomes = np.random.default_rng(1).normal(size=20_000)
    tails = Conformal().combine([constant(20_000, sigma)], outcomes[:-1], LEVELS, 1)
    late = slice(8000, None)
    np.testing.assert_allclose((outcomes[:, None] < tails.var)[late].mean(0), LEVELS, atol=0.001)
    np.testing.assert_allclose(tails.var[late].mean(0), stats.norm.ppf(LEVELS), rtol=0.04)
    np.testing.assert_allclose(tails.es, tails.var * 1.2)


def test_over_a_horizon_it_waits_for_each_outcome_to_end():
    calm = np.zeros(40)
    crash = calm.copy()
    crash[20] = -50
    a, b = (Conformal().combine([constant(50, 1)], x, LEVELS, 10).var for x in (calm, crash))
    assert np.flatnonzero((a != b).any(axis=1))[0] == 30


def test_it_repairs_the_coverage_of_riskmetrics(sp500):
    settings = {"model": "ewma", "distribution": "normal", "levels": 0.01, "refit": None}
    settings |= {"split.test": 0.6, "backtests": ["kupiec"]}
    assert core.run(sp500, **settings).backtests["verdict"][0] == "reject"
    assert core.run(sp500, quantile="conformal", **settings).backtests["verdict"][0] == "pass"


def test_it_wraps_an_estimator_that_has_no_model(sp500):
    wrapped = {"name": "conformal", "base": "historical", "learn": 0}
    days = core.run(sp500, quantile=wrapped, backtests=[]).forecasts
    plain = core.run(sp500, quantile="historical", backtests=[]).forecasts
    assert days["var_0.05"][0] == plain["var_0.05"][0]
    assert days["return"][0] > days["var_0.05"][0]
    narrowed = plain["var_0.05"][1] * np.exp(-0.005 * np.sqrt(0.05))
    assert days["var_0.05"][1] == pytest.approx(narrowed)

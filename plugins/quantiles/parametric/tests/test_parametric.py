import numpy as np
import pytest
from scipy import stats

import core

QUICK = {"backtests": [], "levels": [0.01, 0.05], "split.test": 0.02}


def test_var_es_and_pit_are_those_of_the_fitted_t(sp500):
    result = core.run(sp500, **QUICK)
    days, fitted = result.forecasts, result.parameters
    for row in (0, len(days) - 1):
        nu, mean, sigma = fitted["nu"][row], fitted["mu"][row] / 100, days["sigma"][row]
        law = stats.t(nu, mean, sigma * np.sqrt((nu - 2) / nu))
        var = law.ppf(0.01)
        assert days["var_0.01"][row] == pytest.approx(var, rel=1e-9)
        assert days["es_0.01"][row] == pytest.approx(law.expect(ub=var, conditional=True), rel=1e-6)
        assert days["pit"][row] == pytest.approx(law.cdf(days["return"][row]), rel=1e-9)


def test_another_law_changes_the_tail_and_not_the_fit(sp500):
    own = core.run(sp500, **QUICK)
    other = core.run(sp500, quantile={"name": "parametric", "distribution": "normal"}, **QUICK)
    assert other.parameters.equals(own.parameters)
    expected = stats.norm.ppf(0.05, own.parameters["mu"] / 100, own.forecasts["sigma"])
    np.testing.assert_allclose(other.forecasts["var_0.05"], expected, rtol=1e-10)


def test_a_mistyped_law_is_refused_before_any_work(sp500):
    with pytest.raises(core.InputError, match="Did you mean normal"):
        core.sweep(sp500, quantile={"name": "parametric", "distribution": "norml"})

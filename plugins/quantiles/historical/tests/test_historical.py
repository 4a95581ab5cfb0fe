import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import core
from core.plugin import InputError, Window
from tailsweep_historical import Historical

LEVELS = np.array([0.01, 0.05, 0.1])
RETURNS = np.random.default_rng(0).standard_t(4, 300)


def forecast(decay, returns, levels=LEVELS, days=1):
    method = Historical(decay)
    state = method.estimate(Window(returns[: returns.size - days + 1]), levels, None)
    return method.predict(state, Window(returns), levels, days)


@pytest.mark.parametrize("refit", [1, 63, None])
def test_the_window_rolls_daily_as_in_pandas(sp500, refit):
    returns = sp500[-900:]
    result = core.run(returns, quantile="historical", window=250, refit=refit, backtests=[])
    expected = returns.rolling(250).quantile(0.01).shift()[-len(result.forecasts) :]
    assert_allclose(result.forecasts["var_0.01"], expected, rtol=1e-10)


def test_age_weights_by_hand():
    # Oldest first, the weights are 1, 2, 4 and 8 fifteenths.
    tails = forecast(0.5, np.array([-3.0, 1.0, -1.0, 2.0]), np.array([1 / 30, 3 / 15, 6 / 15]))
    assert_allclose(tails.var[0], [-3, -2, 0])
    assert_allclose(tails.es[0], [-3, (-3 - 2 * 2.5) / 3, (-3 - 4 * 2 - 0.5) / 6])


@pytest.mark.parametrize("decay", [1.0, 0.98])
def test_es_and_pit_follow_from_the_quantiles(decay):
    tails = forecast(decay, RETURNS)
    slices = (np.arange(2000) + 0.5) / 2000
    means = [forecast(decay, RETURNS, slices * level).var.mean() for level in LEVELS]
    assert_allclose(tails.es[0], means, rtol=1e-5)
    assert_allclose([tails.cdf(var)[0] for var in tails.var.T[1:]], LEVELS[1:])
    assert 0 < tails.cdf(np.array([-99.0])) < 0.002


@given(st.sampled_from([1.0, 0.99, 0.5]), st.floats(1e-3, 1e3), st.integers(0, 19))
def test_a_day_among_many_is_that_day_alone_in_any_unit(decay, unit, day):
    tied = RETURNS.round(1)
    many, alone = forecast(decay, tied, days=20), forecast(decay, unit * tied[day : day + 281])
    assert_allclose(unit * many.var[day], alone.var[0], atol=1e-12)
    assert_allclose(unit * many.es[day], alone.es[0], atol=1e-12)
    assert (many.es <= many.var).all()


@pytest.mark.parametrize("decay", [0.0, 1.5])
def test_an_impossible_decay_is_refused(decay):
    with pytest.raises(InputError, match="quantile.decay"):
        Historical(decay)

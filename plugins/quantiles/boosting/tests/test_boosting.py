import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from core.plugin import InputError, Window
from tailsweep_boosting import Boosting

LEVELS = np.array([0.05])


def forecast(returns, size, method=None):
    """The VaR of each day after the first `size`."""
    method = method or Boosting()
    state = method.estimate(Window(returns[:size], lookback=method.lookback), LEVELS, None)
    window = Window(returns[:-1], lookback=method.lookback)
    return method.predict(state, window, LEVELS, returns.size - size).var[:, 0]


def test_trees_learn_what_volatility_alone_cannot():
    returns = np.random.default_rng(0).standard_normal(4000)
    for day in range(1, returns.size):
        returns[day] *= 2 if returns[day - 1] < 0 else 0.5
    var = forecast(returns, 2000, Boosting(trees=100))
    after_a_fall = returns[1999:-1] < 0
    assert np.median(var[after_a_fall]) == pytest.approx(-1.645 * 2, rel=0.15)
    assert np.median(var[~after_a_fall]) == pytest.approx(-1.645 * 0.5, rel=0.15)
    assert (returns[2000:] < var).mean() == pytest.approx(0.05, abs=0.015)


def test_is_repeatable_in_any_unit_and_blind_to_the_future(sp500):
    returns = 100 * sp500.to_numpy()[:1200]
    var = forecast(returns, 1000)
    changed = forecast(np.append(returns[:1100], 3 * returns[1100:]), 1000)
    assert_array_equal(changed[:101], var[:101])
    assert changed[101] != var[101]
    for unit in (1e-3, 1e3):
        assert_allclose(forecast(unit * returns, 1000), unit * var, rtol=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_prices_that_come_back_to_a_tick_give_the_same_trees_in_any_unit(seed):
    # Their returns sum to zero, but for rounding.
    ticks = np.random.default_rng(seed).choice([-1, 0, 1], 700)
    returns = np.diff(np.log(100 + ticks.cumsum()))
    for unit in (0.7, 100):
        assert_allclose(forecast(unit * returns, 500), unit * forecast(returns, 500), rtol=1e-9)


def test_stale_prices_leave_forecasts_finite_and_negative(sp500):
    returns = 100 * sp500.to_numpy()[:1200]
    returns[300:400] = returns[1050:1150] = 0
    var = forecast(returns, 1000)
    assert ((var > -10) & (var < 0)).all()


@pytest.mark.parametrize("options", [{"trees": 0}, {"depth": 0}, {"rate": 2.0}])
def test_impossible_options_are_refused(options):
    with pytest.raises(InputError, match=f"quantile.{next(iter(options))}"):
        Boosting(**options)

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import differential_evolution
from scipy.signal import lfilter

from core.plugin import FitError, Window
from tailsweep_caviar import CAViaR

FORMS = CAViaR.grid["form"]
LEVEL = np.array([0.05])


@pytest.fixture(scope="module")
def returns(sp500):
    return 100 * sp500["2006":"2010"].to_numpy()


def fitted(method, returns, levels=LEVEL, previous=None, size=None):
    """The state, and the VaR of every day."""
    state = method.estimate(Window(returns[:size]), levels, previous)
    return state, method.predict(state, Window(returns), levels, returns.size + 1).var[:-1, 0]


def pinball(returns, var, level=0.05):
    return ((returns - var) * (level - (returns < var))).sum()


@pytest.mark.parametrize("row", range(6))
def test_reaches_the_published_losses_and_hit_rates(shared, row):
    published = pd.read_csv(shared / "data/caviar_published.csv").iloc[row]
    returns = pd.read_csv(shared / "data/caviar_returns.csv")[published.asset].to_numpy()
    _, var = fitted(CAViaR(), returns, np.array([published.alpha]), size=2892)
    loss = pinball(returns[:2892], var[:2892], published.alpha)
    assert published.rq - 0.05 < loss <= published.rq
    # A lower loss means slightly other parameters, which can move a borderline hit of the 500.
    assert abs((returns < var)[2892:].sum() - round(5 * published.hits_out_pct)) <= 1


@pytest.mark.parametrize("form", FORMS)
def test_matches_a_global_search_of_the_textbook_recursion(returns, form):
    power = 2 if form == "indirect_garch" else 1
    start = (-np.quantile(returns[:300], 0.05)) ** power

    def loss(b):
        slope = np.where(returns[:-1] < 0, b[2], b[-1])
        shocks = np.append(start, b[0] + slope * np.abs(returns[:-1]) ** power)
        return pinball(returns, -(lfilter([1], [1, -b[1]], shocks) ** (1 / power)))

    bounds = [(0, 1), (0, 0.999), (0, 1)] + [(-1, 1)] * (form == "asymmetric")
    best = differential_evolution(loss, bounds, seed=0, tol=1e-5, popsize=10, polish=False)
    assert pinball(returns, fitted(CAViaR(form), returns)[1]) == pytest.approx(best.fun, abs=5e-3)


@pytest.mark.parametrize("form", FORMS)
def test_is_repeatable_in_any_unit_and_blind_to_the_future(returns, form):
    _, var = fitted(CAViaR(form), returns, size=1000)
    changed = np.append(returns[:1100], 3 * returns[1100:])
    assert_array_equal(fitted(CAViaR(form), changed, size=1000)[1][:1101], var[:1101])
    for unit in (1e-3, 1e3):
        assert_allclose(fitted(CAViaR(form), unit * returns, size=1000)[1], unit * var, rtol=1e-5)


@pytest.mark.parametrize("form", FORMS)
def test_daily_warm_starts_keep_up_with_a_full_search(returns, form):
    method, state = CAViaR(form), None
    for first in range(40):
        window = returns[first : first + 1000]
        state, var = fitted(method, window, previous=state)
        assert state.age(window) == first % 20
    assert pinball(window, var) < 1.001 * pinball(window, fitted(method, window)[1])


def test_a_window_of_zeros_is_refused():
    with pytest.raises(FitError, match="all zero"):
        fitted(CAViaR(), np.zeros(400))


@pytest.mark.parametrize("form", FORMS)
def test_rounding_in_another_unit_does_not_steer_the_search(sp500, form):
    # Short windows at 1% have the flattest losses.
    method, level = CAViaR(form), np.array([0.01])
    for first in range(0, 4500, 300):
        window = sp500.to_numpy()[first : first + 400]
        decimal, percent = (fitted(method, unit * window, level)[1] for unit in (1, 100))
        assert_allclose(percent, 100 * decimal, rtol=1e-9)

"""The maximiser, and the fitting of models and laws that supply no derivatives."""

import math
import pickle
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats

from core._spec.gaussian import GAUSSIAN
from core.plugin import (
    Distribution,
    FitError,
    LikelihoodModel,
    Parameter,
    Window,
    calibrate,
    maximise,
    resolve,
)
from tailsweep_engine.steps import PROGRAM_VECTORS, solve_quadratic_program

GARCH = resolve("model", "garch")
NORMAL, T = resolve("distribution", "normal"), resolve("distribution", "t")


@pytest.fixture(scope="module")
def percent(sp500):
    return 100 * sp500.to_numpy()


@dataclass(frozen=True)
class PlainGarch(LikelihoodModel):
    name = "plain_garch"

    def parameters(self, window):
        variance = float(np.var(window.targets))
        return [
            Parameter("mu", 0.0),
            Parameter("omega", 0.05 * variance, 1e-8 * variance, 10 * variance),
            Parameter("alpha1", 0.1, 0, 1),
            Parameter("beta1", 0.85, 0, 1),
        ]

    def constraints(self):
        return [(np.array([0, 0, 1, 1]), 1)]

    def prepare(self, window):
        return GARCH.prepare(window).backcast

    def recursion(self, params, window, state):
        mu, omega, alpha, beta = params.tolist()
        assert omega > 0
        assert 0 <= alpha <= 1
        assert 0 <= beta <= 1
        variance = [omega + (alpha + beta) * state]
        for value in window.targets.tolist():
            variance.append(omega + alpha * (value - mu) ** 2 + beta * variance[-1])
        return np.full(len(variance), mu), np.array(variance)


@dataclass(frozen=True)
class PlainT(Distribution):
    name = "plain_t"

    def parameters(self):
        return [Parameter("nu", 8.0, 2.05, 500.0)]

    def logpdf(self, z, shape):
        return T.logpdf(z, 1 / shape)

    def cdf(self, z, shape):
        return T.cdf(z, 1 / shape)

    def ppf(self, p, shape):
        return T.ppf(p, 1 / shape)


@dataclass(frozen=True)
class TwoStepT(PlainT):
    joint = False


@settings(max_examples=60)
@given(seed=st.integers(0, 10_000), k=st.integers(1, 7), corner=st.booleans())
def test_the_step_solves_its_quadratic_program(seed, k, corner):
    rng = np.random.default_rng(seed)
    root = rng.standard_normal((k, k + 2))
    curvature, gradient = root @ root.T, 3 * rng.standard_normal(k)
    # In the corner, more limits meet than there are parameters.
    x = np.eye(k)[0] if corner else rng.dirichlet(np.ones(k + 1))[:k]
    weights = np.array([np.ones(k), rng.standard_normal(k)])
    bounds = np.array([1.0, weights[1] @ x + (0 if corner else 0.1)])
    limits = np.vstack([np.zeros(k + 1), np.ones(k + 1), np.column_stack([weights, bounds])])
    target = np.empty(k)
    work = np.empty((k + 2 + PROGRAM_VECTORS, k + 3))
    solve_quadratic_program(x, gradient, curvature, limits, target, work)

    def loss(y):
        return (y - x) @ curvature @ (y - x) / 2 - gradient @ (y - x)

    constraint = optimize.LinearConstraint(weights, ub=bounds)
    best = optimize.minimize(loss, x, bounds=[(0, 1)] * k, constraints=constraint, tol=1e-12)
    assert loss(target) == pytest.approx(best.fun, abs=1e-6)
    assert (weights @ target <= bounds + 1e-10).all()
    assert ((target >= 0) & (target <= 1)).all()


@pytest.mark.parametrize("scale", [1e-3, 1.0, 1e3])
def test_a_plain_model_and_law_reach_the_peak_of_the_compiled_ones(percent, scale):
    plain = None
    for first in range(2200, 2206):
        window = Window(scale * percent[first : first + 400])
        plain = PlainGarch().estimate(window, PlainT(), plain)
        expected = GARCH.estimate(window, T, None)
        assert plain.converged
        assert plain.loglik == pytest.approx(expected.loglik, abs=2e-4)
    assert PlainGarch().describe(plain) == pytest.approx(GARCH.describe(expected), rel=0.05)


def test_numerical_slopes_stay_inside_the_bounds(percent):
    window, params = Window(percent[:50]), np.array([0.0, 0.1, 0.0, 1.0])
    in_variance = PlainGarch().derivatives(params, window, 1.0)[3]
    np.testing.assert_allclose(in_variance[1], np.arange(1, 52), rtol=1e-6)
    np.testing.assert_allclose(in_variance[2, 1:], 1 + np.cumsum(window.targets**2), rtol=1e-5)


def test_a_law_that_is_not_joint_is_fitted_to_the_quasi_likelihood_residuals(percent):
    window = Window(percent[:1000])
    fit, quasi = GARCH.estimate(window, TwoStepT(), None), GARCH.estimate(window, GAUSSIAN, None)
    np.testing.assert_array_equal(fit.params, quasi.params)
    mean, sigma = quasi.moments[0][:-1], np.sqrt(quasi.moments[1][:-1])

    def loss(nu):
        return -stats.t.logpdf(window.targets, nu, mean, sigma * np.sqrt(1 - 2 / nu)).sum()

    best = optimize.minimize_scalar(loss, bounds=(3, 100))
    assert (fit.shape[0], fit.loglik) == pytest.approx((best.x, -best.fun), rel=1e-4)
    assert GARCH.scores(fit, window, TwoStepT()).shape == (4, 1000)


def test_the_scores_sum_to_zero_at_an_inner_peak(percent):
    window = Window(percent[:1000])
    scores = GARCH.scores(GARCH.estimate(window, T, None), window, T)
    assert np.abs(scores.sum(axis=1) / np.linalg.norm(scores, axis=1)).max() < 1e-5


def test_the_previous_fit_can_be_used_again(percent):
    fit = None
    for first in range(60):
        window, before = Window(percent[first : first + 250]), pickle.dumps(fit)
        later = GARCH.estimate(window, T, fit)
        assert pickle.dumps(fit) == before
        np.testing.assert_array_equal(GARCH.estimate(window, T, fit).params, later.params)
        fit = later


@pytest.mark.parametrize(("stock", "first"), [("AA", 100), ("HPQ", 100), ("MRK", 3400)])
def test_daily_refits_leave_a_peak_that_was_overtaken(shared, stock, first):
    returns = 100 * pd.read_csv(shared / "data/dow30_1987_2009.csv")[stock].to_numpy()
    fit, betas = None, []
    for day in range(first, first + 61):
        window = Window(returns[day : day + 1000])
        fit = GARCH.estimate(window, NORMAL, fit)
        betas.append(fit.params[-1])
        if (day - first) % 20 == 0:
            assert fit.loglik > arch_model(window.returns).fit(disp="off").loglikelihood - 1e-3
    assert np.abs(np.diff(betas)).max() > 0.1


@pytest.mark.parametrize(("stock", "name", "origin"), [("AA", "gjr", 1126), ("BAC", "garch", 4644)])
def test_daily_refits_find_the_peak_that_rises_as_large_moves_leave(shared, stock, name, origin):
    returns = 100 * pd.read_csv(shared / "data/dow30_1987_2009.csv")[stock].to_numpy()
    model, fit = resolve("model", name), None
    for day in range(origin - 126, origin + 1):
        window = Window(returns[day - 1000 : day])
        fit = model.estimate(window, NORMAL, fit)
    peer = arch_model(window.returns, o=int(name == "gjr")).fit(disp="off")
    assert fit.loglik > peer.loglikelihood - 1e-3


def test_a_recursion_of_the_wrong_length_is_named(percent):
    class Short(PlainGarch):
        def recursion(self, params, window, state):
            return tuple(values[1:] for values in super().recursion(params, window, state))

    with pytest.raises(ValueError, match="plain_garch must give 101 means"):
        Short().estimate(Window(percent[:100]), T, None)


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_calibration_agrees_with_scipy(percent, scale):
    fit = None
    for first in (0, 1, 40):
        z = percent[first : first + 1000]
        fit = calibrate(scale * z, T, fit)
        nu, location, spread = stats.t.fit(z)
        best = stats.t.logpdf(scale * z, nu, scale * location, scale * spread).sum()
        assert fit.loglik == pytest.approx(best, abs=1e-4)
        expected = [location, spread * math.sqrt(nu / (nu - 2))]
        np.testing.assert_allclose(fit.params / scale, expected, atol=1e-3)


@pytest.mark.parametrize("law", [NORMAL, TwoStepT()])
def test_calibration_by_moments(percent, law):
    z = percent[:500]
    fit = calibrate(z, law, calibrate(percent[:499], law))
    np.testing.assert_allclose(fit.params, [z.mean(), z.std()], atol=5e-4)
    with pytest.raises(FitError, match="constant"):
        calibrate(np.ones(50), law)


@pytest.mark.parametrize("with_slopes", [False, True])
def test_maximise_respects_a_linear_constraint(with_slopes):
    data = np.random.default_rng(0).standard_normal((2, 200)) + [[1.0], [2.0]]

    def terms(x):
        errors = data - x[:, None]
        values = -0.5 * (errors**2).sum(axis=0)
        return (values, errors) if with_slopes else values

    parameters, limit = [Parameter("a", 0.0), Parameter("b", 0.0)], [([1, 1], 1.0)]
    fit = maximise(terms, parameters, constraints=limit)
    means = data.mean(axis=1)
    np.testing.assert_allclose(fit.params, means - (means.sum() - 1) / 2, atol=1e-6)
    tighter = maximise(terms, parameters, fit, constraints=[([1, 1], 0.5)])
    assert tighter.params.sum() == pytest.approx(0.5)


def test_maximise_takes_the_higher_peak():
    data = np.concatenate([np.linspace(-6, -4, 10), np.linspace(4, 6, 30)])

    def terms(x):
        return -np.log1p((data - x[0]) ** 2)

    parameters = [Parameter("location", -5.0, -10, 10)]
    assert maximise(terms, parameters).params[0] < 0
    assert maximise(terms, parameters, other_starts=[[3.0]]).params[0] > 4


def test_maximise_steps_back_from_a_domain_error():
    data = np.random.default_rng(0).exponential(100, 50)
    fit = maximise(lambda x: math.log(x[0]) - x[0] * data, [Parameter("rate", 1.0)])
    assert fit.converged
    assert fit.params[0] == pytest.approx(1 / data.mean(), rel=1e-5)


def test_maximise_says_when_it_stopped_short_or_found_nothing():
    data = np.linspace(4, 6, 30)

    def terms(x):
        return -((data - x[0]) ** 2) if x[0] < 1 else np.full(30, np.nan)

    assert not maximise(terms, [Parameter("location", 0.0)]).converged
    with pytest.raises(FitError, match="not finite"):
        maximise(terms, [Parameter("location", 2.0)])


@dataclass(frozen=True)
class Fixed(LikelihoodModel):
    name = "fixed"

    def parameters(self, window):
        return []

    def recursion(self, params, window, state):
        return np.zeros(len(window.targets) + 1), np.full(len(window.targets) + 1, state)


def test_a_search_may_have_no_parameters():
    returns, fit = np.random.default_rng(0).normal(size=300), None
    for window in (returns[:200], returns[100:]):
        fit = Fixed().estimate(Window(window), NORMAL, fit)
        assert fit.loglik == pytest.approx(stats.norm(0, window.std()).logpdf(window).sum())

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, signal, stats

import core
from core.plugin import FitError, Window, resolve

TRUTH = {
    "mu": 0.04,
    "omega": 0.2,
    "beta": 0.55,
    "gamma": 0.42,
    "xi": -0.45,
    "phi": 1.0,
    "tau1": -0.1,
    "tau2": 0.06,
    "sigma_u": 0.45,
}


@pytest.fixture(scope="module")
def data():
    """Returns and RV drawn from the model, with t(8) shocks."""
    mu, omega, beta, gamma, xi, phi, tau1, tau2, sigma = TRUTH.values()
    rng = np.random.default_rng(0)
    z = rng.standard_t(8, 20_000) * np.sqrt(0.75)
    news = xi + tau1 * z + tau2 * (z**2 - 1) + sigma * rng.standard_normal(len(z))
    log_variance = signal.lfilter([0, 1], [1, -beta - gamma * phi], omega + gamma * news)
    return mu + np.exp(log_variance / 2) * z, np.exp(phi * log_variance + news)


def cut(data, days, scale=1.0):
    return Window(scale * data[0][:days], {"rv": scale**2 * data[1][:days]})


def fitted(window, distribution="t"):
    model = resolve("model", "realized_garch")
    return model, model.estimate(window, resolve("distribution", distribution), None)


def plain_likelihood(values, window):
    """The joint log-likelihood and that of the returns, as the manual writes them."""
    mu, omega, beta, gamma, xi, phi, tau1, tau2, sigma, nu = values
    rv, log_rv = window.columns["rv"], np.log(window.columns["rv"])
    start = log_rv[:10].mean() + np.log(window.returns.var() / rv.mean())
    log_variance = signal.lfilter([1], [1, -beta], np.append(start, omega + gamma * log_rv[:-1]))
    s = np.exp(log_variance / 2)
    z = (window.returns - mu) / s
    of_returns = stats.t.logpdf(window.returns, nu, mu, s * np.sqrt(1 - 2 / nu)).sum()
    expected = xi + phi * log_variance + tau1 * z + tau2 * (z**2 - 1)
    return of_returns + stats.norm.logpdf(log_rv, expected, sigma).sum(), of_returns


@pytest.mark.parametrize("distribution", ["t", "normal"])
def test_it_recovers_the_truth(data, distribution):
    model, fit = fitted(cut(data, 20_000), distribution)
    assert model.describe(fit) == pytest.approx(TRUTH, abs=0.03)


def test_it_reaches_the_peak_that_scipy_finds(data):
    window = cut(data, 800)
    model, fit = fitted(window)
    ours = [*model.describe(fit).values(), resolve("distribution", "t").describe(fit.shape)["nu"]]
    joint, of_returns = plain_likelihood(ours, window)
    with np.errstate(all="ignore"):
        peer = optimize.minimize(
            lambda x: -plain_likelihood(x, window)[0] / 800,
            [*TRUTH.values(), 8],
            method="SLSQP",
            tol=1e-11,
        )
    assert joint == pytest.approx(-800 * peer.fun, abs=1e-3)
    assert fit.loglik == pytest.approx(of_returns, abs=1e-8)


def test_scores_are_the_slopes_of_the_likelihood(data):
    window, law = cut(data, 300), resolve("distribution", "t")
    model, fit = fitted(window)

    def at(x):
        return replace(fit, params=x[:-1], shape=x[-1:])

    def likelihood(x):
        nu = law.describe(x[-1:])["nu"]
        return plain_likelihood([*model.describe(at(x)).values(), nu], window)[0]

    x = np.append(fit.params, fit.shape) + 0.03
    numerical = optimize.approx_fprime(x, likelihood, 1e-7)
    assert model.scores(at(x), window, law).sum(axis=1) == pytest.approx(numerical, abs=2e-3)


@given(st.floats(-3, 3), st.integers(300, 499))
def test_forecasts_scale_with_the_data_and_ignore_later_days(data, exponent, end):
    model, fit = fitted(cut(data, 300), "normal")
    _, scaled = fitted(cut(data, 300, 10**exponent), "normal")
    part = model.filter(scaled, cut(data, end, 10**exponent))[1]
    whole = model.filter(fit, cut(data, 500))[1]
    assert part == pytest.approx(100**exponent * whole[: end + 1], rel=1e-4)


def test_a_path_replays_the_days_whose_shocks_it_is_given(data):
    window = cut(data, 300)
    model, fit = fitted(window)
    mean, variance = fit.moments
    z = (window.returns - mean[:-1]) / np.sqrt(variance[:-1])
    path = model.simulate(fit, window, z[50:60, None])[:, 0]
    for day, simulated in enumerate(path, 50):
        ahead = model.filter(fit, window)[1][-1]
        assert simulated == pytest.approx(mean[-1] + np.sqrt(ahead) * z[day])
        rv = data[1][day] * (ahead / variance[day]) ** model.describe(fit)["phi"]
        window = Window(
            np.append(window.returns, simulated), {"rv": np.append(window.columns["rv"], rv)}
        )


@pytest.mark.parametrize("distribution", ["t", "kde"])
def test_daily_refits_on_the_default_data_need_no_fallback(distribution):
    settings = {"data.end": "2008-12-31", "split.test": "2008-09-01", "backtests": []}
    forecasts = core.run(model="realized_garch", distribution=distribution, **settings).forecasts
    assert set(forecasts["status"]) == {"ok"}


def test_constant_returns_are_refused(data):
    with pytest.raises(FitError, match="constant"):
        fitted(Window(np.full(100, 0.1), {"rv": data[1][:100]}))


def test_paths_change_smoothly_with_the_parameters(data):
    # Intervals over a horizon rest on differences of simulated quantiles.
    model, fit = fitted(cut(data, 300))
    shocks = np.random.default_rng(0).standard_normal((10, 2000))
    down, centre, up = (
        model.simulate(replace(fit, params=fit.params + step), cut(data, 300), shocks)
        for step in (-1e-4, 0, 1e-4)
    )
    assert np.abs(up - 2 * centre + down).max() < 0.02 * np.abs(up - centre).max()

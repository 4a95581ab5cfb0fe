from dataclasses import replace

import numpy as np
import pytest
from arch import arch_model
from arch.univariate import FIGARCH

from core.plugin import FitError, InputError, Window, resolve

MODEL = {"name": "figarch", "truncation": 200}


@pytest.fixture(scope="module")
def returns(sp500):
    return 100 * sp500.to_numpy()[1500:2500]


def fitted(returns, distribution="normal"):
    model = resolve("model", MODEL)
    return model, model.estimate(Window(returns), resolve("distribution", distribution), None)


@pytest.mark.parametrize("distribution", ["normal", "t"])
def test_it_reaches_the_estimates_of_arch(returns, distribution):
    peer = arch_model(returns, dist=distribution)
    peer.volatility = FIGARCH(truncation=200)
    peer = peer.fit(disp="off")
    model, fit = fitted(returns, distribution)
    assert fit.loglik == pytest.approx(peer.loglikelihood, abs=1e-3)
    assert model.describe(fit) == pytest.approx(peer.params[:5].to_dict(), abs=2e-3)


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_forecasts_scale_with_the_data_and_ignore_later_days(returns, scale):
    model, fit = fitted(returns[:600])
    _, scaled = fitted(scale * returns[:600])
    part = model.filter(scaled, Window(scale * returns[:800]))[1]
    assert part == pytest.approx(scale**2 * model.filter(fit, Window(returns))[1][:801], rel=1e-4)


def test_a_path_follows_the_recursion(returns):
    model, fit = fitted(returns[:300])
    fit = replace(fit, params=np.array([0.05, 0.03, 0.2, 0.45, 0.5]))
    shocks = np.random.default_rng(0).standard_normal((10, 3))
    path = model.simulate(fit, Window(returns[:300]), shocks)[:, 2]
    mean, variance = model.filter(fit, Window(np.append(returns[:300], path)))
    assert path == pytest.approx(mean[300:-1] + np.sqrt(variance[300:-1]) * shocks[:, 2])


def test_bad_input_is_refused():
    with pytest.raises(InputError, match=r"model\.truncation"):
        resolve("model", MODEL | {"truncation": 0})
    with pytest.raises(FitError, match="constant"):
        fitted(np.full(200, 0.1))

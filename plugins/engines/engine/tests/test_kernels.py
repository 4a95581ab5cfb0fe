"""The fast path: compiled models and laws, and how the maximiser calls plain ones."""

import traceback
from dataclasses import dataclass, replace

import numpy as np
import pytest

import core
from core.plugin import (
    CompiledModel,
    Kernel,
    LikelihoodModel,
    Parameter,
    Window,
    compiled,
    maximise,
    resolve,
    vector_exp,
    vector_log,
)
from tailsweep_engine.joint import Joint

T = resolve("distribution", "t")


@pytest.fixture(scope="module")
def window(sp500):
    return Window(100 * sp500.to_numpy()[:500])


@compiled
def both(x, logs, powers):
    for t in range(x.size):
        logs[t], powers[t] = vector_log(x[t]), vector_exp(x[t])


def test_the_vector_functions_are_numpys():
    sizes = np.concatenate([np.geomspace(1e-300, 1e300, 2001), np.linspace(0.5, 700, 2001)])
    x = np.concatenate([sizes, -sizes, [0.0, 1.0, np.inf, -np.inf, np.nan]])
    logs, powers = np.empty((2, x.size))
    both(x, logs, powers)
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(logs, np.log(x), rtol=1e-15)
        np.testing.assert_allclose(powers, np.exp(x), rtol=1e-13)


@compiled
def arch_one(params, returns, data, constants, mean, variance, in_mean, in_variance):
    if constants[0] > 1:
        raise IndexError("from compiled code")
    for t in range(variance.size):
        square = returns[t - 1] * returns[t - 1] if t else constants[0]
        mean[t], variance[t] = 0.0, params[0] + params[1] * square
        in_variance[0, t], in_variance[1, t] = 1.0, square


@dataclass(frozen=True)
class PlainArch(LikelihoodModel):
    name = "plain_arch"

    def parameters(self, window):
        return [Parameter("omega", 1.0, 0.01, 10), Parameter("alpha", 0.2, 0, 1)]

    def recursion(self, params, window, state):
        variance = params[0] + params[1] * np.append(1, window.targets**2)
        return np.zeros(len(variance)), variance


@dataclass(frozen=True)
class CompiledArch(CompiledModel):
    name = "compiled_arch"
    parameters = PlainArch.parameters
    given: Kernel = Kernel(arch_one, constants=np.array([1]))

    def kernel(self, window, state):
        return self.given


def test_a_compiled_pair_runs_no_python_and_agrees_with_a_plain_one(window, monkeypatch):
    expected = PlainArch().estimate(window, T, None)
    monkeypatch.setattr(Joint, "_fill_density", None)
    monkeypatch.setattr("tailsweep_engine.models._ModelLikelihood.fill_moments", None)
    fit = CompiledArch().estimate(window, T, None)
    np.testing.assert_allclose(fit.params, expected.params, rtol=1e-5)
    np.testing.assert_allclose(CompiledArch().filter(fit, window), expected.moments, rtol=1e-5)
    assert fit.loglik == pytest.approx(expected.loglik, abs=1e-8)


@pytest.mark.parametrize(
    ("change", "error", "message"),
    [
        ({"data": np.ones(3)}, ValueError, "its data two"),
        ({"mean_parameters": 3}, ValueError, "at most its 2 parameters"),
        ({"function": lambda *arrays: None}, TypeError, "decorated with @compiled"),
        ({"constants": np.array([2.0])}, IndexError, "from compiled code"),
    ],
)
def test_a_faulty_kernel_is_an_error_and_no_wrong_number(window, change, error, message):
    model = CompiledArch()
    with pytest.raises(error, match=message):
        replace(model, given=model.given._replace(**change)).estimate(window, T, None)


def test_a_subclass_that_overrides_the_slopes_is_not_given_its_parents_kernel(window):
    class Shifted(type(T)):
        def derivatives(self, z, shape):
            logpdf, in_z, in_shape = super().derivatives(z, shape)
            return logpdf + 1, in_z, in_shape

    plain, shifted = (CompiledArch().estimate(window, law, None) for law in (T, Shifted()))
    assert shifted.loglik == pytest.approx(plain.loglik + 500)


@pytest.mark.parametrize("error", [KeyError, KeyboardInterrupt])
def test_an_exception_passes_through_the_compiled_search_with_its_traceback(error):
    def terms(x):
        if x[0] != 0:
            raise error
        return -((np.arange(5) - x[0]) ** 2), 2 * (np.arange(5) - x[:, None])

    with pytest.raises(error) as caught:
        maximise(terms, [Parameter("location", 0.0)])
    assert traceback.extract_tb(caught.tb)[-1].name == "terms"


def test_sharing_the_normal_laws_fits_changes_no_forecast(sp500):
    quick = {"model": "ewma", "window": 250, "refit": 50, "backtests": [], "n_jobs": 1}
    quick |= {"distribution": "normal", "horizon": 5, "horizon_method": "scale"}
    names = ["empirical", "parametric"]
    together = core.sweep(sp500[:800], quantile=names, finalists="all", **quick, grid=[{}])
    for name in names:
        alone = core.sweep(sp500[:800], quantile=name, **quick, grid=[{}])
        expected = alone.leaderboard["test_score"].item()
        assert together.leaderboard.set_index("quantile").loc[name, "test_score"] == expected

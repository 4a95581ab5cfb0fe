import numpy as np
import pytest
from scipy import integrate, stats

from core.plugin import Distribution, resolve

T = resolve("distribution", "t")
LEVELS = np.array([0.001, 0.01, 0.05, 0.5, 0.9])


def reference(nu):
    return stats.t(nu, scale=np.sqrt((nu - 2) / nu))


def test_the_quantile_is_that_of_unit_variance():
    assert T.ppf(np.array([0.01]), np.array([1 / 5]))[0] == pytest.approx(-2.6065, abs=5e-5)


@pytest.mark.parametrize("nu", [2.05, 4.0, 39.9, 500.0])
def test_agrees_with_scipy(nu):
    law, shape, z = reference(nu), np.array([1 / nu]), np.linspace(-30, 8, 300)
    np.testing.assert_allclose(T.logpdf(z, shape), law.logpdf(z), atol=1e-10)
    np.testing.assert_allclose(T.cdf(z, shape), law.cdf(z), rtol=1e-10)
    np.testing.assert_allclose(T.ppf(LEVELS, shape), law.ppf(LEVELS), atol=1e-10)
    below = integrate.quad(lambda x: x * law.pdf(x), -np.inf, law.ppf(0.025))[0] / 0.025
    assert T.tail_mean(np.array([0.025]), shape)[0] == pytest.approx(below, rel=1e-6)
    assert T.describe(shape) == {"nu": pytest.approx(nu)}


@pytest.mark.parametrize("nu", [2.05, 6.0, 100.0])
@pytest.mark.parametrize("size", [1.0, 1e4])
def test_the_compiled_likelihood_and_its_slopes(nu, size):
    z, shape = size * np.random.default_rng(0).standard_t(4, 300), np.array([1 / nu])
    numerical = Distribution.derivatives(T, z, shape)
    for ours, expected in zip(T.derivatives(z, shape), numerical, strict=True):
        np.testing.assert_allclose(ours, expected, rtol=1e-5, atol=1e-5)
    value, in_z, in_shape = T.likelihood(z, shape)
    assert value == pytest.approx(reference(nu).logpdf(z).sum(), rel=1e-12)
    np.testing.assert_allclose(in_z, numerical[1], rtol=1e-5, atol=1e-7)
    np.testing.assert_allclose(in_shape, numerical[2].sum(axis=1), rtol=1e-5)


@pytest.mark.parametrize("method", [T.ppf, T.tail_mean, T.cdf])
def test_all_days_at_once_equal_one_day_at_a_time(method):
    shapes = np.array([[0.05], [0.2], [0.4]])
    together = method(LEVELS[None], shapes.T[:, :, None])
    np.testing.assert_allclose(together, [method(LEVELS, shape) for shape in shapes])


def test_samples_follow_the_law_and_give_back_its_shape():
    z = T.sample(np.random.default_rng(1), 20_000, np.array([1 / 6]))
    assert stats.kstest(z, reference(6).cdf).pvalue > 0.01
    assert T.describe(T.estimate(z).shape)["nu"] == pytest.approx(6, abs=0.5)


def test_light_tails_stop_at_the_bound():
    fit = T.estimate(np.linspace(-np.sqrt(3), np.sqrt(3), 500))
    assert fit.converged
    assert T.describe(fit.shape)["nu"] == pytest.approx(500)

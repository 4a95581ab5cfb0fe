from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import quad

from tailsweep_johnson_su import JohnsonSU

LAW = JohnsonSU()
SHAPES = np.array([[0.3, 0.2], [1.0, -0.7], [0.02, 1.5], [1e-4, 0.0]])
P = np.array([1e-12, 1e-5, 0.01, 0.3, 0.49, 0.5, 0.7, 0.99, 1 - 1e-5])
BREAKS = (-3, -1, 0, 1, 3)


@pytest.mark.parametrize("shape", SHAPES)
def test_agrees_with_scipy(shape):
    printed = LAW.describe(shape)
    raw = stats.johnsonsu(printed["gamma"], printed["delta"])
    peer = stats.johnsonsu(*raw.args, loc=-raw.mean() / raw.std(), scale=1 / raw.std())
    z = np.linspace(-8, 8, 41)
    assert_allclose(LAW.logpdf(z, shape), peer.logpdf(z), rtol=1e-9)
    assert_allclose(LAW.cdf(z, shape), peer.cdf(z), rtol=1e-8)
    assert_allclose(LAW.ppf(P, shape), peer.ppf(P), rtol=1e-9)


def test_estimate_recovers_the_shape():
    fit = LAW.estimate(LAW.sample(np.random.default_rng(0), 50_000, SHAPES[0]))
    assert fit.converged
    assert_allclose(fit.shape, SHAPES[0], atol=0.03)


@pytest.mark.parametrize("shape", SHAPES)
def test_moments_and_tail_means_agree_with_quadrature(shape):
    def moment(power, end):
        def integrand(z):
            return z**power * np.exp(LAW.logpdf(np.array([z]), shape)[0])

        edges = [-np.inf, *(edge for edge in BREAKS if edge < end), end]
        return sum(quad(integrand, *piece, epsabs=1e-11)[0] for piece in pairwise(edges))

    assert_allclose([moment(k, np.inf) for k in range(3)], [1, 0, 1], atol=1e-7)
    p = np.array([1e-4, 0.025, 0.45, 0.9])
    quantiles = LAW.ppf(p, shape)
    assert_allclose([moment(0, q) for q in quantiles], p, rtol=1e-6)
    assert_allclose([moment(1, q) for q in quantiles] / p, LAW.tail_mean(p, shape), rtol=1e-6)


@pytest.mark.parametrize("shape", SHAPES)
def test_cdf_inverts_ppf_and_describes_the_samples(shape):
    assert_allclose(LAW.cdf(LAW.ppf(P, shape), shape), P, rtol=1e-8)
    draws = LAW.sample(np.random.default_rng(0), 20_000, shape)
    assert stats.kstest(LAW.cdf(draws, shape), "uniform").pvalue > 0.01


@pytest.mark.parametrize("shape", SHAPES[:3])
def test_derivatives_agree_with_differences(shape):
    z, step = np.append(np.linspace(-6, 6, 300), 0.0), 1e-6
    logpdf, in_z, in_shape = LAW.derivatives(z, shape)
    assert_allclose(logpdf, LAW.logpdf(z, shape), rtol=1e-11)
    change = LAW.logpdf(z + step, shape) - LAW.logpdf(z - step, shape)
    assert_allclose(in_z, change / (2 * step), rtol=1e-5, atol=1e-6)
    for slope, move in zip(in_shape, step * np.eye(shape.size), strict=True):
        change = LAW.logpdf(z, shape + move) - LAW.logpdf(z, shape - move)
        assert_allclose(slope, change / (2 * step), rtol=1e-5, atol=1e-6)
    expected = (logpdf.sum(), in_z, in_shape.sum(axis=1))
    for summed, parts in zip(LAW.likelihood(z, shape), expected, strict=True):
        assert_allclose(summed, parts, rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize("method", [LAW.cdf, LAW.ppf, LAW.tail_mean])
def test_many_days_in_one_call(method):
    together = method(P[None], SHAPES.T[:, :, None])
    assert_allclose(together, [method(P, shape) for shape in SHAPES], rtol=1e-12, atol=1e-12)

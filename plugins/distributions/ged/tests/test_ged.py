from itertools import pairwise

import numpy as np
import pytest
from arch.univariate import GeneralizedError
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import quad

from tailsweep_ged import GED

LAW = GED()
SHAPES = np.array([[1 / 1.3], [1 / 2], [1 / 5], [1 / 1.01], [1 / 500]])
P = np.array([1e-12, 1e-5, 0.01, 0.3, 0.49, 0.5, 0.7, 0.99, 1 - 1e-5])
BREAKS = (-2, -1.7, 0, 1.7, 2)


@pytest.mark.parametrize("shape", SHAPES[:4])
def test_agrees_with_arch(shape):
    peer, printed = GeneralizedError(), list(LAW.describe(shape).values())
    z = np.linspace(-8, 8, 41)
    expected = peer.loglikelihood(printed, z, np.ones(z.size), individual=True)
    assert_allclose(LAW.logpdf(z, shape), expected, rtol=1e-10)
    assert_allclose(LAW.cdf(z, shape), peer.cdf(z, printed), atol=1e-12)
    assert_allclose(LAW.ppf(P[1:], shape), peer.ppf(P[1:], printed), rtol=1e-8)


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


@pytest.mark.parametrize("shape", SHAPES[:4])
def test_compiled_likelihood_is_exact_at_every_magnitude(shape):
    z = np.geomspace(1e-40, 1e40, 1001) * (-1) ** np.arange(1001)
    value, in_z, _ = LAW.likelihood(z, shape)
    assert_allclose(in_z, LAW.derivatives(z, shape)[1], rtol=1e-12)
    assert value == pytest.approx(LAW.logpdf(z, shape).sum(), rel=1e-12)
    for bad in (np.nan, np.inf):
        assert not np.isfinite(LAW.likelihood(np.append(z, bad), shape)[0])

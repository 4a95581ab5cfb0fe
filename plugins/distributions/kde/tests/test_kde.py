import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import cumulative_simpson

from core.plugin import FitError
from tailsweep_kde import KDE

LAW = KDE()
Z = 0.1 + 0.8 * np.random.default_rng(0).standard_t(5, 300)
SHAPE = LAW.estimate(Z).shape
P = np.array([1e-15, 1e-7, 1e-5, 0.01, 0.3, 0.5, 0.99, 1 - 1e-5, 1 - 1e-9])


def test_is_scipys_estimate_standardised():
    peer, x = stats.gaussian_kde(Z), np.linspace(-12, 12, 25)
    spread = np.sqrt(Z.var() + peer.covariance.item())
    raw = Z.mean() + spread * x
    assert_allclose(LAW.logpdf(x, SHAPE), peer.logpdf(raw) + np.log(spread), rtol=1e-10)
    assert_allclose(LAW.cdf(x, SHAPE), [peer.integrate_box_1d(-np.inf, r) for r in raw], atol=1e-12)
    assert LAW.describe(SHAPE)["bandwidth"] == pytest.approx(peer.covariance.item() ** 0.5 / spread)


def test_moments_and_tail_means_agree_with_quadrature():
    x = np.linspace(-12, 12, 4001)
    density = np.exp(LAW.logpdf(x, SHAPE))
    assert_allclose([np.trapezoid(x**k * density, x) for k in range(3)], [1, 0, 1], atol=1e-9)
    mass, moment = (cumulative_simpson(x**k * density, x=x, initial=0)[1500::250] for k in (0, 1))
    assert_allclose(LAW.tail_mean(mass[:5], SHAPE), moment[:5] / mass[:5], rtol=1e-6)


@given(st.integers(0, 1000), st.integers(2, 2000), st.sampled_from([1.0, 3.0, 30.0]))
def test_the_table_agrees_with_direct_sums(seed, size, nu):
    z = np.random.default_rng(seed).standard_t(nu, size)
    fit = LAW.estimate(z)
    quantiles = LAW.ppf(P, fit.shape)
    assert_allclose(LAW.cdf(quantiles, fit.shape), P, rtol=1e-7)
    assert (np.diff(quantiles) > 0).all()
    assert (LAW.tail_mean(P, fit.shape) < quantiles).all()
    assert fit.loglik == pytest.approx(LAW.logpdf(z, fit.shape).sum(), rel=1e-8)


def test_samples_follow_the_cdf():
    draws = LAW.sample(np.random.default_rng(1), 10_000, SHAPE)
    assert stats.kstest(LAW.cdf(draws, SHAPE), "uniform").pvalue > 0.01


@pytest.mark.parametrize("z", [np.full(50, 0.3), np.append(Z, np.nan)])
def test_unusable_residuals_are_refused(z):
    with pytest.raises(FitError, match="constant or not finite"):
        LAW.estimate(z)

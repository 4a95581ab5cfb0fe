import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats
from scipy.integrate import cumulative_simpson, quad

from core.plugin import FitError
from tailsweep_levy import Levy

LAW = Levy()
LEVELS = np.array([0.01, 0.05, 0.1])


def shape_of(alpha, cutoff, beta):
    return np.array([alpha, np.log(cutoff), beta])


MEMBERS = [(0.765, 1.67, -0.155), (1.5, 0.5, 0.3), (1.0, 1.0, 0.5), (0.1, 2.0, 0.2)]
EXTREMES = [(1.99, 0.05, 1.0), (0.05, 20.0, -1.0), (0.5, 0.37, 0.0), (1.41, 0.05, -1.0)]


def psi(k, alpha, cutoff, beta):
    m, theta = (k * k + cutoff**2) ** (alpha / 2), alpha * np.arctan(k / cutoff)
    odd = m * np.sin(theta) - alpha * cutoff ** (alpha - 1) * k
    even = m * np.cos(theta) - cutoff**alpha
    return cutoff ** (2 - alpha) / (alpha * (1 - alpha)) * (even + 1j * beta * odd)


@pytest.mark.parametrize(
    ("member", "one", "ten"),
    [
        (MEMBERS[0], [-2.4295, -1.5931, -1.2075], [-7.3435, -5.1622, -4.0179]),
        (MEMBERS[1], [-2.7019, -1.6320, -1.1964], [-7.7255, -5.2550, -4.0237]),
    ],
)
def test_reference_quantiles(member, one, ten):
    assert_allclose(LAW.ppf(LEVELS, shape_of(*member)), one, atol=5e-5)
    assert_allclose(LAW.sum_of(10, shape_of(*member)).ppf(LEVELS), ten, atol=5e-5)


@pytest.mark.parametrize("member", [MEMBERS[0], MEMBERS[1], MEMBERS[3]])
@pytest.mark.parametrize("days", [1, 5])
def test_density_agrees_with_fourier_quadrature(member, days):
    def density(x):
        def wave(k):
            return np.exp(-1j * k * x - days * psi(k, *member)).real

        return quad(wave, 0, 200, limit=2000, epsabs=1e-13)[0] / np.pi

    x = np.array([-7.0, -2.0, 0.1, 3.0])
    found = np.exp(LAW.sum_of(days, shape_of(*member)).logpdf(x))
    assert_allclose(found, [density(point) for point in x], rtol=1e-5)


def test_far_tails_agree_with_the_inverse_gaussian():
    # Alpha 1/2 with all jumps upward is that law, shifted to mean 0.
    cutoff, x = 2.0, np.array([-2.5, 0.0, 5.0, 12.0, 18.0])
    peer = stats.invgauss(1 / (4 * cutoff**2), loc=-2 * cutoff, scale=8 * cutoff**3)
    shape = shape_of(0.5, cutoff, -1.0)
    assert_allclose(LAW.logpdf(x, shape), peer.logpdf(x), atol=1e-4)
    assert_allclose(LAW.cdf(-x, shape_of(0.5, cutoff, 1.0)), peer.sf(x), rtol=1e-4)


def test_alpha_one_is_the_limit_from_both_sides():
    below, at, above = (LAW.ppf(LEVELS, shape_of(a, 1.0, 0.5)) for a in (0.999, 1.0, 1.001))
    assert_allclose(at, (below + above) / 2, rtol=1e-6)


@pytest.mark.parametrize("member", MEMBERS + EXTREMES)
def test_moments_cdf_and_tail_means_agree_with_quadrature(member):
    shape, x = shape_of(*member), np.sinh(np.linspace(-6.5, 6.5, 20_001))
    density = np.exp(LAW.logpdf(x, shape))
    mass, first, second = (cumulative_simpson(x**k * density, x=x, initial=0) for k in range(3))
    assert_allclose([mass[-1], first[-1], second[-1]], [1, 0, 1], atol=2e-6)
    picks = np.searchsorted(mass, [1e-4, 0.025, 0.5, 0.95])
    assert_allclose(LAW.cdf(x[picks], shape), mass[picks], rtol=1e-4)
    assert_allclose(LAW.tail_mean(mass[picks], shape), first[picks] / mass[picks], rtol=1e-4)
    p = np.array([1e-40, 1e-9, 1e-5, 0.4, 1 - 1e-5, 1 - 1e-12])
    assert_allclose(LAW.cdf(LAW.ppf(p, shape), shape), p, rtol=1e-6)


def test_sums_of_samples_follow_the_convolution():
    shape = shape_of(*MEMBERS[1])
    sums = LAW.sample(np.random.default_rng(0), 60_000, shape).reshape(6, -1).sum(axis=0)
    assert stats.kstest(LAW.sum_of(2, shape).sum_of(3).cdf(sums), "uniform").pvalue > 0.01


@pytest.mark.parametrize("member", MEMBERS)
def test_derivatives_agree_with_differences(member):
    shape, z, step = shape_of(*member), np.linspace(-7, 7, 57), 1e-4
    logpdf, _, in_shape = LAW.derivatives(z, shape)
    assert_allclose(logpdf, LAW.logpdf(z, shape))
    for slope, move in zip(in_shape, step * np.eye(3), strict=True):
        change = LAW.logpdf(z, shape + move) - LAW.logpdf(z, shape - move)
        assert_allclose(slope, change / (2 * step), rtol=1e-4, atol=1e-5)


@pytest.fixture(scope="module")
def z():
    return LAW.sample(np.random.default_rng(0), 3000, shape_of(1.0, 1.0, 0.3))


def test_likelihood_fit_is_the_maximum_cold_and_warm(z):
    def loss(shape):
        return -LAW.logpdf(z, shape).sum()

    best = optimize.minimize(loss, shape_of(1.0, 1.0, 0.3), method="Nelder-Mead")
    for previous in (None, LAW.estimate(z[5:])):
        fit = LAW.estimate(z, previous)
        assert fit.converged
        assert fit.loglik == pytest.approx(-best.fun, abs=1e-3)


def test_kde_fit_is_the_least_squares_solution(z):
    half = np.geomspace(0.01, 15, 100)
    x, kde = np.concatenate((-half, [0], half)), stats.gaussian_kde(z)
    spread = np.sqrt(z.var() + kde.covariance.item())
    target = spread * kde(z.mean() + spread * x)
    best = optimize.least_squares(
        lambda shape: np.exp(LAW.logpdf(x, shape)) - target, shape_of(1.0, 1.0, 0.3), gtol=1e-12
    )
    fit = Levy("kde").estimate(z)
    assert_allclose(fit.shape[:3], best.x, atol=1e-3)
    assert fit.loglik == pytest.approx(LAW.logpdf(z, fit.shape).sum())


def test_a_spike_is_refused_rather_than_approximated():
    with pytest.raises(FitError, match="too peaked"):
        LAW.ppf(LEVELS, shape_of(0.1, 0.1, 0.0))


def test_every_law_on_the_edge_of_the_search_can_be_tabulated():
    for alpha in np.linspace(0.05, 1.45, 29):
        quantiles = LAW.ppf(LEVELS, np.array([alpha, 0.1 - 2.2 * alpha, 0.5]))
        assert -1 / np.sqrt(LEVELS[0]) < quantiles[0] < quantiles[1] < quantiles[2] < 0

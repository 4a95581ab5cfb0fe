import numpy as np
import pytest
from scipy import stats

from core.plugin import resolve

NORMAL, NO_SHAPE = resolve("distribution", "normal"), np.empty(0)
LEVELS, Z = np.array([0.001, 0.025, 0.5]), np.linspace(-9, 5, 50)


def test_agrees_with_scipy():
    np.testing.assert_allclose(NORMAL.logpdf(Z, NO_SHAPE), stats.norm.logpdf(Z))
    np.testing.assert_allclose(NORMAL.cdf(Z, NO_SHAPE), stats.norm.cdf(Z))
    np.testing.assert_allclose(NORMAL.ppf(LEVELS, NO_SHAPE), stats.norm.ppf(LEVELS))
    below = [stats.norm.expect(ub=stats.norm.ppf(p), conditional=True) for p in LEVELS]
    np.testing.assert_allclose(NORMAL.tail_mean(LEVELS, NO_SHAPE), below, rtol=1e-6)
    assert NORMAL.likelihood(Z, NO_SHAPE)[0] == pytest.approx(stats.norm.logpdf(Z).sum())
    assert NORMAL.estimate(Z).loglik == pytest.approx(stats.norm.logpdf(Z).sum())


def test_the_sum_of_draws_is_exact():
    total, expected = NORMAL.sum_of(10, NO_SHAPE), stats.norm(scale=np.sqrt(10))
    np.testing.assert_allclose(total.ppf(LEVELS), expected.ppf(LEVELS))
    np.testing.assert_allclose(total.cdf(Z), expected.cdf(Z))
    below = expected.expect(ub=expected.ppf(0.025), conditional=True)
    assert total.tail_mean(LEVELS)[1] == pytest.approx(below)

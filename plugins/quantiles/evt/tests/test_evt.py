from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import cumulative_trapezoid

from core.plugin import FitError, InputError
from tailsweep_evt import EVT


def law_of(z, previous=None):
    return EVT().law(SimpleNamespace(z=z), previous)


@given(st.integers(0, 1000), st.sampled_from([3, 6, 100]))
def test_tail_is_scipys_maximum_likelihood_pareto(seed, nu):
    z = np.random.default_rng(seed).standard_t(nu, 1000)
    threshold = np.sort(z)[100]
    excess = threshold - z[z < threshold]
    best = stats.genpareto.logpdf(excess, *stats.genpareto.fit(excess, floc=0)).sum()
    for previous in (None, law_of(z[20:])):
        law = law_of(z, previous)
        peer = stats.genpareto(law.xi, scale=law.scale)
        assert peer.logpdf(excess).sum() > best - 1e-3
    p = np.array([1e-6, 0.01, 0.1])
    assert_allclose(law.ppf(p), threshold - peer.isf(p / 0.1))


@pytest.mark.parametrize("family", [stats.t(4), stats.norm, stats.uniform])
def test_cdf_and_tail_mean_follow_from_ppf(family):
    law = law_of(family.rvs(size=1000, random_state=0))
    p = np.linspace(0, 0.9998, 500_001)[1:] ** 4
    quantiles = law.ppf(p)
    means = cumulative_trapezoid(quantiles, p, initial=0) / p
    picks = np.searchsorted(p, [1e-5, 0.01, 0.0999, 0.1001, 0.4, 0.99])
    assert_allclose(law.tail_mean(p[picks]), means[picks], rtol=1e-6)
    assert_allclose(law.tail_mean(p[picks[:3]]), means[picks[:3]], rtol=1e-6)
    assert_allclose(law.cdf(quantiles[picks]), p[picks], rtol=1e-8)
    low, high = law.cdf(np.array([-1e9, 1e9]))
    assert 0 <= low < 1e-15
    assert 0.999 < high < 1


def test_a_tail_with_no_mean_is_refused():
    with pytest.raises(FitError, match="too heavy"):
        law_of(np.random.default_rng(0).standard_t(0.5, 1000))


def test_a_tied_tail_is_refused():
    with pytest.raises(FitError, match="tied"):
        law_of(np.repeat([-1.0, 1.0], 500))


def test_bad_settings_name_the_remedy():
    with pytest.raises(InputError, match="Raise window or quantile.tail"):
        law_of(np.linspace(-1, 1, 60))
    with pytest.raises(InputError, match="quantile.tail must"):
        EVT(tail=0.9)

"""The corrected VaR that an interval lies around."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from statsmodels.tsa.regime_switching.markov_regression import MarkovRegression

from tailsweep_engine.regimes import fit_regimes, rival_var
from tailsweep_engine.residual_check import corrected_var, tail_quantiles

LEVELS = np.array([0.001, 0.01, 0.05, 0.25])


def total(shocks):
    return shocks.sum(axis=0)


def test_the_tails_quantiles_and_errors_match_repeated_samples():
    samples = stats.t.rvs(7, size=(400, 1000), random_state=0)
    quantiles, errors = np.transpose([tail_quantiles(x, LEVELS) for x in samples], (1, 0, 2))
    np.testing.assert_allclose(quantiles.mean(axis=0), stats.t.ppf(LEVELS, 7), rtol=0.04)
    ratios = errors.mean(axis=0) / quantiles.std(axis=0)
    assert ((ratios > 0.9) & (ratios < 1.7)).all()


@pytest.mark.parametrize("horizon", [1, 10])
def test_it_finds_a_volatility_that_the_model_got_wrong(horizon):
    z = np.random.default_rng(0).normal(0, 1.5, 20_000)
    var, _ = corrected_var(z, total, LEVELS[1:3], horizon, 0.0)
    np.testing.assert_allclose(var, 1.5 * np.sqrt(horizon) * stats.norm.ppf(LEVELS[1:3]), rtol=0.06)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.floats(1e-3, 1e3), st.sampled_from([1, 3]))
def test_the_scale_of_z_only_scales_the_result(seed, scale, horizon):
    z = stats.t.rvs(4, size=600, random_state=seed)
    plain, scaled = (corrected_var(s * z, total, LEVELS, horizon, 0.0) for s in (1, scale))
    np.testing.assert_allclose(scaled, scale * np.array(plain), rtol=1e-6)
    assert (plain[1] > 0).all()


def two_regimes():
    rng = np.random.default_rng(0)
    is_wild = np.cumsum(rng.random(2000) < 0.02) % 2
    return rng.normal(0, np.where(is_wild, 2.0, 0.7))


def test_the_regimes_agree_with_statsmodels():
    returns = two_regimes()
    peer = MarkovRegression(returns, 2, trend="n", switching_variance=True).fit()
    variances, _, ahead = fit_regimes(returns)
    order = np.argsort(peer.params[-2:])
    np.testing.assert_allclose(variances, peer.params[-2:][order], rtol=0.02)
    theirs = peer.predicted_marginal_probabilities[:, order]
    np.testing.assert_allclose(ahead[20:-1], theirs[20:], atol=0.03)


def test_the_interval_spans_the_regimes_only_if_they_fit_better():
    levels, returns = LEVELS[1:2], two_regimes()
    variances, _, ahead = fit_regimes(returns)
    rival, _ = rival_var(returns, np.ones(2000), total, levels, 1)
    z = np.random.default_rng(1).normal(0, 10, 2000)
    var, error = corrected_var(z, total, levels, 1, 0.0, (returns, np.ones(2000), total))
    assert var + 2.1 * error > rival
    foresight = np.abs(returns) + np.sqrt(ahead[:-1] @ variances)
    alone = corrected_var(z, total, levels, 1, 0.0)
    np.testing.assert_allclose(
        corrected_var(z, total, levels, 1, 0.0, (returns, foresight, total)), alone
    )

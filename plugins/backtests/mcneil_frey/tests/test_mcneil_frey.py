import numpy as np
import pytest
from scipy import stats

from core.plugin import Sample, resolve

VAR, ES = -1.644854, -2.062713


def test_without_sigma_it_scales_by_es_and_says_so():
    rng = np.random.default_rng(0)
    sigma = rng.uniform(1, 3, 500)
    sample = Sample(0.05, sigma * rng.normal(size=500), VAR * sigma, ES * sigma)
    found = resolve("backtest", "mcneil_frey").test(sample, 0)
    residuals = ((sample.es - sample.returns) / sigma)[sample.hits]
    assert found.statistic == pytest.approx(stats.ttest_1samp(residuals, 0).statistic)
    assert "no sigma" in found.note


def test_p_value_agrees_with_draws_from_a_normal_tail():
    returns, one = np.zeros(100), np.ones(100)
    returns[:5] = -1.8, -2.1, -2.3, -2.5, -3.0
    sample = Sample(0.05, returns, VAR * one, ES * one, one)
    found = resolve("backtest", "mcneil_frey").test(sample, 0)
    tail = stats.norm.ppf(np.random.default_rng(0).uniform(0, 0.05, (5, 50_000)))
    null = stats.ttest_1samp(ES - tail, 0).statistic
    assert found.p_value == pytest.approx(np.mean(null >= found.statistic), abs=0.012)

import numpy as np
import pytest
from scipy import stats

from core.plugin import Sample, resolve


def outcome(hit_days):
    sample = Sample(0.05, -2.0 * np.isin(np.arange(1, 101), hit_days), -np.ones(100))
    return resolve("backtest", "duration").test(sample, 0)


@pytest.mark.parametrize(
    ("days", "censored"),
    [
        ([9, 11, 40, 47, 80], [9, 20]),
        ([1, 11, 40, 47, 80], [20]),
        ([9, 11, 40, 47, 100], [9]),
        ([1, 2, 3, 47, 100], []),
        ([50, 51], [50, 49]),
    ],
)
def test_agrees_with_scipys_censored_fit(days, censored):
    gaps = np.diff(days)

    def loglik(family):
        law = family(*family.fit(stats.CensoredData(gaps, right=censored), floc=0))
        return law.logpdf(gaps).sum() + law.logsf(censored).sum()

    expected = 2 * (loglik(stats.weibull_min) - loglik(stats.expon))
    assert outcome(days).statistic == pytest.approx(expected, abs=1e-5)


def test_evenly_spaced_hits_are_rejected_at_the_largest_shape():
    found = outcome(range(10, 101, 10))
    assert found.p_value < 0.001 and "10.00" in found.note

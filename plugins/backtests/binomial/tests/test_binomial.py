import numpy as np
import pytest
from scipy import stats

from core.plugin import Sample, resolve


@pytest.mark.parametrize(
    ("hits", "days", "level"),
    [(0, 250, 0.01), (7, 250, 0.01), (50, 1000, 0.05), (36, 999, 0.05), (5200, 100_000, 0.05)],
)
def test_agrees_with_scipy(hits, days, level):
    sample = Sample(level, -2.0 * (np.arange(days) < hits), -np.ones(days))
    found, law = resolve("backtest", "binomial").test(sample, 0), stats.binom(days, level)
    assert found.p_value == pytest.approx(stats.binomtest(hits, days, level).pvalue)
    assert found.statistic == pytest.approx((hits - law.mean()) / law.std())

import numpy as np
import pytest
from scipy import stats

from core.plugin import Sample, resolve


def outcome(hits, days=255, level=0.05):
    sample = Sample(level, -2.0 * (np.arange(days) < hits), -np.ones(days))
    return resolve("backtest", "kupiec").test(sample, 0)


@pytest.mark.parametrize("hits", [0, 6, 13, 21, 255])
def test_p_value_is_the_chance_of_as_large_a_ratio(hits):
    counts = np.arange(256)
    null = stats.binom.logpmf(counts, 255, 0.05)
    ratios = 2 * (stats.binom.logpmf(counts, 255, counts / 255) - null)
    assert outcome(hits).statistic == pytest.approx(ratios[hits])
    assert outcome(hits).p_value == pytest.approx(np.exp(null[ratios >= ratios[hits]]).sum())

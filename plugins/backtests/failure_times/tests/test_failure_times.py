import numpy as np
import pytest
from scipy import stats

from core.plugin import Sample, resolve


def outcome(name, hit_days):
    sample = Sample(0.01, -2.0 * np.isin(np.arange(1, 501), hit_days), -np.ones(500))
    return resolve("backtest", name).test(sample, 0)


def ratio(waits):
    return 2 * (stats.geom.logpmf(waits, 1 / waits) - stats.geom.logpmf(waits, 0.01))


@pytest.mark.parametrize("day", [1, 6, 100, 480])
def test_first_failure_against_the_geometric_law(day):
    waits = np.arange(1, 501)
    beyond = stats.geom.pmf(waits, 0.01)[ratio(waits) >= ratio(day)].sum()
    found = outcome("first_failure", [day, 500])
    assert found.statistic == pytest.approx(ratio(day), abs=1e-12)
    assert found.p_value == pytest.approx(beyond / stats.geom.cdf(500, 0.01))


@pytest.mark.parametrize("days", [[1, 2, 90], [40, 41, 300, 500], [77]])
def test_time_between_failures_adds_each_wait_to_the_count(days):
    count = stats.binom.logpmf(len(days), 500, [len(days) / 500, 0.01])
    expected = ratio(np.diff(days, prepend=0)).sum() + 2 * (count[0] - count[1])
    found = outcome("time_between_failures", days)
    assert found.statistic == pytest.approx(expected)
    assert found.p_asymptotic == pytest.approx(stats.chi2.sf(expected, len(days) + 1))

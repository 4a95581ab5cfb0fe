import numpy as np
import pytest
from scipy import stats

from core.plugin import Sample, resolve

CUT = stats.norm.ppf(0.05)


def outcome(pit):
    sample = Sample(0.05, pit, np.full(len(pit), 0.05), pit=pit)
    return resolve("backtest", "berkowitz").test(sample, 0)


@pytest.mark.parametrize(
    "tail", [[-1.65, -1.66], [-2.0, -25.0], [-5.0, -5.0, -5.0], np.linspace(-4, -1.7, 97)]
)
def test_agrees_with_scipys_censored_fit(tail):
    rest = np.full(100 - len(tail), CUT)

    def loglik(law):
        return law.logpdf(tail).sum() + law.logsf(rest).sum()

    best = stats.norm(*stats.norm.fit(stats.CensoredData(tail, right=rest)))
    found = outcome(stats.norm.cdf(np.append(tail, 0 * rest)))
    assert found.statistic == pytest.approx(2 * (loglik(best) - loglik(stats.norm())), abs=1e-4)


def test_a_pit_of_zero_is_finite_and_noted():
    found = outcome(np.linspace(0, 1, 100))
    assert np.isfinite(found.statistic) and found.p_value < 0.01 and "PIT of 0" in found.note

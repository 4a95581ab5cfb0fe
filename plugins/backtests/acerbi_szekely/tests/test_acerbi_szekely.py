import numpy as np
import pytest
from scipy import stats

from core.plugin import Sample, resolve


def outcome(name, sample):
    return resolve("backtest", f"acerbi_szekely_{name}").test(sample, 0)


def test_statistics_by_hand():
    returns = np.array([-3.0, -8.0, *[0.0] * 8])
    sample = Sample(0.1, returns, -np.ones(10), -np.array([2.0, 4.0] * 5))
    assert outcome("z1", sample).statistic == pytest.approx(1 - (1.5 + 2) / 2)
    assert outcome("z2", sample).statistic == pytest.approx(1 - (1.5 + 2) / (10 * 0.1))


@pytest.mark.parametrize("law", [stats.norm(), stats.t(4)], ids=["normal", "t"])
def test_p_values_agree_with_whole_samples_from_the_true_law(law):
    var = law.ppf(0.025)
    es = law.expect(ub=var, conditional=True)
    returns = law.rvs((12_000, 250), random_state=0)
    hits = returns < var
    totals, counts = (returns * hits).sum(axis=1), hits.sum(axis=1)
    for name, among in (("z1", counts == 6), ("z2", counts > 0)):
        chosen = returns[among][totals[among].argsort()[among.sum() // 20]]
        sample = Sample(0.025, chosen, np.full(250, var), np.full(250, es))
        assert outcome(name, sample).p_value == pytest.approx(0.05, abs=0.015)

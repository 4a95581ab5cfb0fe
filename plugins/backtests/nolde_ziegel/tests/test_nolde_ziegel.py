import numpy as np
import pytest
from scipy import stats

from core.plugin import Sample, Undefined, resolve


def signed_wald(returns, var, es):
    hits = returns < var
    v = np.stack([0.05 - hits, es - var + hits * (var - returns) / 0.05], axis=-1)
    sums = v.sum(axis=-2)[..., None]
    statistic = (sums * np.linalg.solve(v.swapaxes(-1, -2) @ v, sums)).sum(axis=(-1, -2))
    return statistic * np.sign(sums[:, 1, 0])


@pytest.mark.parametrize("rank", [300, -300])
def test_p_value_agrees_with_whole_samples_from_the_true_law(rank):
    law, scale = stats.t(4), np.linspace(1, 4, 300)
    var, es = law.ppf(0.05) * scale, law.expect(ub=law.ppf(0.05), conditional=True) * scale
    returns = scale * law.rvs((6000, 300), random_state=0)
    null = signed_wald(returns, var, es)
    chosen = null.argsort()[rank]
    found = resolve("backtest", "nolde_ziegel").test(Sample(0.05, returns[chosen], var, es), 0)
    assert found.statistic == pytest.approx(abs(null[chosen]))
    assert found.p_value == pytest.approx(0.1, abs=0.02)


def test_a_short_sample_with_far_too_many_hits_is_rejected():
    returns = np.random.default_rng(0).normal(size=250)
    sample = Sample(0.01, returns, np.full(250, -2.326 / 2), np.full(250, -2.665 / 2))
    assert resolve("backtest", "nolde_ziegel").test(sample, 0).p_value <= 0.05


def test_es_short_of_var_is_undefined():
    sample = Sample(0.05, np.linspace(-3, 3, 50), np.full(50, -2.0), np.full(50, -1.0))
    with pytest.raises(Undefined, match="not beyond VaR"):
        resolve("backtest", "nolde_ziegel").test(sample, 0)

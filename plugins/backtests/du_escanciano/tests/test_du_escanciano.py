import numpy as np
import pytest

from core.plugin import Sample, resolve


def statistics(pit):
    centred = np.maximum(0.05 - pit, 0) / 0.05 - 0.025
    z = centred.mean(axis=1) / np.sqrt(0.05 * (1 / 3 - 0.05 / 4) / 250)
    covariances = [(centred[:, j:] * centred[:, : 250 - j]).mean(axis=1) for j in range(6)]
    box_pierce = 250 * sum((covariance / covariances[0]) ** 2 for covariance in covariances[1:])
    return {"du_escanciano": np.abs(z), "du_escanciano_conditional": box_pierce}


def test_p_values_agree_with_whole_uniform_samples():
    pit = np.random.default_rng(0).random((6000, 250))
    for name, null in statistics(pit).items():
        chosen = null.argsort()[-300]
        sample = Sample(0.05, pit[chosen], np.full(250, 0.05), pit=pit[chosen])
        found = resolve("backtest", name).test(sample, 0)
        assert abs(found.statistic) == pytest.approx(null[chosen])
        assert found.p_value == pytest.approx(0.05, abs=0.013)

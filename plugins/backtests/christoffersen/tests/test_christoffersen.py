from itertools import combinations, product

import numpy as np
import pytest
from scipy import stats

from core.plugin import Sample, resolve


def outcome(name, hits, level=0.2):
    return resolve("backtest", name).test(Sample(level, -2.0 * hits, -np.ones(len(hits))), 0)


def g_statistic(hits):
    table = np.bincount(2 * hits[:-1] + hits[1:], minlength=4).reshape(2, 2)
    expected = np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()
    seen = table > 0
    return 2 * (table[seen] * np.log(table[seen] / expected[seen])).sum()


@pytest.mark.parametrize("count", [2, 4, 8])
def test_independence_against_every_placing_of_the_hits(count):
    placings = [np.isin(np.arange(9), days).astype(int) for days in combinations(range(9), count)]
    ratios = np.array([g_statistic(hits) for hits in placings])
    for hits, ratio in zip(placings, ratios, strict=True):
        found = outcome("independence", hits)
        assert found.statistic == pytest.approx(ratio, abs=1e-10)
        assert found.p_value == pytest.approx(np.mean(ratios >= ratio - 1e-9))


def test_conditional_coverage_against_every_sequence():
    sequences = np.array(list(product((0, 1), repeat=10)))
    counts = sequences.sum(axis=1)
    coverage = stats.binom.logpmf(counts, 10, counts / 10) - stats.binom.logpmf(counts, 10, 0.2)
    ratios = 2 * coverage + [g_statistic(hits) for hits in sequences]
    chosen = 0b0011110000
    exact = (0.2**counts * 0.8 ** (10 - counts))[ratios >= ratios[chosen] - 1e-9].sum()
    found = outcome("conditional_coverage", sequences[chosen])
    assert found.statistic == pytest.approx(ratios[chosen])
    assert found.p_value == pytest.approx(exact, abs=0.012)

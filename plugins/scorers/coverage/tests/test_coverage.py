import numpy as np
import pytest

from core.plugin import Sample, resolve


def test_it_scores_the_hit_rate_and_ranks_by_distance_from_the_level():
    returns, scorer = np.arange(100.0), resolve("scorer", "coverage")
    samples = [Sample(0.01, returns, np.full(100, 3.0)), Sample(0.1, returns, np.full(100, 6.0))]
    assert [scorer.score(sample) for sample in samples] == [0.03, 0.06]
    assert scorer.overall(samples) == pytest.approx((0.02 + 0.04) / 2)

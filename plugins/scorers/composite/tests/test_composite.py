import numpy as np
import pytest

from core.plugin import InputError, Sample, resolve

RETURNS, VAR = np.array([-0.03, 0.01]), np.full(2, -0.02)


@pytest.mark.parametrize(("options", "weight"), [({}, 0.1), ({"weight": 2}, 2)])
def test_by_hand(options, weight):
    scorer = resolve("scorer", {"name": "composite", **options})
    samples = [Sample(0.05, RETURNS, VAR), Sample(0.1, RETURNS, VAR)]
    assert scorer.losses(samples[0]) == pytest.approx([0.0095, 0.0015])
    assert scorer.overall(samples) == pytest.approx((0.0055 + 0.006 + weight * (0.45 + 0.4)) / 2)


def test_a_negative_weight_is_refused():
    with pytest.raises(InputError, match="scorer.weight"):
        resolve("scorer", {"name": "composite", "weight": -1})

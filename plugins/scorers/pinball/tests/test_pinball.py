import numpy as np
import pytest

from core.plugin import Sample, resolve


def test_losses_by_hand_with_a_return_equal_to_its_var():
    sample = Sample(0.05, np.array([-0.03, -0.02, 0.01]), np.full(3, -0.02))
    assert resolve("scorer", "pinball").losses(sample) == pytest.approx([0.0095, 0, 0.0015])


def test_the_quantile_minimises_it():
    returns, scorer = np.linspace(0, 1, 101), resolve("scorer", "pinball")
    scores = [scorer.score(Sample(0.1, returns, np.full(101, var))) for var in returns]
    assert returns[np.argmin(scores)] == pytest.approx(0.1)

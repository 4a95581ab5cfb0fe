import numpy as np
import pytest

from core.plugin import Sample, resolve


def test_losses_by_hand_with_a_return_equal_to_its_var():
    sample = Sample(0.05, np.array([-0.12, -0.02, 0.01]), np.full(3, -0.02))
    assert resolve("scorer", "lopez").losses(sample) == pytest.approx([1.01, 0, 0])

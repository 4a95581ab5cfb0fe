import numpy as np
import pytest
from scipy import special

from core.plugin import Sample, Undefined, resolve

RETURNS = special.ndtri((np.arange(20_000) + 0.5) / 20_000)
VAR, ES = -1.644854, -2.062713


def score(var, es):
    one = np.ones(len(RETURNS))
    return resolve("scorer", "fz0").score(Sample(0.05, RETURNS, var * one, es * one))


def test_the_true_pair_minimises_it_at_the_log_of_es():
    assert score(VAR, ES) == pytest.approx(np.log(-ES), abs=1e-4)
    for var, es in ((0.97, 1), (1.03, 1), (1, 0.97), (1, 1.03)):
        assert score(var * VAR, es * ES) > score(VAR, ES)


def test_it_is_undefined_unless_es_is_a_loss():
    with pytest.raises(Undefined, match="ES is not a loss"):
        score(0.1, 0.0)

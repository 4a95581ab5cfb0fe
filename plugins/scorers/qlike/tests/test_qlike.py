import numpy as np
import pytest
from scipy import stats

from core.plugin import Sample, Undefined, resolve

RETURNS = np.array([-0.03, 0.0, 0.01])


def losses(sigma):
    return resolve("scorer", "qlike").losses(Sample(0.05, RETURNS, -sigma, sigma=sigma))


def test_it_is_the_normal_deviance():
    sigma = np.array([0.01, 0.02, 0.005])
    expected = -2 * stats.norm.logpdf(RETURNS, scale=sigma) - np.log(2 * np.pi)
    assert losses(sigma) == pytest.approx(expected)


def test_it_is_undefined_if_sigma_is_zero():
    with pytest.raises(Undefined, match="sigma"):
        losses(np.array([0.01, 0.0, 0.01]))

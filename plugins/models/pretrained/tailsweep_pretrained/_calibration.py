"""The two numbers that adapt the network to one asset, and the residuals that a young one lacks."""

from functools import lru_cache

import numpy as np

from core.plugin import Array

from ._means import smoothed
from ._network import unit_quantiles

# The network's own scale counts for as much as so many days of the asset's.
_PRIOR_DAYS = 1000
_SCALE_LEVELS = np.linspace(0.01, 0.1, 91)
_RIDGE, _NEWTON_STEPS, _LARGEST_SHOCK = 20.0, 3, 6.0
_FULL_SAMPLE = 500


def downside_volatility(returns: Array) -> Array:
    """Give a volatility that answers to falls alone, as a stock index's nearly does."""
    long_run = smoothed(returns**2, (500,))[0]
    return np.sqrt(0.12 * long_run + 0.88 * smoothed(2 * np.minimum(returns, 0) ** 2, (6.5,))[0])


def leverage_of(z: Array, tilt: Array) -> float:
    """Fit b in |z| ~ exp(b tilt) by a Laplace likelihood with a ridge. The tilt has mean 0."""
    sizes, leverage = np.minimum(np.abs(z), _LARGEST_SHOCK), 0.0
    for _ in range(_NEWTON_STEPS if sizes.any() else 0):
        left = sizes * np.exp(-leverage * tilt)
        leverage += (tilt @ left / left.mean() - _RIDGE * leverage) / (tilt @ tilt + _RIDGE)
    return min(max(float(leverage), 0.0), 1.0)


def scale_of(z: Array) -> float:
    """Move the volatility toward the one that the asset's own tail would have had."""
    found = np.interp(_SCALE_LEVELS * (len(z) + 1) - 1, np.arange(len(z)), np.sort(z))
    ratio = min(max(found.mean() / _prior_quantile(), 0.25), 4.0)
    return float(ratio ** (len(z) / (len(z) + _PRIOR_DAYS)))


def made_up(z: Array) -> Array:
    """Add quantiles of the network's law to a sample that is too short to show its tail."""
    return np.concatenate([z, _prior_sample(max(_FULL_SAMPLE - len(z), 0))])


@lru_cache(maxsize=1)
def _prior_quantile() -> float:
    return float(unit_quantiles(_SCALE_LEVELS).mean())


@lru_cache(maxsize=8)
def _prior_sample(size: int) -> Array:
    return unit_quantiles((np.arange(size) + 0.5) / max(size, 1))

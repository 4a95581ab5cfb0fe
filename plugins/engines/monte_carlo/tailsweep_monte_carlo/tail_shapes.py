"""Sizes of hits under Student t tails, for null distributions that depend on the tail's shape."""

from functools import lru_cache

import numpy as np

from core.plugin import Array

# From as good as normal down to 2.2 degrees of freedom, evenly in the tail index.
_FREEDOMS = (1e4, *(40 / step for step in range(1, 19)))
_SLICES = 4096


def excess_table(level: float, ratio: float) -> Array:
    """Give equally likely values of (VaR - return) / (VaR - ES) for a hit, the largest first.

    The law is the thinnest of the Student t's on offer whose ES / VaR reaches `ratio`.
    """
    # The slack keeps a ratio that was rounded in a file from taking the next, fatter, law.
    thinnest = int(np.searchsorted(_ratios(level), ratio * (1 - 1e-4)))
    return _table(level, _FREEDOMS[min(thinnest, len(_FREEDOMS) - 1)])


@lru_cache(maxsize=64)
def _ratios(level: float) -> Array:
    tails = [_tail(freedom, np.array([level])) for freedom in _FREEDOMS]
    return np.concatenate([integral / level / quantile for quantile, integral in tails])


@lru_cache(maxsize=128)
def _table(level: float, freedom: float) -> Array:
    quantiles, integrals = _tail(freedom, level * np.arange(1, _SLICES + 1) / _SLICES)
    # Each slice's mean stands for it, so that the table's mean is exactly that of the law.
    excess = quantiles[-1] - np.diff(integrals, prepend=0.0) * _SLICES / level
    return excess / excess.mean()


def _tail(freedom: float, chances: Array) -> tuple[Array, Array]:
    """Give quantiles of the t law, and the integral of x f(x) up to each."""
    from scipy.special import betaln, stdtrit

    x = stdtrit(freedom, chances)
    log_density = -(freedom + 1) / 2 * np.log1p(x * x / freedom) - betaln(freedom / 2, 0.5)
    return x, -(freedom + x * x) / (freedom - 1) * np.exp(log_density) / np.sqrt(freedom)

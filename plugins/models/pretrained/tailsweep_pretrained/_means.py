"""Running statistics of a series, each row from that row and earlier ones."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array

# Within so many rows, undoing the fastest decay cannot overflow.
_BLOCK = 128


def smoothed(values: NDArray[Any], half_lives: Sequence[float]) -> Array:
    """Give exponentially weighted means, shaped (half-lives, rows), which skip any NaN.

    A mean is divided by the sum of its weights, so it starts on the first known row.
    """
    known, decays = np.isfinite(values), 0.5 ** (1 / np.array(half_lives, float))[:, None]
    sums = _decayed_sums(np.where(known, values, 0.0), decays)
    if known.all():
        return sums * (decays - 1) / np.expm1(np.log(decays) * np.arange(1, len(values) + 1))
    return sums / _decayed_sums(known.astype(float), decays)


def _decayed_sums(values: Array, decays: Array) -> Array:
    """Solve y(t) = decay y(t-1) + x(t). Importing scipy.signal takes longer than a forecast."""
    blocks = np.append(values, np.zeros(-len(values) % _BLOCK)).reshape(-1, _BLOCK)
    powers = (decays ** np.arange(_BLOCK))[:, None]
    sums = (blocks / powers).cumsum(axis=2)
    # What each block inherits from those before it, by doubling the reach at each step.
    inherited, reach = sums[:, :, -1] * powers[:, :, -1], 1
    while reach < len(blocks):
        inherited[:, reach:] += inherited[:, :-reach] * decays ** (_BLOCK * reach)
        reach *= 2
    sums[:, 1:] += (decays * inherited[:, :-1])[:, :, None]
    return (sums * powers).reshape(len(decays), -1)[:, : len(values)]


def lagged(values: Array, rows: int = 1, fill: float = np.nan) -> Array:
    return np.concatenate([np.full(rows, fill), values])[: len(values)]


def trailing_max(values: Array, rows: int) -> Array:
    """Give the largest of each row's last `rows` values, none of which is negative."""
    covered = 1
    while covered < rows:
        step = min(covered, rows - covered)
        values, covered = np.maximum(values, lagged(values, step, 0.0)), covered + step
    return values

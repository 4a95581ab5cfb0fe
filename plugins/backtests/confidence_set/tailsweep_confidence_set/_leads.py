"""Is a lead over a yardstick more than the luck of the best of many? White's reality check."""

import numpy as np

from core.plugin import Array

_DRAWS = 1999
_FEWEST_BLOCKS = 10


def lead_p_values(leads: Array, horizon: int, seed: int) -> Array:
    """For each column of daily leads, the chance that the best of all leads as clearly by luck.

    Each draw of the block bootstrap is studentised anew. A VaR that is too small leads a little on
    most days and trails badly on a few, and a fixed standard error would be fooled by that.
    """
    days, candidates = leads.shape
    blocks = days // max(int(days ** (1 / 3)), 2 * horizon)
    p_values = np.full(candidates, np.nan)
    usable = np.isfinite(leads).all(axis=0)
    if blocks < _FEWEST_BLOCKS or not usable.any():
        return p_values
    sums = np.add.reduceat(leads[:, usable], np.arange(blocks) * days // blocks)
    observed = _t_ratios(np.ones((1, blocks)), sums)[0]
    rng = np.random.default_rng(seed % 2**64)
    counts = rng.multinomial(blocks, np.full(blocks, 1 / blocks), _DRAWS).astype(float)
    # As in Hansen's refinement, those that are plainly worse do not dilute the evidence.
    contenders = observed > -np.sqrt(2 * np.log(np.log(days)))
    centred = (sums - sums.mean(axis=0))[:, contenders]
    luckiest = np.sort(_t_ratios(counts, centred).max(axis=1, initial=0.0))
    p_values[usable] = 1 - np.searchsorted(luckiest, observed) / (_DRAWS + 1)
    return p_values


def _t_ratios(counts: Array, sums: Array) -> Array:
    """Give the t ratios of the blocks' mean, taking each as often as a row of `counts` says."""
    blocks = len(sums)
    mean = counts @ sums / blocks
    variance = np.maximum(counts @ sums**2 / blocks - mean**2, 0)
    return np.divide(mean, np.sqrt(variance / blocks), out=0 * mean, where=variance > 0)

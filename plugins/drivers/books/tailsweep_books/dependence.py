"""The dependence that runs the positions through history, and needs no model of correlations."""

from dataclasses import dataclass

import numpy as np

from core.plugin import Array, Dependence

# About what a GARCH model makes of the past: mostly the last weeks, and partly the whole window.
DECAY, RECENT = 0.94, 0.7


@dataclass(frozen=True)
class Anchored(Dependence):
    """Today's positions run through history, and modelled as one series, which keeps any hedge."""

    name = "anchored"
    in_default_sweep = False

    def estimate(self, z: Array, previous: Array | None) -> Array:
        """Give recent covariances. They serve only to share out the risk of a large portfolio."""
        recent = DECAY ** np.arange(len(z))[::-1]
        weights = RECENT * recent / recent.sum() + (1 - RECENT) / len(z)
        return (z.T * weights) @ z

    def correlate(self, state: Array, z: Array, weights: Array) -> Array:
        sizes = np.sqrt(np.where(np.diag(state) > 0, np.diag(state), 1.0))
        correlations = state / np.outer(sizes, sizes)
        np.fill_diagonal(correlations, 1.0)
        return weights @ correlations

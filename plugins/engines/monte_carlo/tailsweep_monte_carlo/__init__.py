"""Seeded draws for forecasts over a horizon, and for the p-values of backtests."""

from dataclasses import dataclass

import numpy as np

from core.plugin import Array, Hits, Sampler, hookimpl

from . import autocovariances, nulls, paths
from .tail_shapes import excess_table


@dataclass(frozen=True)
class MonteCarlo(Sampler):
    """Draws paths by importance sampling, and the hits of correct forecasts in batches."""

    name = "monte_carlo"
    shocks = staticmethod(paths.shocks)
    weights = staticmethod(paths.weights)
    summarise = staticmethod(paths.summarise)
    errors = staticmethod(paths.errors)
    lagged_products = staticmethod(autocovariances.lagged_products)
    p_value = staticmethod(nulls.p_value)

    @staticmethod
    def excesses(hits: Hits, ratio: float) -> Array:
        table = excess_table(hits.level, ratio)
        return table[np.ceil(hits.depth * len(table)).astype(np.intp) - 1]


@hookimpl
def tailsweep_engine() -> type[MonteCarlo]:
    return MonteCarlo

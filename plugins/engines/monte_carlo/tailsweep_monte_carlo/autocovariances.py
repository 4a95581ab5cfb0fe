"""Lagged products over thousands of simulated samples, which visit only the days with hits."""

import numpy as np

from core.plugin import Array, Hits


def lagged_products(hits: Hits, values: Array, lags: int, centre: Array | float) -> Array:
    samples, width = len(hits.counts), lags + 1
    products = np.zeros((samples, width))
    products[:, 0] = hits.total(values * values)
    clock = hits.day + hits.owner * (hits.days + lags)
    first = np.flatnonzero(np.diff(clock) <= lags)
    for step in range(1, width):
        first = first[first + step < len(clock)]
        gap = clock[first + step] - clock[first]
        first, gap = first[gap <= lags], gap[gap <= lags]
        cell, product = hits.owner[first] * width + gap, values[first] * values[first + step]
        products += np.bincount(cell, product, products.size).reshape(samples, width)
    # At lag j, the first j days and the last j days each lack a partner on one side.
    unpaired = np.zeros((samples, width))
    for distance in (hits.day, hits.days - 1 - hits.day):
        near = np.flatnonzero(distance < lags)
        np.add.at(unpaired, (hits.owner[near], distance[near] + 1), values[near])
    paired = 2 * hits.total(values)[:, None] - unpaired.cumsum(axis=1)
    shift = np.reshape(centre, (-1, 1))
    return products - shift * paired + (hits.days - np.arange(width)) * shift**2

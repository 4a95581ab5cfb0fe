"""An equal mixture of unit-variance normal laws: a kernel density, in bandwidths."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.special import logsumexp, ndtr, ndtri

from core.plugin import Array

_ROOT_2PI = math.sqrt(2 * math.pi)
_SPACING = 0.25
_ORDERS = 9
_MARGIN = 9.0
# The table is right to about 1e-14, so smaller values than this are summed directly.
_FAINT = 1e-6
_PAIRS_AT_ONCE = 2**18


def _bell(gaps: Array) -> Array:
    return np.exp(-0.5 * gaps * gaps) / _ROOT_2PI


def _horner(coefficients: Array, x: Array) -> Array:
    total = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        total = total * x + coefficient
    return total


class Mixture:
    """Direct sums cost a pass over the centres for each point; the table, one for all points."""

    def __init__(self, centres: Array) -> None:
        self.centres = centres
        self._origin = centres[0] - _MARGIN

    def logpdf(self, x: Array) -> Array:
        sums = self._summed(x, lambda gaps: logsumexp(-0.5 * gaps * gaps, axis=1))
        return sums - math.log(self.centres.size * _ROOT_2PI)

    def cdf(self, x: Array) -> Array:
        return self._summed(x, lambda gaps: ndtr(gaps).mean(axis=1))

    def tail_mean(self, p: Array) -> Array:
        x = self.ppf(p)
        return x - self._summed(x, lambda gaps: (gaps * ndtr(gaps) + _bell(gaps)).mean(axis=1)) / p

    def density(self, x: Array) -> Array:
        """From the table; 0 where that is too faint to trust."""
        position = np.clip((x - self._origin) / _SPACING, 0, self._table.shape[1] - 1)
        node = np.rint(position).astype(np.intp)
        density = _horner(self._table[:, node], position - node) / _SPACING
        return np.where(density > _FAINT, density, 0.0)

    def ppf(self, p: Array) -> Array:
        x = self._tabled_quantile(p.ravel()).reshape(p.shape)
        low, high = p < _FAINT, p > 1 - _FAINT
        if low.any():
            x[low] = self._far_quantile(p[low])
        if high.any():
            x[high] = -Mixture(-self.centres[::-1])._far_quantile(1 - p[high])
        return x

    def _summed(self, x: Array, reduce: Callable[[Array], Array]) -> Array:
        pieces = np.array_split(x.ravel(), 1 + x.size * self.centres.size // _PAIRS_AT_ONCE)
        sums = [reduce(piece[:, None] - self.centres) for piece in pieces if piece.size]
        return np.concatenate([np.empty(0), *sums]).reshape(x.shape)

    @cached_property
    def _table(self) -> Array:
        """Taylor coefficients of the density at evenly spaced nodes, in units of the spacing."""
        position = (self.centres - self._origin) / _SPACING
        node = np.rint(position).astype(np.intp)
        size = 64 * math.ceil((position[-1] + _MARGIN / _SPACING) / 64)
        frequency = 2 * np.pi * np.fft.rfftfreq(size)
        series = np.ones((_ORDERS, frequency.size), dtype=complex)
        for order in range(1, _ORDERS):
            series[order] = series[order - 1] * 1j * frequency / order
        # Each centre's offset from its node enters by the same series, so binning loses nothing.
        offsets = np.vander(node - position, _ORDERS, increasing=True).T
        moments = np.fft.rfft([np.bincount(node, powers, size) for powers in offsets])
        kernel = np.exp(-0.5 * (frequency / _SPACING) ** 2) / self.centres.size
        return np.fft.irfft(series * (kernel * (series * moments).sum(axis=0)), size)

    def _tabled_quantile(self, p: Array) -> Array:
        orders = np.arange(1, _ORDERS + 1)[:, None]
        integral = self._table / orders
        after = (0.5**orders * integral).sum(axis=0)
        masses = np.maximum(after - ((-0.5) ** orders * integral).sum(axis=0), 1e-300)
        ends = np.cumsum(masses)
        node = np.minimum(np.searchsorted(ends, p), ends.size - 1)
        wanted = p - ends[node] + after[node]
        offset = np.clip(0.5 + (p - ends[node]) / masses[node], -0.5, 0.5)
        integral, density = integral[:, node], self._table[:, node]
        for _ in range(4):
            excess = offset * _horner(integral, offset) - wanted
            step = excess / np.maximum(_horner(density, offset), 1e-300)
            offset = np.clip(offset - step, -0.5, 0.5)
        return self._origin + _SPACING * (node + offset)

    def _far_quantile(self, p: Array) -> Array:
        # Between what the lowest kernel alone would give, and all kernels placed there.
        low = self.centres[0] + ndtri(p)
        high = self.centres[0] + ndtri(p * self.centres.size)
        high = np.fmin(high, self.centres[-1] + ndtri(p))
        for _ in range(44):
            middle = (low + high) / 2
            below = self.cdf(middle) < p
            low, high = np.where(below, middle, low), np.where(below, high, middle)
        return (low + high) / 2

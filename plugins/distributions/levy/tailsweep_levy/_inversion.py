"""The log density on an even grid, from the characteristic function by FFT."""

import math
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array, FitError

# NumPy's annotations lose the complex type in arithmetic with floats.
Complex: TypeAlias = NDArray[Any]

_MOST_FREQUENCIES = 2**13
_NEGLIGIBLE, _UNRESOLVED = math.log(1e-7), math.log(1e-3)
# The share of the band that the taper leaves alone.
_CLEAR = 0.6
_ABOVE_ROUNDING = 1e-10


class Table(NamedTuple):
    """Rows of values at `origin`, `origin + spacing`, and so on."""

    origin: float
    spacing: float
    rows: Array

    def at(self, x: Array) -> Array:
        """Cubic through the four nearest nodes, and straight beyond the ends."""
        position = (x - self.origin) / self.spacing
        inside = np.clip(position, 1, self.rows.shape[-1] - 2)
        node = np.minimum(np.nan_to_num(inside, nan=1).astype(np.intp), self.rows.shape[-1] - 3)
        a, b, c, d = (self.rows.take(node + shift, axis=-1) for shift in (-1, 0, 1, 2))
        t = inside - node
        bend = (2 - t) * (a - 2 * b + c) + (1 + t) * (b - 2 * c + d)
        return b + (position - node) * (c - b) + t * (t - 1) / 6 * bend


def _one_side(u: Complex, alpha: float, slopes: bool) -> Complex:
    """G(u) = ((1 + u)^alpha - 1 - alpha u) / (alpha (alpha - 1)); its slopes in alpha and ln u."""
    logs, excess = np.log1p(u), alpha - 1
    if abs(excess) < 1e-6:
        growth, change = logs * (1 + excess * logs / 2), logs * logs * (1 / 2 + excess * logs / 3)
    else:
        growth = np.expm1(excess * logs) / excess
        change = (logs * (1 + excess * growth) - growth) / excess
    value = ((1 + u) * growth - u) / alpha
    if not slopes:
        return value[None]
    return np.array([value, ((1 + u) * change - value) / alpha, u * growth])


def _band(alpha: float, cutoff: float) -> tuple[int, float]:
    """The period in z, and the highest frequency. Both move in steps, to keep slopes exact."""
    period = min(n * 2 ** max(0, math.ceil(math.log2(48 / (n * cutoff)))) for n in (48, 64, 80))
    limit = _MOST_FREQUENCIES * 2 * math.pi / period
    bands = limit / 2 ** (np.arange(max(0, math.floor(2 * math.log2(limit / 20))), -1, -1) / 2)
    log_modulus = cutoff**2 * _one_side(1j * _CLEAR * bands / cutoff, alpha, False)[0].real
    if not log_modulus[-1] < _UNRESOLVED:
        raise FitError(f"the Levy law is too peaked at alpha {alpha:.3g} and lambda {cutoff:.3g}")
    return period, float(bands[min((log_modulus > _NEGLIGIBLE).sum(), bands.size - 1)])


def log_density(alpha: float, cutoff: float, beta: float, slopes: bool = False) -> Table:
    """The log density; with `slopes`, also its slopes in alpha, ln lambda and beta."""
    period, band = _band(alpha, cutoff)
    # A longer period keeps the same nodes, so the likelihood does not jump with it.
    size = period * 2 ** max(5, math.ceil(math.log2(2 * band / math.pi)))
    spacing, tilt = period / size, min(cutoff / 2, 4.0)
    # Each half is inverted with the weight exp(tilt |z|), which lifts its tail out of the FFT's
    # rounding. The left half is the right half of the mirrored law.
    s = tilt - 2j * math.pi / period * np.arange(round(band * period / (2 * math.pi)))
    left, right = _one_side(s / cutoff, alpha, slopes), _one_side(-s / cutoff, alpha, slopes)
    even, odd = cutoff**2 * (left + right) / 2, cutoff**2 * (left - right) / 2
    side = np.array([[-1.0], [1.0]])
    cumulant = even[:, None] + side * beta * odd[:, None]
    # Cutting the band off abruptly would ring through the tails. This taper changes no moment
    # below the 16th.
    transforms = np.exp(cumulant[:1] - 36 * (s / band) ** 16)
    if slopes:
        factors = (
            np.ones_like(cumulant[0]),
            cumulant[1],
            2 * cumulant[0] - cumulant[2],
            side * odd[0],
        )
        transforms = transforms * factors
    tilted = np.fft.irfft(transforms, size)
    halves = [_half(tilted[:, i, : size // 2], spacing, tilt) for i in (0, 1)]
    rows = np.concatenate((halves[0][:, :0:-1], halves[1]), axis=1)
    return Table(-spacing * (halves[0].shape[1] - 1), spacing, rows)


def _half(tilted: Array, spacing: float, tilt: float) -> Array:
    """From 0 outward, for as long as the values are above rounding and keep falling."""
    faint = np.append(tilted[0] < _ABOVE_ROUNDING * tilted[0].max(), True)
    tilted = tilted[:, : faint.argmax()]
    logs = np.log(tilted[0] / spacing) - tilt * spacing * np.arange(tilted.shape[1])
    mode = int(logs.argmax())
    end = mode + 1 + int(np.append(np.diff(logs[mode:]) >= 0, True).argmax())
    return np.vstack((logs[:end], tilted[1:, :end] / tilted[0, :end]))

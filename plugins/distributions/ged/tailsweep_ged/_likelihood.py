"""The sums in the log-likelihood of a whole window, compiled.

Each day needs a logarithm and an exponential. The C library's take one number at a time; written
out as series, they vectorise.
"""

import math

import numpy as np

from core.plugin import Array, compiled

_LN2 = math.log(2)
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_ATANH = tuple(2 / k for k in range(19, 0, -2))
_EXP = tuple(1 / math.factorial(k) for k in range(12, -1, -1))


@compiled
def summed(z: Array, nu: float, log_scale: float, in_z: Array) -> tuple[float, float]:
    """The sums of y = |z/scale|^nu and of y ln y. It fills the log density's slope in each z."""
    size = z.size
    logs, work = np.empty(size), np.empty(size)
    bits = work.view(np.int64)
    for t in range(size):
        work[t] = abs(z[t]) + 1e-300
    # Split |z| into a power of two and a factor between sqrt(1/2) and sqrt(2).
    for t in range(size):
        exponent = (bits[t] - _ROOT_HALF_BITS) >> 52
        bits[t] -= exponent << 52
        logs[t] = np.int32(exponent) * _LN2
    for t in range(size):
        s, series = (work[t] - 1) / (work[t] + 1), 0.0
        for coefficient in _ATANH:
            series = series * (s * s) + coefficient
        logs[t] = min(max(nu * (logs[t] + s * series - log_scale), -700.0), 700.0)
    for t in range(size):
        exponent = np.int32(np.floor(logs[t] / _LN2 + 0.5))
        rest, series = logs[t] - exponent * _LN2, 0.0
        for coefficient in _EXP:
            series = series * rest + coefficient
        in_z[t] = series
        bits[t] = (np.int64(exponent) + 1023) << 52
    total = weighted = 0.0
    for t in range(size):
        # The bits of a NaN or an infinity were read as a number; 0 x z brings back a NaN.
        power = in_z[t] * work[t] + 0 * z[t]
        total += power
        weighted += power * logs[t]
        in_z[t] = -nu * power / z[t] if z[t] != 0 else 0.0
    return total, weighted

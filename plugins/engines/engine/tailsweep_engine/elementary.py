"""A logarithm and an exponential for compiled loops.

The C library's take one number at a time. These are series with no branch, so a loop that calls
them vectorises and runs about four times as fast. Both are accurate to a few units of rounding.
"""

import math

import numpy as np

_LN2 = math.log(2)
_SMALLEST = float(np.finfo(float).tiny)
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023
_LARGEST_POWER = 708.0


def vector_log(x: float) -> float:
    """ln x, for use in a `compiled` loop. A subnormal x counts as zero."""
    # x = 2^exponent * factor, with the factor between sqrt(1/2) and sqrt(2).
    bits = np.float64(x).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS
    factor = np.int64(bits - (exponent << _MANTISSA_BITS)).view(np.float64)
    # ln factor = 2 atanh s.
    s = (factor - 1) / (factor + 1)
    s2 = s * s
    s4 = s2 * s2
    even = 2 + s4 * (2 / 5 + s4 * (2 / 9 + s4 * (2 / 13 + s4 * (2 / 17))))
    odd = 2 / 3 + s4 * (2 / 7 + s4 * (2 / 11 + s4 * (2 / 15 + s4 * (2 / 19))))
    result: float = np.int32(exponent) * _LN2 + s * (even + s2 * odd)
    result = result if x < math.inf else x
    result = -math.inf if x < _SMALLEST else result
    return math.nan if x < 0 else result


def vector_exp(x: float) -> float:
    """exp x, for use in a `compiled` loop. It is 0 below -708 and infinite above 708."""
    # x = exponent * ln 2 + r, with r within ln 2 / 2 of zero.
    exponent = np.int32(np.floor((x if abs(x) < _LARGEST_POWER + 1 else 0.0) / _LN2 + 0.5))
    r = x - exponent * _LN2
    r2 = r * r
    r4 = r2 * r2
    low = 1 + r + r2 * (1 / 2 + r / 6)
    middle = 1 / 24 + r / 120 + r2 * (1 / 720 + r / 5040)
    high = 1 / 40320 + r / 362880 + r2 * (1 / 3628800 + r / 39916800) + r4 / 479001600
    power = np.int64((np.int64(exponent) + _EXPONENT_BIAS) << _MANTISSA_BITS).view(np.float64)
    result: float = power * (low + r4 * (middle + r4 * high))
    result = math.inf if x > _LARGEST_POWER else result
    return 0.0 if x < -_LARGEST_POWER else result

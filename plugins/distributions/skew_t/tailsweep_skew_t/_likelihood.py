"""The log-likelihood of a whole window, compiled."""

import math

from core.plugin import Array, compiled

_BLOCK = 128


@compiled
def constants(nu: float, skew: float) -> tuple[float, ...]:
    """Hansen's a and b, each followed by its slopes in nu and skew; ln c and its slope in nu."""
    # ln gamma(x + 1/2) - ln gamma(x) by its asymptotic series, after moving x up far enough:
    # Numba has no digamma, and two log-gammas would cancel at a large nu.
    x, product, slope = nu / 2, 1.0, 0.0
    while x < 20:
        product *= x / (x + 0.5)
        slope += 0.5 / (x * (x + 0.5))
        x += 1
    u = 1 / (x * x)
    series = (-1 / 8 + u * (1 / 192 + u * (-1 / 640 + u * 17 / 14336))) / x
    slope += 0.5 / x + u * (1 / 8 + u * (-1 / 64 + u * (1 / 128 - u * 17 / 2048)))
    log_c = series + 0.5 * math.log(product * product * x / (math.pi * (nu - 2)))
    log_c_nu = 0.5 * slope - 0.5 / (nu - 2)
    a_skew = 4 * math.exp(log_c) * (nu - 2) / (nu - 1)
    a = skew * a_skew
    a_nu = a * (log_c_nu + 1 / ((nu - 2) * (nu - 1)))
    b = math.sqrt(1 + 3 * skew * skew - a * a)
    return a, a_nu, a_skew, b, -a * a_nu / b, (3 * skew - a * a_skew) / b, log_c, log_c_nu


@compiled
def summed(z: Array, nu: float, skew: float, in_z: Array, in_shape: Array) -> float:
    """The log-likelihood; it fills the slopes in each z, and in 1/nu and skew."""
    a, a_nu, a_skew, b, b_nu, b_skew, log_c, log_c_nu = constants(nu, skew)
    inverse, left, right = 1 / (nu - 2), 1 / (1 - skew), 1 / (1 + skew)
    logs = in_a = in_b = in_widths = 0.0
    # One logarithm serves a block of days, unless their product overflows.
    for first in range(0, z.size, _BLOCK):
        block, slopes = z[first : first + _BLOCK], in_z[first : first + _BLOCK]
        product = 1.0
        for t in range(block.size):
            u = b * block[t] + a
            shrink = left if u < 0 else right
            w = u * shrink
            base = 1 + w * w * inverse
            product *= base
            in_u = -(nu + 1) * inverse * w * shrink / base
            slopes[t] = b * in_u
            in_a += in_u
            in_b += in_u * block[t]
            in_widths -= in_u * abs(w)
        if product < 1e300:
            logs += math.log(product)
        else:
            for t in range(block.size):
                u = b * block[t] + a
                w = u * (left if u < 0 else right)
                logs += math.log(1 + w * w * inverse)
    in_nu = z.size * log_c_nu - 0.5 * (logs + (b * in_b + a * in_a) * inverse)
    in_b += z.size / b
    in_shape[0] = -nu * nu * (in_nu + in_a * a_nu + in_b * b_nu)
    in_shape[1] = in_widths + in_a * a_skew + in_b * b_skew
    return z.size * (math.log(b) + log_c) - (nu + 1) / 2 * logs

"""The log-likelihood of a whole window, compiled."""

import math

from core.plugin import Array, compiled


@compiled
def normaliser(nu: float) -> tuple[float, float]:
    """The log density at zero, and its slope in nu."""
    # ln gamma(x + 1/2) - ln gamma(x) by its asymptotic series, after moving x up far enough.
    # Subtracting two log-gammas instead would lose three digits at a large nu.
    x, product, slope = nu / 2, 1.0, 0.0
    while x < 20:
        product *= x / (x + 0.5)
        slope += 0.5 / (x * (x + 0.5))
        x += 1
    u = 1 / (x * x)
    series = (-1 / 8 + u * (1 / 192 + u * (-1 / 640 + u * 17 / 14336))) / x
    slope += 0.5 / x + u * (1 / 8 + u * (-1 / 64 + u * (1 / 128 - u * 17 / 2048)))
    value = series + 0.5 * math.log(product * product * x / (math.pi * (nu - 2)))
    return value, 0.5 * slope - 0.5 / (nu - 2)


@compiled
def summed(z: Array, nu: float, in_z: Array, in_shape: Array) -> float:
    """The log-likelihood; it fills the slopes in each z and in 1/nu."""
    inverse = 1 / (nu - 2)
    logs = pull = 0.0
    # One logarithm serves a block of days, unless their product overflows.
    for first in range(0, z.size, 128):
        block, slopes = z[first : first + 128], in_z[first : first + 128]
        product = 1.0
        for t in range(block.size):
            base = 1 + block[t] * block[t] * inverse
            product *= base
            slopes[t] = -(nu + 1) * inverse * block[t] / base
            pull -= slopes[t] * block[t]
        if product < 1e300:
            logs += math.log(product)
        else:
            for t in range(block.size):
                logs += math.log(1 + block[t] * block[t] * inverse)
    constant, constant_slope = normaliser(nu)
    in_shape[0] = -nu * nu * (z.size * constant_slope - 0.5 * logs + 0.5 * pull * inverse)
    return z.size * constant - (nu + 1) / 2 * logs

import math

import numpy as np

from core.plugin import Array, compiled


@compiled
def garch_variances(squares: Array, omega: float, alpha: float, beta: float) -> Array:
    """Give the variance of each day and of the next, starting from a square and a variance of 1."""
    variance = np.empty(squares.size + 1)
    variance[0] = omega + alpha + beta
    for day, square in enumerate(squares):
        variance[day + 1] = omega + alpha * square + beta * variance[day]
    return variance


@compiled
def hamilton_filter(log_densities: Array, stay_1: float, stay_2: float) -> tuple[Array, Array]:
    """Each regime's chance on each day and the next, and each day's log-likelihood."""
    days = log_densities.shape[1]
    chances, loglik = np.empty((2, days + 1)), np.empty(days)
    first = (1 - stay_2) / (2 - stay_1 - stay_2)
    for day in range(days):
        chances[0, day], chances[1, day] = first, 1 - first
        # Relative to the larger density, so that a crash cannot underflow both.
        larger = max(log_densities[0, day], log_densities[1, day])
        in_first = first * math.exp(log_densities[0, day] - larger)
        in_second = (1 - first) * math.exp(log_densities[1, day] - larger)
        loglik[day] = larger + math.log(in_first + in_second)
        first = (stay_1 * in_first + (1 - stay_2) * in_second) / (in_first + in_second)
    chances[0, days], chances[1, days] = first, 1 - first
    return chances, loglik

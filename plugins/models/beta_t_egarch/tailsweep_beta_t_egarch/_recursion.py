import math

import numpy as np

from core.plugin import Array, compiled


@compiled
def variances(
    errors: Array, level: float, phi: float, kappa: float, kappa_star: float, nu: float
) -> Array:
    """Give the variance of each day and of the next, starting from the long-run level."""
    variance = np.empty(errors.size + 1)
    log_sigma = level
    for day, error in enumerate(errors):
        variance[day] = math.exp(2 * log_sigma)
        score = (nu + 1) * error**2 / ((nu - 2) * variance[day] + error**2) - 1
        news = kappa * score - kappa_star * np.sign(error) * (score + 1)
        log_sigma = level + phi * (log_sigma - level) + news
    variance[-1] = math.exp(2 * log_sigma)
    return variance

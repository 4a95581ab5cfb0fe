"""The log-likelihood of a model with a law: the chain rule from the mean and variance, through z.

Either part may be a compiled function or a Python method, so nothing is compiled for a pair.
"""

import math

from core.plugin import Array

from .compilation import compiled_in_place, subroutine
from .likelihood import GRADIENT, IN_PYTHON, MATRIX_ROWS, POINT, VALUE, Problem
from .numba_internals import MATRIX, VECTOR, call_address, call_method

# The first rows of `work`, each of n + 1 days. Then come the slopes of the log density in the
# shape, of the variance and of the mean, and last the daily scores.
RETURNS, MEAN, VARIANCE, Z, PRECISION, LOG_DENSITY, IN_Z, SLOPES = range(8)

RECURSION_TYPES = (VECTOR, VECTOR, MATRIX, VECTOR, VECTOR, VECTOR, MATRIX, MATRIX)
DENSITY_TYPES = (VECTOR, VECTOR, VECTOR, VECTOR, MATRIX)
_BLOCK = 64


@compiled_in_place
def joint_objective(problem: Problem, with_scores: bool) -> None:
    """Evaluate the likelihood at a point that holds the model's parameters and then the shape."""
    links, constants, data, work, exchange = problem
    _, _, recursion, density, in_mean_rows, seen, shapes = links
    k, n = len(exchange) - MATRIX_ROWS, work.shape[1] - 1
    x, returns, mean, variance = exchange[POINT], work[RETURNS], work[MEAN], work[VARIANCE]
    z, precision, log_density, in_z = work[Z], work[PRECISION], work[LOG_DENSITY], work[IN_Z]
    first_variance = SLOPES + shapes
    first_mean = first_variance + seen
    first_score = first_mean + in_mean_rows
    in_shape, in_variance = work[SLOPES:first_variance], work[first_variance:first_mean]
    in_mean = work[first_mean:first_score]

    if recursion == IN_PYTHON:
        call_method(links.owner, "fill_moments")
    else:
        given = (x[:seen], returns[:n], data, constants, mean, variance, in_mean, in_variance)
        call_address(recursion, given)
    for t in range(n):
        precision[t] = 1 / math.sqrt(variance[t])
        z[t] = (returns[t] - mean[t]) * precision[t]
    z[n] = 0.0
    value = exchange[VALUE, 0] = _sum_of_logs(precision[:n])
    if not abs(value) < math.inf:
        return
    if density != IN_PYTHON:
        call_address(density, (z, x[k - shapes : k], log_density, in_z, in_shape))
    elif with_scores:
        call_method(links.owner, "fill_daily_density")
    else:
        call_method(links.owner, "fill_summed_density")

    # These two rows now take the slopes of each day's log-likelihood in its variance and mean.
    by_variance, by_mean = log_density, in_z
    for t in range(n):
        value += log_density[t]
        by_variance[t] = -0.5 * (1 + z[t] * in_z[t]) * precision[t] * precision[t]
        by_mean[t] = -in_z[t] * precision[t]
    exchange[VALUE, 0] = value
    for i in range(k):
        slope = 0.0
        if i < seen:
            slope += dot(by_variance, in_variance[i], n)
        if i < in_mean_rows:
            slope += dot(by_mean, in_mean[i], n)
        if i >= k - shapes:
            for t in range(n):
                slope += in_shape[i - k + shapes, t]
        exchange[GRADIENT, i] = slope
    if not with_scores:
        return

    scores = work[first_score:]
    for i in range(k):
        for t in range(n):
            scores[i, t] = in_shape[i - k + shapes, t] if i >= k - shapes else 0.0
        if i < seen:
            _add_product(scores[i], by_variance, in_variance[i], n)
        if i < in_mean_rows:
            _add_product(scores[i], by_mean, in_mean[i], n)
        for j in range(i + 1):
            product = dot(scores[i], scores[j], n)
            exchange[MATRIX_ROWS + i, j] = exchange[MATRIX_ROWS + j, i] = product


@subroutine
def dot(a: Array, b: Array, n: int) -> float:
    total = 0.0
    for t in range(n):
        total += a[t] * b[t]
    return total


@subroutine
def _add_product(total: Array, a: Array, b: Array, n: int) -> None:
    for t in range(n):
        total[t] += a[t] * b[t]


@subroutine
def _sum_of_logs(values: Array) -> float:
    """One logarithm serves a block of days, unless their product leaves the range of a float."""
    total = 0.0
    for first in range(0, values.size, _BLOCK):
        block = values[first : first + _BLOCK]
        product = 1.0
        for t in range(block.size):
            product *= block[t]
        if 1e-200 < product < 1e200:
            total += math.log(product)
        else:
            for t in range(block.size):
                total += math.log(block[t])
    return total


@compiled_in_place
def location_and_scale(
    params: Array,
    returns: Array,
    data: Array,
    constants: Array,
    mean: Array,
    variance: Array,
    in_mean: Array,
    in_variance: Array,
) -> None:
    """Fill in a constant mean and log standard deviation. With no parameters, both are zero."""
    location = params[0] if params.size else 0.0
    square = math.exp(2 * params[1]) if params.size else 1.0
    for t in range(mean.size):
        mean[t], variance[t] = location, square
    if params.size:
        for t in range(mean.size):
            in_mean[0, t], in_variance[0, t], in_variance[1, t] = 1.0, 0.0, 2 * square


@compiled_in_place
def sample_moments(values: Array) -> tuple[float, float]:
    """Give the mean, and the mean square about it."""
    mean = square = 0.0
    for t in range(values.size):
        mean += values[t]
    mean /= values.size
    for t in range(values.size):
        square += (values[t] - mean) * (values[t] - mean)
    return mean, square / values.size

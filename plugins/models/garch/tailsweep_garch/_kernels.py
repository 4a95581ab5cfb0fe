"""The compiled parts that all the recursions share, and GARCH(1,1) and GJR(1,1)."""

import math

from core.plugin import Array, compiled

from ._layout import BACKCAST, PRODUCTS, SCALE


@compiled
def spread(e: Array, centre: bool, power: float, weights: Array) -> tuple[float, float, float]:
    """The mean of |e|, the weighted mean of the first |e|^power, and the root mean square of e."""
    mean = 0.0
    if centre:
        for t in range(e.size):
            mean += e[t]
        mean /= e.size
    total = squares = 0.0
    for t in range(e.size):
        total += abs(e[t] - mean)
        squares += (e[t] - mean) * (e[t] - mean)
    backcast = weight = 0.0
    for t in range(e.size if e.size < weights.size else weights.size):
        size = abs(e[t] - mean)
        if power != 1:
            size = size * size if power == 2 else size**power
        backcast += weights[t] * size
        weight += weights[t]
    return total / e.size, backcast / weight, math.sqrt(squares / e.size)


@compiled
def presample(params: Array, m: int, constants: Array, row: int) -> tuple[float, float]:
    """The stand-in for (e / scale)^2 before the window, and the slope of its log in one parameter.

    A backcast of `power_garch` is of |e / scale|^power.
    """
    if not math.isnan(constants[BACKCAST]):
        return constants[BACKCAST], 0.0
    square = slope = 0.0
    for i in range(m + 1):
        moment = 0.0
        for j in range(m + 1):
            moment += constants[PRODUCTS + i * (m + 1) + j] * (-params[j] if j < m else 1.0)
        square += moment * (-params[i] if i < m else 1.0)
        if i == row and row < m:
            slope = -2 * moment
    return abs(square), slope / abs(square)


@compiled
def fill(row: Array, value: float) -> None:
    for t in range(row.size):
        row[t] = value


@compiled
def fill_mean(params: Array, data: Array, mean: Array, in_mean: Array) -> None:
    fill(mean, 0.0)
    for i in range(len(in_mean)):
        weight = params[i]
        for t in range(mean.size):
            in_mean[i, t] = data[i, t]
            mean[t] += weight * data[i, t]


@compiled
def first_order(
    params: Array,
    returns: Array,
    data: Array,
    constants: Array,
    mean: Array,
    variance: Array,
    in_mean: Array,
    in_variance: Array,
) -> None:
    """GARCH(1,1) or GJR(1,1) with no regressors, in one pass."""
    m, scale = len(in_mean), constants[SCALE]
    mu, unit = params[0] * scale if m else 0.0, scale * scale
    omega, up, down, beta = params[m] * unit, params[m + 1], params[-2], params[-1]
    start, log_slope = presample(params, m, constants, m - 1)
    fill(mean, mu)
    if m:
        fill(in_mean[0], scale)

    # Where there is no mu, its row is omega's, which is written afterwards.
    by_mu, by_omega, by_up = in_variance[0], in_variance[m], in_variance[m + 1]
    by_down, by_beta = in_variance[-2], in_variance[-1]
    level = start * unit
    # Each sum of news is made the day before, so that a day waits on one multiplication only.
    news, news_in_mu = omega + (up + down) / 2 * level, (up + down) / 2 * level * log_slope
    in_mu, in_omega, in_up, in_down, in_beta = level * log_slope, 0.0, 0.0, 0.0, 0.0
    is_symmetric = params.size == m + 3
    rise = fall = level if is_symmetric else level / 2
    up_in_mu, down_in_mu = -2 * scale * up, -2 * scale * down
    for t in range(mean.size):
        in_mu = news_in_mu + beta * in_mu
        in_omega = unit + beta * in_omega
        in_up = rise + beta * in_up
        in_beta = level + beta * in_beta
        level = news + beta * level
        variance[t], by_mu[t], by_omega[t] = level, in_mu, in_omega
        by_up[t], by_beta[t] = in_up, in_beta
        e = returns[t] - mu if t < returns.size else 0.0
        if is_symmetric:
            rise = e * e
            news, news_in_mu = omega + up * rise, up_in_mu * e
            continue
        by_down[t] = in_down = fall + beta * in_down
        # Arithmetic instead of a branch on the sign, which no processor can predict.
        above = 0.5 * (e + abs(e))
        below = e - above
        rise, fall = above * above, below * below
        news, news_in_mu = omega + up * rise + down * fall, up_in_mu * above + down_in_mu * below

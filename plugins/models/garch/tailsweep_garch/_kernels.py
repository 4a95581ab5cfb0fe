"""The compiled recursions. Each fills a path and its slopes in all parameters."""

import math

import numpy as np

from core.plugin import Array, compiled

MEAN_ABS_NORMAL = math.sqrt(2 / math.pi)


@compiled
def spread(e: Array, centre: bool, power: float, weights: Array) -> tuple[float, float]:
    """The mean of |e|, and the weighted mean of the first |e|^power."""
    mean = 0.0
    if centre:
        for t in range(e.size):
            mean += e[t]
        mean /= e.size
    total = 0.0
    for t in range(e.size):
        total += abs(e[t] - mean)
    backcast = weight = 0.0
    for t in range(e.size if e.size < weights.size else weights.size):
        size = abs(e[t] - mean)
        backcast += weights[t] * (size * size if power == 2 else size**power)
        weight += weights[t]
    return total / e.size, backcast / weight


@compiled
def threshold_news(
    params: Array,
    p: int,
    sides: int,
    power: float,
    unit: float,
    e: Array,
    sizes: Array,
    regressors: Array,
    start: float,
    start_slopes: Array,
    level: Array,
    slopes: Array,
) -> None:
    """Omega plus the weighted `sizes`, which are |e|^power."""
    m, days = regressors.shape
    for row in range(slopes.shape[0]):
        for t in range(days):
            slopes[row, t] = unit if row == m else 0.0
    for t in range(days):
        level[t] = params[m] * unit
    for lag in range(1, p + 1):
        for side in range(sides):
            row = m + side * p + lag
            weight = params[row]
            for t in range(lag if lag < days else days):
                level[t] += weight * start / sides
                slopes[row, t] = start / sides
                for i in range(m):
                    slopes[i, t] += weight * start_slopes[i] / sides
            later, own = level[lag:], slopes[row, lag:]
            for t in range(own.size):
                own[t] = sizes[t] if sides == 1 or (e[t] < 0) == (side == 1) else 0.0
                later[t] += weight * own[t]
            for i in range(m):
                in_mean = slopes[i, lag:]
                for t in range(own.size):
                    rate = power * own[t] / e[t] if e[t] != 0 else 0.0
                    in_mean[t] -= weight * rate * regressors[i, t]


@compiled
def feed_back(
    params: Array,
    first: int,
    q: int,
    start: float,
    start_slopes: Array,
    level: Array,
    slopes: Array,
) -> None:
    """Add the lags of the path to it; `first` is the place of beta1 among the parameters."""
    if q == 1:
        # With one lag the running value stays in a register, which is several times quicker.
        beta, carried = params[first], start
        for t in range(level.size):
            slopes[first, t] += carried
            carried = level[t] = level[t] + beta * carried
        for row in range(slopes.shape[0]):
            carried = start_slopes[row]
            for t in range(level.size):
                carried = slopes[row, t] = slopes[row, t] + beta * carried
        return
    for t in range(level.size):
        for j in range(q):
            beta = params[first + j]
            if t > j:
                before = level[t - 1 - j]
                for row in range(slopes.shape[0]):
                    slopes[row, t] += beta * slopes[row, t - 1 - j]
            else:
                before = start
                for row in range(slopes.shape[0]):
                    slopes[row, t] += beta * start_slopes[row]
            level[t] += beta * before
            slopes[first + j, t] += before


@compiled
def first_order(
    params: Array,
    m: int,
    returns: Array,
    scale: float,
    start: float,
    start_slope: float,
    out: Array,
) -> None:
    """GARCH(1,1) or GJR(1,1) without lags in the mean, in one pass.

    The rows of `out` are the mean, its slope, the variance, then the slopes of the variance in mu
    (whether estimated or not) and in the other parameters.
    """
    mu = params[0] * scale if m else 0.0
    unit = scale * scale
    omega, up, down, beta = params[m] * unit, params[m + 1], params[-2], params[-1]
    variance, rise, fall, weight = start, start / 2, start / 2, (up + down) / 2
    in_mu, in_omega, in_up, in_down, in_beta = start_slope, 0.0, 0.0, 0.0, 0.0
    square_slope = start_slope
    for t in range(returns.size + 1):
        out[0, t], out[1, t] = mu, scale
    # Rows are taken once: indexing in the loop would cost more than the arithmetic.
    variances, by_mu, by_omega, by_up = out[2], out[3], out[4], out[5]
    by_down, by_beta = out[-2], out[-1]
    shared = 1.0 if params.size == m + 3 else 0.0
    for t in range(returns.size + 1):
        in_mu = weight * square_slope + beta * in_mu
        in_omega = unit + beta * in_omega
        in_up = rise + beta * in_up
        in_down = fall + beta * in_down
        in_beta = variance + beta * in_beta
        variance = omega + up * rise + down * fall + beta * variance
        variances[t], by_mu[t], by_omega[t], by_up[t] = variance, in_mu, in_omega, in_up
        by_down[t], by_beta[t] = in_down + shared * in_up, in_beta
        if t < returns.size:
            e = returns[t] - mu
            # Arithmetic instead of a branch on the sign, which no processor can predict.
            falling = 0.5 - math.copysign(0.5, e)
            fall = falling * e * e
            rise = (1 - falling) * e * e
            weight = up + falling * (down - up)
            square_slope = -2 * scale * e


@compiled
def aparch_news(
    params: Array,
    p: int,
    e: Array,
    logs: Array,
    sizes: Array,
    regressors: Array,
    start: float,
    start_slopes: Array,
    level: Array,
    slopes: Array,
) -> None:
    """Omega plus the shocks' terms, from the logs and the delta-th powers of the scaled |e|."""
    m, days = regressors.shape
    last, delta = params.size - 1, params[-1]
    for row in range(slopes.shape[0]):
        for t in range(days):
            slopes[row, t] = 1.0 if row == m else 0.0
    for t in range(days):
        level[t] = params[m]
    for lag in range(1, p + 1):
        alpha, gamma = params[m + lag], params[m + p + lag]
        for t in range(lag if lag < days else days):
            level[t] += alpha * start
            slopes[m + lag, t] = start
            for row in range(slopes.shape[0]):
                slopes[row, t] += alpha * start_slopes[row]
        log_up, log_down = math.log(1 - gamma), math.log(1 + gamma)
        up, down = math.exp(delta * log_up), math.exp(delta * log_down)
        later, in_delta = level[lag:], slopes[last, lag:]
        in_alpha, in_gamma = slopes[m + lag, lag:], slopes[m + p + lag, lag:]
        for t in range(later.size):
            in_alpha[t] = sizes[t] * (down if e[t] < 0 else up)
            later[t] += alpha * in_alpha[t]
        for t in range(later.size):
            term = alpha * in_alpha[t]
            in_gamma[t] = term * delta / (gamma + (1.0 if e[t] < 0 else -1.0))
            in_delta[t] += term * (logs[t] + (log_down if e[t] < 0 else log_up))
        for i in range(m):
            in_mean = slopes[i, lag:]
            for t in range(later.size):
                rate = delta * in_alpha[t] / e[t] if e[t] != 0 else 0.0
                in_mean[t] -= alpha * rate * regressors[i, t]


@compiled
def egarch(
    params: Array,
    p: int,
    scale: float,
    e: Array,
    regressors: Array,
    start: float,
    start_slopes: Array,
    reach: float,
    variance: Array,
    slopes: Array,
) -> None:
    """The recursion on ln(s²/scale²), which is kept within `reach` of zero."""
    m, days = regressors.shape
    k = params.size
    first = m + 1 + 2 * p
    work = np.empty((3, days))
    level, z, precision = work[0], work[1], work[2]
    for t in range(days):
        value = float(params[m])
        for row in range(k):
            slopes[row, t] = 1.0 if row == m else 0.0
        for lag in range(1, (p if p < t else t) + 1):
            shock = z[t - lag]
            size = abs(shock) - MEAN_ABS_NORMAL
            alpha, gamma = params[m + lag], params[m + p + lag]
            value += alpha * size + gamma * shock
            rate = alpha * math.copysign(1.0, shock) + gamma
            for row in range(k):
                slopes[row, t] -= 0.5 * rate * shock * slopes[row, t - lag]
            for row in range(m):
                slopes[row, t] -= rate * precision[t - lag] * regressors[row, t - lag]
            slopes[m + lag, t] += size
            slopes[m + p + lag, t] += shock
        for j in range(k - first):
            before = level[t - 1 - j] if t > j else start
            value += params[first + j] * before
            for row in range(k):
                earlier = slopes[row, t - 1 - j] if t > j else start_slopes[row]
                slopes[row, t] += params[first + j] * earlier
            slopes[first + j, t] += before
        if abs(value) > reach:
            value = math.copysign(reach, value)
            for row in range(k):
                slopes[row, t] = 0.0
        level[t] = value
        precision[t] = math.exp(-0.5 * value) / scale
        variance[t] = 1 / (precision[t] * precision[t])
        if t < e.size:
            z[t] = e[t] * precision[t]
    for row in range(k):
        for t in range(days):
            slopes[row, t] *= variance[t]


@compiled
def egarch_first_order(
    params: Array,
    p: int,
    scale: float,
    e: Array,
    regressors: Array,
    start: float,
    start_slopes: Array,
    reach: float,
    variance: Array,
    slopes: Array,
) -> None:
    """`egarch` for p = q = 1. The slopes are worked out while waiting for each exponential."""
    m, days = regressors.shape
    omega, alpha, gamma, beta = params[m], params[m + 1], params[m + 2], params[m + 3]
    for row in range(m):
        slopes[row, 0] = beta * start_slopes[row]
    level, z, size, carry, pull = start, 0.0, 0.0, beta, 0.0
    in_omega = in_alpha = in_gamma = in_beta = 0.0
    precision = math.exp(-0.5 * start) / scale
    for t in range(days):
        in_omega = 1 + carry * in_omega
        in_alpha = size + carry * in_alpha
        in_gamma = z + carry * in_gamma
        in_beta = level + carry * in_beta
        change = omega + (beta - 1) * level + alpha * size + gamma * z
        level += change
        carry *= precision * precision
        if abs(level) > reach:
            level, change = math.copysign(reach, level), math.inf
            in_omega = in_alpha = in_gamma = in_beta = carry = pull = 0.0
        if abs(change) < 0.5:
            precision *= _exp_near_zero(-0.5 * change)
        else:
            precision = math.exp(-0.5 * level) / scale
        square = variance[t] = 1 / (precision * precision)
        slopes[m, t], slopes[m + 1, t] = square * in_omega, square * in_alpha
        slopes[m + 2, t], slopes[m + 3, t] = square * in_gamma, square * in_beta
        for row in range(m):
            if t > 0:
                slopes[row, t] = carry * slopes[row, t - 1] - pull * regressors[row, t - 1]
            slopes[row, t] *= square
        if t < e.size:
            z = e[t] * precision
            size = abs(z) - MEAN_ABS_NORMAL
            rate = alpha * math.copysign(1.0, z) + gamma
            carry, pull = beta - 0.5 * rate * z, rate * precision


@compiled
def _exp_near_zero(x: float) -> float:
    """exp(x) to rounding error for |x| < 1/4, without the cost of a call in the day loop."""
    x2 = x * x
    x4 = x2 * x2
    low = 1 + x + x2 * (1 / 2 + x / 6)
    middle = 1 / 24 + x / 120 + x2 * (1 / 720 + x / 5040)
    high = 1 / 40320 + x / 362880 + x2 * (1 / 3628800 + x / 39916800)
    return low + x4 * (middle + x4 * high)

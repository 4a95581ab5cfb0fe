"""The compiled recursions. Each fills a path and its slopes in all parameters."""

from core.plugin import Array, compiled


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
            for t in range(lag):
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

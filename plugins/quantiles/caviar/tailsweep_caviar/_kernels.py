"""The recursion, and a simplex search over its loss, compiled.

A point is (angle, constant, down, up), with up = down if it has three parts. With the persistence
b = 0.999 sin^2(angle), the state moves as v = b v + (1 - b) (constant + slope x shock). This keeps
b in its range with no bounds, and the long-run VaR steady as b moves.
"""

import math

import numpy as np

from core.plugin import Array, compiled

_MOST_STEPS = 1000


@compiled
def walk(x: Array, returns: Array, level: float, start: float, squared: bool, path: Array) -> float:
    """The summed pinball loss. It fills `path` with each day's VaR and the next, as losses."""
    keep = 0.999 * math.sin(x[0]) ** 2
    constant, down, up = (1 - keep) * x[1], (1 - keep) * x[2], (1 - keep) * x[x.size - 1]
    size = returns.size
    state = path[0] = start * start if squared else start
    # The shocks have their own loop, so that only one step a day waits for the day before.
    for t in range(size):
        r = returns[t]
        if squared:
            path[t + 1] = abs(constant) + abs(down) * r * r
        else:
            path[t + 1] = constant + max(-r, 0.0) * down + max(r, 0.0) * up
    for t in range(size):
        state = keep * state + path[t + 1]
        path[t + 1] = state
    if squared:
        for t in range(size + 1):
            path[t] = math.sqrt(path[t])
    total = 0.0
    for t in range(size):
        gap = returns[t] + path[t]
        total += gap * (level - 1 if gap < 0 else level)
    return total


@compiled
def descend(
    x: Array,
    reach: float,
    finest: float,
    returns: Array,
    level: float,
    start: float,
    squared: bool,
    path: Array,
) -> float:
    """Nelder-Mead from a simplex of size `reach` to one of size `finest`. It moves x in place."""
    k = x.size
    corners, losses, trials = np.empty((k + 1, k)), np.empty(k + 1), np.empty((2, k))
    for i in range(k + 1):
        for j in range(k):
            corners[i, j] = x[j] + (i == j) * reach * (0.2 if j == 0 else 1.0)
        losses[i] = walk(corners[i], returns, level, start, squared, path)
    for _ in range(_MOST_STEPS):
        best = worst = 0
        for i in range(k + 1):
            best = i if losses[i] < losses[best] else best
            worst = i if losses[i] > losses[worst] else worst
        second, extent = losses[best], 0.0
        for i in range(k + 1):
            second = losses[i] if i != worst and losses[i] > second else second
            for j in range(k):
                extent = max(extent, abs(corners[i, j] - corners[best, j]))
        for j in range(k):
            x[j] = corners[best, j]
        lowest = losses[best]
        if extent < finest or best == worst:
            break
        # First the reflection of the worst corner; then, unless that will do, one other stride.
        stride, chosen, loss = 1.0, 0, math.inf
        for attempt in range(2):
            for j in range(k):
                centre = -corners[worst, j]
                for i in range(k + 1):
                    centre += corners[i, j]
                trials[attempt, j] = (1 + stride) * centre / k - stride * corners[worst, j]
            tried = walk(trials[attempt], returns, level, start, squared, path)
            if tried < loss:
                chosen, loss = attempt, tried
            if lowest <= loss < second:
                break
            stride = 2.0 if loss < lowest else 0.5 if loss < losses[worst] else -0.5
        if loss < second or (chosen == 1 and loss < losses[worst]):
            losses[worst] = loss
            for j in range(k):
                corners[worst, j] = trials[chosen, j]
        else:
            for i in range(k + 1):
                for j in range(k):
                    corners[i, j] = (corners[i, j] + x[j]) / 2
                losses[i] = walk(corners[i], returns, level, start, squared, path)
    return lowest

"""The two compiled steps of the solver. Neither calls the other, which halves compilation."""

import math

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array, compiled

# Gradients are sums over days of numbers near 1; less than this is rounding.
FLAT = 1e-9


@compiled
def advance(
    x: Array, step: Array, reach: float, sides: Array, residuals: Array, rates: Array, b: Array
) -> int:
    """Move `b` by `reach` steps, or until a residual comes to zero: give that row, or else -1."""
    p, n = x.shape
    size = 0.0
    for j in range(p):
        size += abs(step[j])
        for i in range(n):
            rates[i] = step[j] * x[j, i] + (rates[i] if j else 0.0)
    stopper = -1
    for i in range(n):
        closing, room = sides[i] * rates[i], sides[i] * residuals[i]
        # A row that depends on the held ones moves by rounding alone.
        if (room < reach * closing) & (closing > 1e-10 * size):
            stopper, reach = i, room / closing if room > 0 else 0.0
    if reach < np.inf:
        for i in range(n):
            residuals[i] -= reach * rates[i]
        for j in range(p):
            b[j] += reach * step[j]
    return stopper


@compiled
def face(
    x: Array,
    y: Array,
    held: NDArray[np.int64],
    m: int,
    l2: float,
    b: Array,
    gradient: Array,
    basis: Array,
    triangle: Array,
    step: Array,
    best: Array,
    multipliers: Array,
) -> float:
    """On the face where `held[:m]` have no residual, fill in the step from `b`, the best point
    and the rows' multipliers there. `basis` and `triangle` are room to work in.

    It gives the multiple of the step to take: 1; infinity if the face falls for ever; 0 if there
    is nowhere to go.
    """
    p, anchor = len(b), held[0]
    # Subtracting the first row leaves a problem in the slopes. Gram-Schmidt takes the other rows;
    # of the gradient (k = m) and of the slopes (k = m + 1) it keeps the part along the face.
    for k in range(1, m + 2):
        for j in range(p):
            if k < m:
                basis[k, j] = x[j, held[k]] - x[0, held[k]] * x[j, anchor]
            elif k == m:
                basis[k, j] = gradient[j] - gradient[0] * x[j, anchor]
            else:
                basis[k, j] = b[j] if j else 0.0
            triangle[k, j] = 0.0
        # A second pass clears the rounding of the first.
        for _ in range(2):
            for i in range(1, k if k < m else m):
                overlap = 0.0
                for j in range(p):
                    overlap += basis[i, j] * basis[k, j]
                triangle[k, i] += overlap
                for j in range(p):
                    basis[k, j] -= overlap * basis[i, j]
        square = 0.0
        for j in range(p):
            square += basis[k, j] * basis[k, j]
        triangle[k, k] = math.sqrt(square)
        if k < m:
            for j in range(p):
                basis[k, j] /= triangle[k, k]
    fall = triangle[m, m] if m < p and triangle[m, m] > FLAT else 0.0
    endless = fall > 0 and fall >= l2
    pull = 0.0 if endless else math.sqrt(l2 * l2 - fall * fall)

    # The face's point with the least slopes, in that basis, goes into the spare column.
    square = 0.0
    for k in range(1, m):
        value = y[held[k]] - x[0, held[k]] * y[anchor]
        for i in range(1, k):
            value -= triangle[k, i] * triangle[i, 0]
        triangle[k, 0] = value / triangle[k, k]
        square += triangle[k, 0] * triangle[k, 0]
    size = math.sqrt(square)
    # What rounding leaves of the slopes would point off the face.
    back = 1.0 if triangle[m + 1, m + 1] > 1e-12 * size else 0.0

    step[0], best[0] = 0.0, y[anchor]
    for j in range(1, p):
        best[j] = -size / pull * basis[m, j] if fall > 0 and pull > 0 else 0.0
        step[j] = -basis[m, j] if endless else best[j] - back * basis[m + 1, j]
        if pull == 0 and m < p:
            # On a level face, only the present point is known to keep every row on its side.
            best[j] = back * basis[m + 1, j]
        for k in range(1, m):
            best[j] += triangle[k, 0] * basis[k, j]
        step[0] -= step[j] * x[j, anchor]
        best[0] -= best[j] * x[j, anchor]

    multipliers[0] = gradient[0]
    for k in range(m - 1, 0, -1):
        value = triangle[m, k] + (pull * triangle[k, 0] / size if size > 0 else 0.0)
        for i in range(k + 1, m):
            value -= triangle[i, k] * multipliers[i]
        multipliers[k] = value / triangle[k, k]
        multipliers[0] -= multipliers[k] * x[0, held[k]]
    return np.inf if endless else 1.0 if pull > 0 and m < p else 0.0

"""The maximiser's small dense algebra, in plain loops that compile quickly.

The curvature is a positive definite estimate of minus the Hessian. `limits` has a row of lower
bounds, one of upper bounds, and then the weights and bound of each linear constraint.
"""

import math

from core.plugin import Array

from .compilation import compiled_quickly, subroutine

LOWER, UPPER, CONSTRAINTS = range(3)
PROGRAM_VECTORS = 5


@compiled_quickly
def solve_quadratic_program(
    x: Array, gradient: Array, curvature: Array, limits: Array, target: Array, work: Array
) -> None:
    """Put the feasible maximum of the quadratic model in `target`.

    This is the primal active-set method (Nocedal and Wright, algorithm 16.3), on variables of unit
    curvature. For k parameters and constraints in all, `work` is (k + PROGRAM_VECTORS, k + 1).
    """
    k, size = x.size, work.shape[1] - 1
    unit, step, move, residual = work[size], work[size + 1], work[size + 2], work[size + 3]
    # -1 at a lower bound, 1 at an upper bound or a binding constraint, and otherwise 0.
    active = work[size + 4]
    for i in range(size):
        step[i] = active[i] = 0.0
        if i < k:
            unit[i] = 1 / math.sqrt(curvature[i, i]) if curvature[i, i] > 0 else 0.0
    for _ in range(6 * size):
        # The KKT system; an active bound or a slack constraint gets a row of the identity.
        for i in range(size):
            for j in range(size + 1):
                work[i, j] = 0.0
        for i in range(k):
            residual[i] = gradient[i]
            for j in range(k):
                residual[i] -= curvature[i, j] * step[j]
            if active[i] != 0:
                work[i, i] = 1.0
                continue
            for j in range(size):
                if j < k and active[j] == 0:
                    work[i, j] = unit[i] * curvature[i, j] * unit[j]
                elif j >= k and active[j] != 0:
                    work[i, j] = work[j, i] = unit[i] * limits[CONSTRAINTS + j - k, i]
            work[i, i] = 1 + 1e-11
            work[i, size] = unit[i] * residual[i]
        # Gauss-Jordan elimination gives the move, followed by the constraints' multipliers.
        for i in range(size):
            if work[i, i] == 0:
                work[i, i] = 1.0
            for row in range(size):
                if row != i and work[row, i] != 0:
                    factor = work[row, i] / work[i, i]
                    for j in range(i, size + 1):
                        work[row, j] -= factor * work[i, j]
        for i in range(size):
            move[i] = work[i, size] / work[i, i] * (unit[i] if i < k else 1.0)

        # Go as far as the first limit in the way.
        share, blocking, side = 1.0, -1, 0.0
        for i in range(size):
            if active[i] != 0:
                continue
            if i < k:
                rate, noise = abs(move[i]), 1e-12 * unit[i]
                slack = limits[UPPER, i] - x[i] - step[i]
                if move[i] < 0:
                    slack = x[i] + step[i] - limits[LOWER, i]
            else:
                rate, noise, slack = 0.0, 0.0, limits[CONSTRAINTS + i - k, k]
                for j in range(k):
                    weight = limits[CONSTRAINTS + i - k, j]
                    rate += weight * move[j]
                    slack -= weight * (x[j] + step[j])
                    noise += 1e-12 * abs(weight) * unit[j]
            if rate > noise and slack < share * rate:
                share = slack / rate if slack > 0 else 0.0
                blocking, side = i, -1.0 if i < k and move[i] < 0 else 1.0
        for i in range(k):
            step[i] += share * move[i]
        if blocking >= 0:
            active[blocking] = side
            continue

        # Release the limit whose Lagrange multiplier has the wrong sign, if any has.
        lowest = -1e-10
        for i in range(size):
            multiplier = move[i]
            if i < k:
                multiplier = residual[i]
                for j in range(size):
                    entry = curvature[i, j] if j < k else limits[CONSTRAINTS + j - k, i]
                    multiplier -= entry * move[j]
                multiplier *= unit[i]
            if active[i] * multiplier < lowest:
                lowest, blocking = active[i] * multiplier, i
        if blocking < 0:
            break
        active[blocking] = 0.0

    for i in range(k):
        target[i] = x[i] + step[i]
        if active[i] < 0 or target[i] < limits[LOWER, i]:
            target[i] = limits[LOWER, i]
        elif active[i] > 0 or target[i] > limits[UPPER, i]:
            target[i] = limits[UPPER, i]


@subroutine
def update_bfgs(
    curvature: Array, step: Array, fall: Array, predicted_fall: Array, least_scaling: float
) -> None:
    """Update `curvature` from a secant pair: a step, and the fall in the gradient along it.

    BFGS is slow to correct a curvature that is too high. So if the step found less than predicted,
    the whole matrix is first scaled down to match (self-scaling), by `least_scaling` at most.
    """
    k = step.size
    predicted = observed = 0.0
    for i in range(k):
        predicted_fall[i] = 0.0
        for j in range(k):
            predicted_fall[i] += curvature[i, j] * step[j]
        predicted += predicted_fall[i] * step[i]
        observed += fall[i] * step[i]
    if not (predicted > 0 and abs(observed) < math.inf):
        return
    scaling = 1.0
    if 0 < observed < predicted:
        scaling = observed / predicted if observed > least_scaling * predicted else least_scaling
    if observed < 0.2 * scaling * predicted:
        # Powell's damping keeps the matrix positive definite where the likelihood is not concave.
        weight = 0.8 / (1 - observed / (scaling * predicted))
        for i in range(k):
            fall[i] = weight * fall[i] + (1 - weight) * scaling * predicted_fall[i]
        observed = 0.2 * scaling * predicted
    for i in range(k):
        for j in range(k):
            kept = curvature[i, j] - predicted_fall[i] * predicted_fall[j] / predicted
            curvature[i, j] = scaling * kept + fall[i] * fall[j] / observed

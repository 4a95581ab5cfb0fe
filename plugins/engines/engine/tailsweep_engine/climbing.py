"""The local search: a compiled quasi-Newton ascent from one point to the nearest maximum.

Each step maximises a quadratic model within the limits, as in sequential quadratic programming,
and backtracks until Armijo's condition holds. The model's curvature starts as the outer product of
the daily scores (Berndt, Hall, Hall and Hausman, 1974) and is updated by BFGS with the damping of
Powell (1978). The textbook is Nocedal and Wright, Numerical Optimization (2006).
"""

import math
from typing import Any, TypeAlias

import numpy as np

from core.plugin import Array

from .compilation import subroutine
from .likelihood import MATRIX_ROWS, Problem, evaluate
from .numba_internals import MATRIX, VECTOR, call_address, call_method
from .steps import CONSTRAINTS, LOWER, UPPER, update_bfgs

# A maximum is a table with these rows, of which the curvature takes k. NEXT_START is the point
# plus the step that was too small to be worth a pass; the next window starts there. It has
# k + 1 columns, so that HEIGHT and CONVERGED have their one cell even with no parameters.
LOCATION, NEXT_START, HEIGHT, CONVERGED, CURVATURE = range(5)
# Where a search gets its first curvature.
AS_GIVEN, BY_DIFFERENCES, FROM_SCORES = np.arange(3)
# The rows of the scratch array.
_GRADIENT, _TRIAL, _TRIAL_GRADIENT, _STEP, _FALL, _SPARE, SCRATCH_VECTORS = range(7)
PROGRAM_TYPES = (VECTOR, VECTOR, MATRIX, MATRIX, VECTOR, MATRIX)
# With plain True and False, or 0 and 1, Numba would compile a function once for each.
GRADIENT_ONLY, _WITH_OUTER_PRODUCT = np.False_, np.True_

_MOST_ITERATIONS = 200
_MOST_BACKTRACKS = 12
_ARMIJO = 1e-4
_TRUSTED_UPDATES = 4  # After more BFGS updates than this, convergence is checked.
_LEAST_SCALING = 0.4
_DIFFERENCE = 0.05  # In standard errors.

# In units of log-likelihood.
_CLOSE_ENOUGH = 1e-3
_TIE = 2e-4
_SAME_MAXIMUM = 0.3
_TOLERANCE_PER_GAP = 3e-3

Room: TypeAlias = tuple[int, Array, Array, Array]
"""The address of `solve_quadratic_program`, the working memory of that solver, the working vectors
of the ascent, and the bounds and constraints as steps.py lays them out."""


@subroutine
def ascend(
    problem: Problem,
    room: Room,
    table: Array,
    known: Array,
    first_curvature: Any,
    tolerance: float,
    stop_in_basin: Any,
) -> float:
    """Ascend from the table's NEXT_START until the predicted gain is below `tolerance`.

    It rewrites the table, and gives the value at the start. It stops early near one of the `known`
    tables, the highest of which comes first. An impossible start leaves a height of minus infinity;
    so does entering the highest one's basin, if asked.
    """
    solver, program, scratch, limits = room
    x, target, curvature = table[LOCATION, :-1], table[NEXT_START], table[CURVATURE:]
    gradient = scratch[_GRADIENT]
    table[HEIGHT, 0], table[CONVERGED, 0] = -math.inf, 0.0
    if not _project(target, limits, x):
        return -math.inf
    start_value = value = evaluate(problem, x, gradient, first_curvature == FROM_SCORES)
    if math.isnan(value):
        return -math.inf
    if first_curvature == FROM_SCORES:
        copy_rows(problem.exchange[MATRIX_ROWS:], curvature)

    measure, converged, keep_target = first_curvature == BY_DIFFERENCES, False, False
    updates, last_measured_at, step_limit, enough = 0, -math.inf, math.inf, tolerance
    for _ in range(_MOST_ITERATIONS):
        if measure:
            _measure_curvature(problem, limits, x, curvature, scratch)
            measure = False
        if len(known):
            if stop_in_basin and _is_in_basin(known[0], x, value, gradient):
                return start_value
            is_known = False
            for i in range(len(known)):
                is_known |= is_same_maximum(known[i], x, value)
            if is_known:
                break
            # A maximum well below the highest need not be located precisely.
            gap = known[0, HEIGHT, 0] - value
            enough = _larger(tolerance, _TOLERANCE_PER_GAP * (gap if gap < 3 else 3.0))
        call_address(solver, (x, gradient, curvature, limits, target, program))
        slope = _slope(gradient, x, target)
        gain = slope / 2
        converged = gain < _CLOSE_ENOUGH
        if abs(gain) < enough and updates < _TRUSTED_UPDATES:
            converged = keep_target = True
            break
        # Numerical slopes can be too noisy for the tightest tolerance.
        least_gain = enough if updates < 2 * _TRUSTED_UPDATES else _larger(enough, 1e-9)
        if least_gain <= gain < math.inf:
            higher, step_limit = _line_search(problem, table, value, slope, step_limit, scratch)
            if not math.isnan(higher):
                scaling = _LEAST_SCALING if updates else 1.0
                update_bfgs(curvature, scratch[_STEP], scratch[_FALL], scratch[_SPARE], scaling)
                for i in range(x.size):
                    x[i], gradient[i] = scratch[_TRIAL, i], scratch[_TRIAL_GRADIENT, i]
                value, updates = higher, updates + 1
                continue
        if value - last_measured_at < _larger(enough, 1e-6):
            converged = abs(gain) < _larger(enough, _CLOSE_ENOUGH)
            converged = converged or _is_kink(problem, table, slope, scratch)
            break
        # Updates along a long or blocked way can leave a curvature that hides a slope.
        measure, last_measured_at, updates, step_limit = True, value, 0, math.inf
    table[HEIGHT, 0], table[CONVERGED, 0] = value, converged
    if not keep_target:
        for i in range(x.size):
            target[i] = x[i]
    return start_value


@subroutine
def predicted_drop(table: Array, x: Array) -> float:
    """Give how far below the maximum a point would be if the likelihood were quadratic."""
    total = 0.0
    for i in range(x.size):
        for j in range(x.size):
            offsets = (x[i] - table[LOCATION, i]) * (x[j] - table[LOCATION, j])
            total += table[CURVATURE + i, j] * offsets
    return total / 2


@subroutine
def is_same_maximum(table: Array, x: Array, value: float) -> bool:
    """Say whether a point is so close below this maximum that its ascent would end here."""
    drop = table[HEIGHT, 0] - value
    return -_TIE < drop < 2 * _SAME_MAXIMUM and predicted_drop(table, x) < _SAME_MAXIMUM


@subroutine
def _is_in_basin(table: Array, x: Array, value: float, gradient: Array) -> bool:
    """Say whether a point well below this maximum has the height and slope that it implies."""
    drop = table[HEIGHT, 0] - value
    # On a parabola these two ratios are 2 and 1.
    slope_ratio = _slope(gradient, x, table[LOCATION]) / drop
    return drop > 2 and 1.3 < slope_ratio < 3 and 0.67 < predicted_drop(table, x) / drop < 2


@subroutine
def _line_search(
    problem: Problem, table: Array, value: float, slope: float, step_limit: float, scratch: Array
) -> tuple[float, float]:
    """Backtrack from the target, or from the step whose predicted rise is `step_limit`.

    It gives a higher value or NaN, and the next step's limit. The accepted point, its gradient and
    the secant pair are left in `scratch`.
    """
    x, target, gradient = table[LOCATION, :-1], table[NEXT_START], scratch[_GRADIENT]
    trial, trial_gradient = scratch[_TRIAL], scratch[_TRIAL_GRADIENT]
    rounding = 1e-14 * abs(value)
    share = step_limit / slope if step_limit < slope else 1.0
    just_missed = False
    for _ in range(_MOST_BACKTRACKS):
        for i in range(x.size):
            trial[i] = target[i] if share == 1 else x[i] + share * (target[i] - x[i])
        trial_value = evaluate(problem, trial, trial_gradient, GRADIENT_ONLY)
        rise, predicted = trial_value - value, share * slope
        accepted = rise >= _ARMIJO * predicted - rounding
        # If the slope has hardly changed, it does so abruptly just beyond, at a kink. The trial
        # that was rejected there then makes the better secant pair.
        if not (accepted and just_missed and _slope(trial_gradient, x, target) > 0.9 * slope):
            for i in range(x.size):
                scratch[_STEP, i] = trial[i] - x[i]
                scratch[_FALL, i] = gradient[i] - trial_gradient[i]
        if accepted:
            return trial_value, math.inf if share == 1 else 2 * predicted
        just_missed = rise > -1
        share *= _larger(0.5 * predicted / (predicted - rise), 0.1)
        if share * slope < rounding:
            break
    return math.nan, step_limit


@subroutine
def _is_kink(problem: Problem, table: Array, slope: float, scratch: Array) -> bool:
    """Say whether the slope to the target gives way at once, and not at a wall of NaN."""
    if not 0 < slope < math.inf:
        return False
    x, target = table[LOCATION, :-1], table[NEXT_START]
    trial, trial_gradient = scratch[_TRIAL], scratch[_TRIAL_GRADIENT]
    for i in range(x.size):
        trial[i] = x[i] + _CLOSE_ENOUGH / slope * (target[i] - x[i])
    value = evaluate(problem, trial, trial_gradient, GRADIENT_ONLY)
    return not math.isnan(value) and _slope(trial_gradient, x, target) < slope / 2


@subroutine
def _measure_curvature(
    problem: Problem, limits: Array, x: Array, curvature: Array, scratch: Array
) -> None:
    """Replace the curvature by differences of the gradient, made positive definite.

    The outer product of scores is only a last resort: one outlier inflates it many times over.
    """
    exchange = problem.exchange
    trial, trial_gradient, unit = scratch[_TRIAL], scratch[_TRIAL_GRADIENT], scratch[_SPARE]
    for i in range(x.size):
        trial[i] = x[i]
        unit[i] = 1 / math.sqrt(curvature[i, i]) if curvature[i, i] > 0 else 1.0
    total = 0.0
    for i in range(x.size):
        step, widest = _DIFFERENCE * unit[i], (limits[UPPER, i] - limits[LOWER, i]) / 1000
        step = step if step < widest else widest
        trial[i] += step if x[i] + step <= limits[UPPER, i] else -step
        total += evaluate(problem, trial, trial_gradient, GRADIENT_ONLY)
        for j in range(x.size):
            change = (scratch[_GRADIENT, j] - trial_gradient[j]) / (trial[i] - x[i])
            exchange[MATRIX_ROWS + i, j] = change * unit[i] * unit[j]
            total += exchange[MATRIX_ROWS + i, j]
        trial[i] = x[i]
    if not abs(total) < math.inf:
        evaluate(problem, x, trial_gradient, _WITH_OUTER_PRODUCT)
        copy_rows(exchange[MATRIX_ROWS:], curvature)
        return
    call_method(problem.links.owner, "make_positive_definite")
    for i in range(x.size):
        for j in range(x.size):
            curvature[i, j] = exchange[MATRIX_ROWS + i, j] / (unit[i] * unit[j])


@subroutine
def _project(start: Array, limits: Array, x: Array) -> bool:
    """Put the start within the bounds, and say whether it then meets the linear constraints."""
    for i in range(x.size):
        x[i] = _larger(start[i], limits[LOWER, i])
        x[i] = x[i] if x[i] < limits[UPPER, i] else limits[UPPER, i]
    for row in range(CONSTRAINTS, len(limits)):
        total = 0.0
        for i in range(x.size):
            total += limits[row, i] * x[i]
        if not total <= limits[row, x.size] + 1e-9:
            return False
    return True


@subroutine
def copy_rows(rows: Array, target: Array) -> None:
    for i in range(len(rows)):
        for j in range(rows.shape[1]):
            target[i, j] = rows[i, j]


@subroutine
def _slope(gradient: Array, x: Array, target: Array) -> float:
    total = 0.0
    for i in range(x.size):
        total += gradient[i] * (target[i] - x[i])
    return total


@subroutine
def _larger(a: float, b: float) -> float:
    """Give the larger, or b if a is NaN."""
    return a if a > b else b

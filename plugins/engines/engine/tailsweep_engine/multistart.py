"""The global maximum of a likelihood, followed from one window to the next by multistart.

A likelihood can have several local maxima, and a lower one can overtake the highest as days enter
and leave the window. So each search also revisits the known secondary maxima, and restarts from the
start values, when they are due: the further below the highest they were, the longer they wait.

A search leaves its distinct `maxima`, as the tables of climbing.py. The highest comes first, and a
height of minus infinity ends them. The last table is room for the next ascent.
"""

import math
from typing import TypeAlias

import numpy as np

from core.plugin import Array

from .climbing import (
    AS_GIVEN,
    BY_DIFFERENCES,
    CONVERGED,
    FROM_SCORES,
    HEIGHT,
    LOCATION,
    NEXT_START,
    Room,
    ascend,
    copy_rows,
    is_same_maximum,
    predicted_drop,
)
from .compilation import compiled_quickly, subroutine
from .likelihood import Packed, Problem, unpacked
from .numba_internals import call_method

# A schedule holds the time, and when these are due: a fresh measure of the curvature, a visit to
# the secondary maxima, and a restart from each start value.
CLOCK, _CURVATURE_DUE, _SECONDARY_DUE, RESTARTS_DUE = range(4)
MOST_SECONDARY = 3

# Tolerances on the predicted gain in log-likelihood.
_EXACT = 1e-14
_DAILY = 2e-5

# Waits are on a clock that advances by one a search, and by more when the maximum has moved far.
_TICKS_PER_RISE = 30.0
_FREQUENT_RESTART_TICKS = 2.0
_CURVATURE_WAIT = 40.0
_SECONDARY_WAIT_PER_GAP = 0.7
_RESTART_WAIT_PER_GAP = 0.5
_LONGEST_WAIT = 100.0
# With a plain False, Numba would compile `ascend` a second time.
_TO_THE_TOP = np.False_

Workspace: TypeAlias = tuple[Room, Array, float]
"""The room of an ascent, a row for each start value, and the likelihood's `restart_wait`."""


@compiled_quickly
def search_window(
    packed: Packed, workspace: Workspace, maxima: Array, schedule: Array, is_restless: bool
) -> None:
    """Bring the last window's maxima and schedule up to date, or begin afresh if there are none.

    `is_restless` says that new maxima can rise quickly here while the known ones stay put.
    """
    problem, (room, _, _) = unpacked(packed), workspace
    best, trial, nothing = maxima[0], maxima[-1], maxima[:0]
    due, clock = schedule[RESTARTS_DUE:], schedule[CLOCK]
    if best[HEIGHT, 0] > -math.inf:
        measure = clock >= schedule[_CURVATURE_DUE]
        curvature = BY_DIFFERENCES if measure else AS_GIVEN
        start_value = ascend(problem, room, best, nothing, curvature, _DAILY, _TO_THE_TOP)
        if measure:
            schedule[_CURVATURE_DUE] = clock + _CURVATURE_WAIT
        rise = best[HEIGHT, 0] - start_value if best[CONVERGED, 0] else math.inf
        clock += _capped(1 + _TICKS_PER_RISE * rise)

    is_first = best[HEIGHT, 0] == -math.inf
    if is_first:
        clock, schedule[_CURVATURE_DUE] = 0.0, _CURVATURE_WAIT
    for i in range(due.size):
        if is_first:
            due[i] = 0.0
        elif is_restless and i > 0:
            due[i] -= _FREQUENT_RESTART_TICKS
    schedule[CLOCK], restarting = clock, _earliest(due) <= clock
    if not (restarting or schedule[_SECONDARY_DUE] <= clock):
        return

    # The secondary maxima wait just before the last table, out of the way of those that are found.
    waiting = maxima[-1 - MOST_SECONDARY : -1]
    count = _count(maxima) - 1
    for i in range(count):
        copy_rows(maxima[1 + i], waiting[i])
    maxima[1, HEIGHT, 0] = -math.inf
    for i in range(count):
        copy_rows(waiting[i], trial)
        ascend(problem, room, trial, maxima[: _count(maxima)], AS_GIVEN, _DAILY, _TO_THE_TOP)
        _add_last(maxima)
    if restarting:
        _restart(problem, workspace, maxima, due, clock)

    schedule[_SECONDARY_DUE] = math.inf
    for i in range(1, _count(maxima)):
        wait = _SECONDARY_WAIT_PER_GAP * (best[HEIGHT, 0] - maxima[i, HEIGHT, 0])
        if i > MOST_SECONDARY or not wait < _LONGEST_WAIT:
            maxima[i, HEIGHT, 0] = -math.inf
        elif i == 1:
            schedule[_SECONDARY_DUE] = clock + wait

    if is_first and best[HEIGHT, 0] > -math.inf:
        copy_rows(best, trial)
        for j in range(best.shape[1]):
            trial[NEXT_START, j] = best[LOCATION, j]
        ascend(problem, room, trial, nothing, AS_GIVEN, _EXACT, _TO_THE_TOP)
        # Steps as small as rounding spoil the curvature, so the next window gets the earlier one.
        best[HEIGHT, 0], best[CONVERGED, 0] = trial[HEIGHT, 0], trial[CONVERGED, 0]
        for j in range(best.shape[1]):
            best[LOCATION, j] = best[NEXT_START, j] = trial[LOCATION, j]


@subroutine
def _restart(
    problem: Problem, workspace: Workspace, maxima: Array, due: Array, clock: float
) -> None:
    """Ascend from the start values that are due, and say when each is due next."""
    room, starts, restart_wait = workspace
    best, trial = maxima[0], maxima[-1]
    others_are_due = _earliest(due[1:]) <= clock
    if others_are_due or due.size == 1:
        call_method(problem.links.owner, "fill_other_starts")
    for i in range(due.size):
        if due[i] > clock:
            continue
        for j in range(starts.shape[1]):
            trial[NEXT_START, j] = starts[i, j]
        # Only a routine restart, with no sign of a second maximum, may be cut short.
        known = maxima[: _count(maxima)]
        routine = len(known) == 1 and not others_are_due
        start_value = ascend(problem, room, trial, known, FROM_SCORES, _DAILY, routine)
        _add_last(maxima)
        wait = _LONGEST_WAIT
        if start_value > -math.inf:
            gap = best[HEIGHT, 0] - start_value
            wait = _RESTART_WAIT_PER_GAP * gap
            if i == 0:
                # A start far higher than the maximum's shape implies is a sign of another.
                implied = predicted_drop(best, starts[0])
                wait += restart_wait * (gap / implied if implied > gap and implied > 0 else 1.0)
        due[i] = clock + _capped(wait)
    # The first start is the cheapest and most often right, so it goes along with any other.
    due[0] = _earliest(due)


@subroutine
def _add_last(maxima: Array) -> None:
    """Give the last table its place among the maxima, unless it is one of them already."""
    found, count = maxima[-1], _count(maxima)
    height = found[HEIGHT, 0]
    is_new = height > -math.inf
    for i in range(count):
        is_new &= not is_same_maximum(maxima[i], found[LOCATION, :-1], height)
    if not is_new:
        return
    kept = 0
    for i in range(count):
        if not is_same_maximum(found, maxima[i, LOCATION, :-1], maxima[i, HEIGHT, 0]):
            copy_rows(maxima[i], maxima[kept])
            kept += 1
    maxima[kept + 1, HEIGHT, 0] = -math.inf
    while kept > 0 and maxima[kept - 1, HEIGHT, 0] <= height:
        copy_rows(maxima[kept - 1], maxima[kept])
        kept -= 1
    copy_rows(found, maxima[kept])


@subroutine
def _count(maxima: Array) -> int:
    count = 0
    while maxima[count, HEIGHT, 0] > -math.inf:
        count += 1
    return count


@subroutine
def _earliest(times: Array) -> float:
    earliest = math.inf
    for i in range(times.size):
        earliest = times[i] if times[i] < earliest else earliest
    return earliest


@subroutine
def _capped(wait: float) -> float:
    return wait if wait < _LONGEST_WAIT else _LONGEST_WAIT

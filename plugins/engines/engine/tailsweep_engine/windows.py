"""Fit one model on several windows in turn, with no Python between them."""

import math

import numpy as np
from numba import types
from numpy.typing import NDArray

from core.plugin import Array

from .chain import MEAN, RETURNS, VARIANCE, dot
from .climbing import CONVERGED, GRADIENT_ONLY, HEIGHT, LOCATION, copy_rows
from .compilation import compiled_in_place, subroutine
from .likelihood import POINT, Links, Packed, unpacked
from .multistart import MOST_SECONDARY, Workspace
from .numba_internals import MATRIX, VECTOR, call_address

_ROOM_TYPE = types.Tuple((types.intp, MATRIX, MATRIX, MATRIX))
SEARCH_TYPES = (
    types.Tuple((types.UniTuple(types.intp, len(Links._fields)), VECTOR, MATRIX, MATRIX, MATRIX)),
    types.Tuple((_ROOM_TYPE, MATRIX, types.float64)),
    types.float64[:, :, ::1],
    VECTOR,
    types.boolean,
)
# A window opens with large moves if its first days have twice its mean square.
_OPENING_DAYS, _LARGE_OPENING = 50, 2.0


@compiled_in_place
def search_windows(
    search: int,
    packed: Packed,
    workspace: Workspace,
    windows: tuple[Array, Array, Array],
    found: tuple[Array, Array, Array],
    done: NDArray[np.intp],
) -> None:
    """Search each window from where the last search ended, and count those that are `done`.

    `windows` holds the returns, the constants and the data of each. `found` takes each one's maxima
    and schedule, after those to start from, and its moments. `search` is the address of
    `search_window`. A search that fails or does not converge is the last.
    """
    links, _, _, work, exchange = packed
    (returns, constants, data), (maxima, schedules, moments) = windows, found
    own, n = work[RETURNS], returns.shape[1]
    for day in range(len(returns)):
        tables, schedule = maxima[day + 1], schedules[day + 1]
        for i in range(MOST_SECONDARY + 2):
            copy_rows(maxima[day, i], tables[i])
        _copy(schedules[day], schedule)
        _copy(returns[day], own)
        # Large moves about to leave the window raise the recursion's start day by day, and with
        # it a maximum at which the variance just decays from there.
        opening = dot(own, own, _OPENING_DAYS if n > _OPENING_DAYS else n) / _OPENING_DAYS
        is_restless = opening / (dot(own, own, n) / n) > _LARGE_OPENING
        problem = links, constants[day], data[day], work, exchange
        call_address(search, (problem, workspace, tables, schedule, is_restless))
        if tables[0, HEIGHT, 0] == -math.inf:
            return
        # The last pass of a search is nearly always at the maximum.
        x, is_there = tables[0, LOCATION, :-1], True
        for j in range(x.size):
            is_there &= exchange[POINT, j] == x[j]
        if not is_there:
            _copy(x, exchange[POINT])
            whole = unpacked(problem)
            call_address(whole.links.objective, (whole, GRADIENT_ONLY))
        _copy(work[MEAN], moments[day, 0])
        _copy(work[VARIANCE], moments[day, 1])
        done[0] = day + 1
        if not tables[0, CONVERGED, 0]:
            return


@subroutine
def _copy(values: Array, target: Array) -> None:
    for t in range(values.size):
        target[t] = values[t]

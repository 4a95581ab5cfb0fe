"""The Python side of a search: its limits, its start values, and what it hands to the next."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from core.plugin import Array, FitError, Parameter

from .climbing import CONVERGED, CURVATURE, HEIGHT, LOCATION, PROGRAM_TYPES, SCRATCH_VECTORS
from .likelihood import Likelihood, StartsChanged
from .multistart import MOST_SECONDARY, RESTARTS_DUE, Workspace, search_window
from .numba_internals import address
from .steps import CONSTRAINTS, LOWER, PROGRAM_VECTORS, UPPER, solve_quadratic_program

Constraints: TypeAlias = Sequence[tuple[Sequence[float], float]]
NOT_FINITE = "the likelihood is not finite at any start value that the limits allow"


class Maximum(NamedTuple):
    x: Array
    value: float
    converged: bool


class Region(NamedTuple):
    """The feasible region, as it was given and as arrays for the compiled code."""

    parameters: Sequence[Parameter]
    constraints: Constraints
    limits: Array
    start: Array

    @classmethod
    def of(cls, parameters: Sequence[Parameter], constraints: Constraints) -> "Region":
        limits = np.zeros((CONSTRAINTS + len(constraints), len(parameters) + 1))
        limits[LOWER, :-1] = [p.lower for p in parameters]
        limits[UPPER, :-1] = [p.upper for p in parameters]
        for row, (weights, bound) in zip(limits[CONSTRAINTS:], constraints, strict=True):
            row[: len(weights)], row[-1] = weights, bound
        return cls(parameters, constraints, limits, np.array([p.start for p in parameters], float))


@dataclass(slots=True)
class Warm:
    """What one search hands to the next, as multistart.py lays it out. It is never changed."""

    region: Region
    maxima: Array
    schedule: Array


def search(
    likelihood: Likelihood, parameters: Sequence[Parameter], constraints: Constraints, warm: object
) -> tuple[Maximum, Warm]:
    """Maximise within the bounds and constraints; `warm` is from the last search, or None."""
    last, workspace = set_out(likelihood, parameters, constraints, warm)
    maxima, schedule = last.maxima.copy(), last.schedule.copy()
    try:
        search_window(likelihood.problem, workspace, maxima, schedule, False)
    except StartsChanged:
        if warm is None:
            raise
        return search(likelihood, parameters, constraints, None)
    if (value := maxima.item(0, HEIGHT, 0)) == -math.inf:
        raise FitError(NOT_FINITE)
    best = Maximum(maxima[0, LOCATION, :-1].copy(), value, maxima.item(0, CONVERGED, 0) > 0)
    return best, Warm(last.region, maxima, schedule)


def set_out(
    likelihood: Likelihood, parameters: Sequence[Parameter], constraints: Constraints, warm: object
) -> tuple[Warm, Workspace]:
    """Give what a search starts from, which has no maxima if `warm` is of no use, and its room."""
    k = len(parameters)
    if not (isinstance(warm, Warm) and len(warm.region.parameters) == k):
        starts = 1 + len(likelihood.other_starts())
        # There is room for all that can be found, the end mark, those that wait, and an ascent.
        maxima = np.zeros((2 * MOST_SECONDARY + starts + 3, CURVATURE + k, k + 1))
        maxima[:, HEIGHT] = -math.inf
        warm = Warm(Region.of(parameters, constraints), maxima, np.zeros(RESTARTS_DUE + starts))
    elif warm.region.parameters != parameters or warm.region.constraints is not constraints:
        warm = Warm(Region.of(parameters, constraints), warm.maxima, warm.schedule)
    size = k + len(constraints)
    program, scratch = np.empty((size + PROGRAM_VECTORS, size + 1)), np.empty((SCRATCH_VECTORS, k))
    likelihood.start_rows = np.empty((warm.schedule.size - RESTARTS_DUE, k))
    likelihood.start_rows[0] = likelihood.first_start() or warm.region.start
    room = _solver(), program, scratch, warm.region.limits
    return warm, (room, likelihood.start_rows, likelihood.restart_wait)


@cache
def _solver() -> Any:
    # Called by address, it is compiled apart from `ascend`, and so perhaps by another process.
    return address(solve_quadratic_program, PROGRAM_TYPES)

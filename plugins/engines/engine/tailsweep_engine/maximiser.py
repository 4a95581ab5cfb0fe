"""The global maximum of a likelihood, followed from one window to the next by multistart.

A likelihood can have several local maxima, and a lower one can overtake the highest as days enter
and leave the window. So each search also revisits the known secondary maxima, and restarts from the
start values, when they are due: the further below the highest they were, the longer they wait.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from core.plugin import Array, FitError, Parameter

from .climbing import (
    AS_GIVEN,
    BY_DIFFERENCES,
    CURVATURE,
    FROM_SCORES,
    LOCATION,
    NEXT_START,
    PROGRAM_TYPES,
    SCRATCH_VECTORS,
    ascend,
    is_same_maximum,
    predicted_drop,
)
from .likelihood import Likelihood
from .numba_internals import address
from .steps import CONSTRAINTS, LOWER, PROGRAM_VECTORS, UPPER, solve_quadratic_program

Constraints: TypeAlias = Sequence[tuple[Sequence[float], float]]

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
_MOST_SECONDARY = 3
_NONE_KNOWN = np.empty((0, 0, 0))


@dataclass(slots=True)
class Maximum:
    """The end of one local search. Its value is minus infinity if it found nothing new."""

    table: Array
    value: float
    start_value: float
    converged: bool

    @property
    def x(self) -> Array:
        return self.table[LOCATION]

    def includes(self, other: "Maximum") -> bool:
        return is_same_maximum(self.table, other.table[LOCATION], other.value)


class Region(NamedTuple):
    """The feasible region, as it was given and as `limits` for the compiled code."""

    parameters: Sequence[Parameter]
    constraints: Constraints
    limits: Array

    @classmethod
    def of(cls, parameters: Sequence[Parameter], constraints: Constraints) -> "Region":
        limits = np.zeros((CONSTRAINTS + len(constraints), len(parameters) + 1))
        limits[LOWER, :-1] = [p.lower for p in parameters]
        limits[UPPER, :-1] = [p.upper for p in parameters]
        for row, (weights, bound) in zip(limits[CONSTRAINTS:], constraints, strict=True):
            row[: len(weights)], row[-1] = weights, bound
        return cls(parameters, constraints, limits)


class Secondary(NamedTuple):
    table: Array
    due: float


@dataclass(slots=True)
class Warm:
    """What one search hands to the next. It is never changed afterwards."""

    region: Region
    table: Array
    clock: float
    curvature_due: float
    """When the curvature is to be measured afresh."""
    secondary: Sequence[Secondary]
    restarts_due: Sequence[float]
    """When each start value is to be tried again."""


def search(
    likelihood: Likelihood, parameters: Sequence[Parameter], constraints: Constraints, warm: object
) -> tuple[Maximum, Warm]:
    """Maximise within the bounds and constraints; `warm` is from the last search, or None."""
    if isinstance(warm, Warm) and len(warm.region.parameters) == len(parameters):
        region = warm.region
        if region.parameters != parameters or region.constraints is not constraints:
            region = Region.of(parameters, constraints)
        found = _Search(likelihood, region).follow(warm)
        if found is not None:
            return found
    return _Search(likelihood, Region.of(parameters, constraints)).begin()


class _Search:
    """The local searches on one window. `maxima` holds the distinct ones, highest first."""

    def __init__(self, likelihood: Likelihood, region: Region) -> None:
        self.likelihood, self.region = likelihood, region
        k = len(region.parameters)
        size = k + len(region.constraints)
        program = np.empty((size + PROGRAM_VECTORS, size + 1))
        scratch = np.empty((SCRATCH_VECTORS, k))
        self._workspace = _solver(), program, scratch, region.limits
        self.maxima: list[Maximum] = []
        self._known: Array | None = _NONE_KNOWN

    def begin(self) -> tuple[Maximum, Warm]:
        restarts_due = self._restart(0.0, ())
        if not self.maxima:
            raise FitError("the likelihood is not finite at any start value that the limits allow")
        secondary, table = self._secondary(0.0), self.maxima[0].table.copy()
        table[NEXT_START] = table[LOCATION]
        self._known = _NONE_KNOWN
        best = self._ascend(table, AS_GIVEN, _EXACT)
        # Steps as small as rounding spoil the curvature, so the next window gets the earlier one.
        table[NEXT_START] = best.x
        return best, Warm(self.region, table, 0.0, _CURVATURE_WAIT, secondary, restarts_due)

    def follow(self, warm: Warm) -> tuple[Maximum, Warm] | None:
        measure = warm.clock >= warm.curvature_due
        best = self._ascend(warm.table, BY_DIFFERENCES if measure else AS_GIVEN)
        if best.value == -math.inf:
            return None
        rise = best.value - best.start_value if best.converged else math.inf
        clock = warm.clock + min(1 + _TICKS_PER_RISE * rise, _LONGEST_WAIT)
        curvature_due = warm.clock + _CURVATURE_WAIT if measure else warm.curvature_due
        secondary, due = warm.secondary, warm.restarts_due
        if len(due) > 1 and self.likelihood.needs_frequent_restarts():
            due = [due[0], *(time - _FREQUENT_RESTART_TICKS for time in due[1:])]
        restarting = min(due) <= clock
        if restarting or (secondary and secondary[0].due <= clock):
            self.maxima, self._known = [best], best.table[None]
            for other in secondary:
                self._add(self._ascend(other.table, AS_GIVEN))
            if restarting:
                due = self._restart(clock, due)
            best, secondary = self.maxima[0], self._secondary(clock)
        return best, Warm(self.region, best.table, clock, curvature_due, secondary, due)

    def _restart(self, clock: float, due: Sequence[float]) -> list[float]:
        """Ascend from the start values that are due, and say when each is due next."""
        first = self.likelihood.first_start() or [p.start for p in self.region.parameters]
        starts, due = [first], list(due)
        if min(due[1:], default=clock) <= clock:
            starts += [[*start, *first[len(start) :]] for start in self.likelihood.other_starts()]
            due = due if len(due) == len(starts) else [clock] * len(starts)
        table = np.zeros((CURVATURE + len(first), len(first)))
        for i, start in enumerate(starts):
            if due[i] > clock:
                continue
            table[NEXT_START] = start
            # Only a routine restart, with no sign of a second maximum, may be cut short.
            routine = len(starts) == len(self.maxima) == 1
            found = self._ascend(table, FROM_SCORES, stop_in_basin=routine)
            self._add(found)
            wait = _LONGEST_WAIT
            if found.start_value > -math.inf:
                gap = self.maxima[0].value - found.start_value
                wait = _RESTART_WAIT_PER_GAP * gap
                if i == 0:
                    # A start far higher than the maximum's shape implies is a sign of another.
                    implied = predicted_drop(self.maxima[0].table, table[NEXT_START])
                    agreement = gap / implied if implied > max(gap, 0) else 1.0
                    wait += self.likelihood.restart_wait * agreement
            due[i] = clock + min(wait, _LONGEST_WAIT)
        # The first start is the cheapest and most often right, so it goes along with any other.
        due[0] = min(due)
        return due

    def _ascend(
        self, start: Array, curvature: int, tolerance: float = _DAILY, stop_in_basin: bool = False
    ) -> Maximum:
        if self._known is None:
            self._known = np.array([maximum.table for maximum in self.maxima])
        table = start.copy()
        problem, known = self.likelihood.problem, self._known
        value, start_value, converged = ascend(
            problem, self._workspace, table, known, curvature, tolerance, stop_in_basin
        )
        return Maximum(table, value, start_value, converged)

    def _add(self, found: Maximum) -> None:
        if found.value == -math.inf:
            return
        for known in self.maxima:
            if known.includes(found):
                return
        distinct = [known for known in self.maxima if not found.includes(known)]
        self.maxima = sorted([found, *distinct], key=lambda maximum: -maximum.value)
        self._known = None

    def _secondary(self, clock: float) -> list[Secondary]:
        secondary = []
        for maximum in self.maxima[1 : 1 + _MOST_SECONDARY]:
            wait = _SECONDARY_WAIT_PER_GAP * (self.maxima[0].value - maximum.value)
            if wait < _LONGEST_WAIT:
                secondary.append(Secondary(maximum.table, clock + wait))
        return secondary


@cache
def _solver() -> Any:
    # Called by address, it is not compiled a second time as a part of `ascend`.
    return address(solve_quadratic_program, PROGRAM_TYPES)

"""A log-likelihood on one window, as the compiled maximiser sees it."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numba import types
from numba.extending import register_jitable

from core.plugin import Array, FitError

from .compilation import compiled_in_place, subroutine
from .numba_internals import MATRIX, VECTOR, call_address, call_method, handle

# Rows of `Likelihood.exchange`. A matrix, such as the scores' outer product, takes the last k.
POINT, GRADIENT, VALUE, MATRIX_ROWS = range(4)
IN_PYTHON = 0
"""This stands in place of an address where the likelihood has a Python method instead."""
NO_CONSTANTS, NO_DATA = np.empty(0), np.empty((0, 0))
_SMALLEST_EIGENVALUE = 1e-8


class Links(NamedTuple):
    """The addresses and sizes through which compiled code reaches one likelihood."""

    owner: int
    """The handle of the `Likelihood`, whose methods are called for whatever is plain Python."""
    objective: int = IN_PYTHON
    """The address of the function that fills in the value and the gradient."""
    recursion: int = IN_PYTHON
    """The address of the model's kernel."""
    density: int = IN_PYTHON
    """The address of the distribution's kernel."""
    mean_parameters: int = 0
    """How many of the first parameters the mean depends on."""
    recursion_parameters: int = 0
    """How many of the first parameters the recursion is given."""
    shape_parameters: int = 0
    """How many of the last parameters are the distribution's."""


class Problem(NamedTuple):
    """All that the compiled objective reads and writes."""

    links: Links
    constants: Array
    """The constants of the model's kernel."""
    data: Array
    """The table of the model's kernel."""
    work: Array
    """A row for each daily quantity, as chain.py lays them out."""
    exchange: Array
    """The point to evaluate, and afterwards the gradient and the value there."""


Packed: TypeAlias = tuple[tuple[int, ...], Array, Array, Array, Array]
"""A `Problem` in plain tuples, which pass from Python to compiled code several times as fast."""


@register_jitable
def unpacked(packed: Packed) -> Problem:
    links, constants, data, work, exchange = packed
    return Problem(Links(*links), constants, data, work, exchange)


_LINKS_TYPE = types.NamedUniTuple(types.intp, len(Links._fields), Links)
_PROBLEM_TYPE = types.NamedTuple((_LINKS_TYPE, VECTOR, MATRIX, MATRIX, MATRIX), Problem)
OBJECTIVE_TYPES = (_PROBLEM_TYPE, types.boolean)
"""An objective takes the problem, and whether to give the outer product of the scores too."""


class StartsChanged(Exception):
    """The number of start values is not that of the last window, so a search must begin afresh."""


class Likelihood:
    """A likelihood whose objective reads the point from `exchange`, and writes its results there.

    The objective is `daily_terms`, unless a subclass has a compiled one in its `problem`.
    """

    restart_wait = 10.0
    """About how many searches pass between restarts, while nothing suggests another maximum."""
    start_rows: Array
    """A row for each start value of the search that is under way."""

    def __init__(self, size: int) -> None:
        self.exchange = np.empty((MATRIX_ROWS + size, size or 1))
        links = tuple(Links(handle(self)))
        self.problem: Packed = links, NO_CONSTANTS, NO_DATA, NO_DATA, self.exchange

    def daily_terms(self, x: Array) -> tuple[Array, Array]:
        """Give each day's log-likelihood, shaped (n,), and its gradient, shaped (k, n)."""
        raise NotImplementedError

    def first_start(self) -> Sequence[float] | None:
        """Give the point where a search begins, if not at the start values of the parameters."""
        return None

    def other_starts(self) -> Sequence[Sequence[float]]:
        return ()

    def fill_other_starts(self) -> None:
        """Write them below the first start, whose values complete any that are short."""
        others, starts = self.other_starts(), self.start_rows
        if len(others) != len(starts) - 1:
            raise StartsChanged
        first = starts[0].tolist()
        for row, start in enumerate(others, 1):
            starts[row] = [*start, *first[len(start) :]]

    def make_positive_definite(self) -> None:
        """Symmetrise the matrix in `exchange`, and replace its eigenvalues by their sizes."""
        matrix = self.exchange[MATRIX_ROWS:]
        sizes, axes = np.linalg.eigh(matrix + matrix.T)
        matrix[:] = (axes * np.maximum(np.abs(sizes) / 2, _SMALLEST_EIGENVALUE)).dot(axes.T)

    def fill_gradient(self) -> None:
        self._fill()

    def fill_outer_product(self) -> None:
        if (scores := self._fill()) is not None:
            self.exchange[MATRIX_ROWS:] = where_defined(scores.dot, scores.T)

    def _fill(self) -> Array | None:
        found = where_defined(self.daily_terms, self.exchange[POINT].copy())
        if found is None:
            self.exchange[GRADIENT:] = math.nan
            return None
        terms, scores = np.asarray(found[0], float, "C"), np.asarray(found[1], float, "C")
        _add_rows(terms.reshape(1, -1), self.exchange[VALUE])
        _add_rows(scores, self.exchange[GRADIENT])
        return scores


def where_defined(function: Callable[..., Any], *arguments: Any) -> Any:
    """Give the function's result, or None where its arithmetic fails."""
    try:
        with np.errstate(all="ignore"):
            return function(*arguments)
    except (ArithmeticError, FitError):
        return None
    except ValueError as error:
        # The math module's way of saying NaN; any other ValueError is a fault to report.
        if "math domain" not in str(error):
            raise
        return None


@compiled_in_place
def _add_rows(rows: Array, totals: Array) -> None:
    for row in range(len(rows)):
        total = 0.0
        for t in range(rows.shape[1]):
            total += rows[row, t]
        totals[row] = total


@subroutine
def evaluate(problem: Problem, x: Array, gradient: Array, with_outer_product: Any) -> float:
    """Fill `gradient` and give the log-likelihood, which is NaN unless both are finite."""
    links, exchange = problem.links, problem.exchange
    for i in range(x.size):
        exchange[POINT, i] = x[i]
    if links.objective != IN_PYTHON:
        call_address(links.objective, (problem, with_outer_product))
    elif with_outer_product:
        call_method(links.owner, "fill_outer_product")
    else:
        call_method(links.owner, "fill_gradient")
    total = value = exchange[VALUE, 0]
    for i in range(x.size):
        gradient[i] = exchange[GRADIENT, i]
        total += gradient[i]
    return value if abs(total) < math.inf else math.nan

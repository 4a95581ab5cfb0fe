"""The likelihood of a recursion with a law, each of them compiled or plain."""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from core.plugin import Array, CompiledDistribution

from .chain import (
    DENSITY_TYPES,
    IN_Z,
    LOG_DENSITY,
    RECURSION_TYPES,
    RETURNS,
    SLOPES,
    Z,
    joint_objective,
)
from .likelihood import (
    IN_PYTHON,
    MATRIX_ROWS,
    OBJECTIVE_TYPES,
    POINT,
    Likelihood,
    unpacked,
    where_defined,
)
from .numba_internals import address, handle

PLAIN: Any = None
"""This stands in for a kernel's function where the method is plain Python."""


@cache
def _addresses(recursion: Callable[..., None], density: Callable[..., None]) -> Any:
    return (
        address(joint_objective, OBJECTIVE_TYPES),
        IN_PYTHON if recursion is PLAIN else address(recursion, RECURSION_TYPES),
        IN_PYTHON if density is PLAIN else address(density, DENSITY_TYPES),
    )


@cache
def _is_compiled(law: Any) -> bool:
    # A subclass that overrides either method means something else than its parent's kernel.
    own = law.derivatives, law.likelihood
    return own == (CompiledDistribution.derivatives, CompiledDistribution.likelihood)


class Joint(Likelihood):
    """A likelihood in `size` parameters: the model's, and then `shapes` of the distribution.

    The recursion is given the first `seen` of them.
    """

    def __init__(
        self, returns: Array, kernel: tuple[Any, ...], law: Any, size: int, seen: int, shapes: int
    ) -> None:
        function, mean_rows, constants, data = kernel
        self.law, self.seen, self.shapes = law, seen, shapes
        self.work = work = np.empty((SLOPES + shapes + seen + mean_rows + size, returns.size + 1))
        work[RETURNS, :-1] = returns
        self.exchange = np.empty((MATRIX_ROWS + size, size or 1))
        compiled_law = law.kernel() if _is_compiled(law.__class__) else PLAIN
        links = handle(self), *_addresses(function, compiled_law), mean_rows, seen, shapes
        self.problem = links, constants, data, work, self.exchange

    def scores_at(self, x: Array) -> Array:
        """Give each day's gradient, shaped (k, n), which is NaN where x is impossible."""
        scores = self.work[len(self.work) - x.size :, :-1]
        scores[:] = math.nan
        self.exchange[POINT, : x.size] = x
        joint_objective(unpacked(self.problem), True)
        return scores.copy()

    def fill_daily_density(self) -> None:
        self._fill_density(self.law.derivatives, days=slice(None, -1))

    def fill_summed_density(self) -> None:
        # Only sums over days are wanted, so the first day can hold them.
        self.work[LOG_DENSITY] = self.work[SLOPES : SLOPES + self.shapes] = 0.0
        self._fill_density(self.law.likelihood, days=0)

    def _fill_density(self, function: Callable[[Array, Array], Any], days: slice | int) -> None:
        work, size = self.work, len(self.exchange) - MATRIX_ROWS
        z, shape = work[Z, :-1], self.exchange[POINT, size - self.shapes : size].copy()
        found = where_defined(function, z, shape)
        if found is None:
            work[LOG_DENSITY] = work[IN_Z] = math.nan
            return
        logpdf, in_z, in_shape = found
        if np.size(in_z) != z.size or len(in_shape) != self.shapes:
            raise ValueError(f"{self.law.name} must give a slope for each z and each parameter.")
        work[LOG_DENSITY, days], work[IN_Z, :-1] = logpdf, in_z
        work[SLOPES : SLOPES + self.shapes, days] = in_shape

"""Conditional autoregressive Value-at-Risk (Engle and Manganelli)."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from core.plugin import Array, DirectQuantile, FitError, Tails, Window, hookimpl, option

_START_DAYS = 300
_SEARCH_EVERY = 20
_MARK_DAYS = 5
_GRID = 2.0**-24


@dataclass(frozen=True)
class _State:
    scale: float
    starts: Array
    """Each level's VaR on the window's first day, as a loss in units of `scale`."""
    points: Array
    """Each level's parameters."""
    mark: Array
    """The last returns that the latest full search saw."""

    def age(self, returns: Array) -> int | None:
        """The days since that search, or None if another is due. `estimate` is told no dates."""
        for age in range(_SEARCH_EVERY):
            if np.array_equal(returns[: returns.size - age][-_MARK_DAYS:], self.mark):
                return age
        return None


@dataclass(frozen=True)
class CAViaR(DirectQuantile):
    """CAViaR: the quantile follows its own autoregression, fitted by the pinball loss."""

    name = "caviar"
    needs_engine = True
    in_default_sweep = False
    grid = {"form": ("asymmetric", "symmetric", "indirect_garch")}

    form: Literal["asymmetric", "symmetric", "indirect_garch"] = option(
        "asymmetric", "How yesterday's return moves VaR."
    )

    def estimate(self, window: Window, levels: Array, previous: _State | None) -> _State:
        from ._search import Problem

        targets = window.targets
        scale = math.sqrt(targets.dot(targets) / targets.size)
        if not 0 < scale < math.inf:
            raise FitError("the window's returns are all zero or not finite")
        # The simplex magnifies last digits, which vary with the unit, into another valley.
        returns = _GRID * np.round(targets / (scale * _GRID))
        starts = -np.quantile(returns[:_START_DAYS], levels)
        age = None if previous is None else previous.age(targets)
        points = []
        for i, (level, start) in enumerate(zip(levels, starts, strict=True)):
            problem = Problem(self.form, returns, float(level), float(start))
            known = [] if previous is None else [previous.points[i]]
            points.append(problem.search(known) if age is None else problem.follow(known[0], age))
        mark = targets[-_MARK_DAYS:].copy() if previous is None or age is None else previous.mark
        return _State(scale, starts, np.array(points), mark)

    def predict(self, state: _State, window: Window, levels: Array, days: int) -> Tails:
        from ._search import Problem

        returns = window.targets / state.scale
        paths = [
            Problem(self.form, returns, float(level), float(start)).path(point)[-days:]
            for level, start, point in zip(levels, state.starts, state.points, strict=True)
        ]
        return Tails(np.sort(-state.scale * np.column_stack(paths), axis=1))


@hookimpl
def tailsweep_quantile() -> type[CAViaR]:
    return CAViaR

"""Minimise one level's pinball loss, which has kinks and several valleys."""

import math
from collections.abc import Sequence

import numpy as np

from core.plugin import Array

from ._kernels import descend, walk

_PERSISTENCES = (0.1, 0.5, 0.7, 0.8, 0.86, 0.9, 0.93, 0.96, 0.98, 0.995)
_FINALISTS = 3


class Problem:
    """One form and level, on returns whose mean square is about 1."""

    def __init__(self, form: str, returns: Array, level: float, start: float) -> None:
        self.form, self.returns, self.level = form, returns, level
        self._path = np.empty(returns.size + 1)
        self._data = returns, level, start, form == "indirect_garch", self._path

    def path(self, point: Array) -> Array:
        walk(point, *self._data)
        return self._path.copy()

    def follow(self, point: Array, turn: int) -> Array:
        """Descend from the last window's solution, and from one of the fixed starts in turn."""
        # A stride of 3 visits every start, and both ends of their range within a few turns.
        point, probe = point.copy(), self._starts()[3 * turn % len(_PERSISTENCES)]
        loss = descend(point, 0.02, 1e-5, *self._data)
        if descend(probe, 0.5, 1e-2, *self._data) < loss:
            self._polish(probe)
            return probe
        return point

    def search(self, known: Sequence[Array]) -> Array:
        """The best of rough descents from fixed starts, and from `known` points, polished."""
        points = [*(point.copy() for point in known), *self._starts()]
        losses = [descend(point, 0.5, 1e-3, *self._data) for point in points]
        finalists = [points[i] for i in np.argsort(losses, kind="stable")[:_FINALISTS]]
        return min(finalists, key=self._polish)

    def _starts(self) -> list[Array]:
        var = -float(np.quantile(self.returns, self.level))
        rest = {
            "symmetric": (var / 3, var),
            "asymmetric": (var / 3, var, var / 2),
            "indirect_garch": (var * var / 3, var * var),
        }[self.form]
        return [np.array([math.asin(math.sqrt(keep)), *rest]) for keep in _PERSISTENCES]

    def _polish(self, point: Array) -> float:
        # A simplex can collapse on a kink short of the bottom; fresh ones, facing both ways, go on.
        for reach in (-0.5, 0.1, -0.02, 0.004):
            loss = descend(point, reach, 1e-7, *self._data)
        return loss

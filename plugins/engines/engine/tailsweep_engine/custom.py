"""Maximise a likelihood that a plugin wrote itself."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from core.plugin import Array, Fit, Parameter

from .differences import slopes
from .inference import record_solution
from .likelihood import Likelihood
from .maximiser import Constraints, search


class CustomLikelihood(Likelihood):
    def __init__(
        self,
        terms: Callable[[Array], Any],
        parameters: Sequence[Parameter],
        starts: Sequence[Sequence[float]],
    ) -> None:
        super().__init__(len(parameters))
        self.terms, self.parameters, self.starts = terms, parameters, starts

    def daily_terms(self, x: Array) -> tuple[Array, Array]:
        given = self.terms(x)
        if not isinstance(given, tuple):
            return given, slopes(self.terms, x, self.parameters, given)
        if given[1].shape != (x.size, given[0].size):
            raise ValueError(f"The slopes must be shaped {x.size, given[0].size}.")
        return given

    def scores(self, x: Array) -> Array:
        return self.daily_terms(x)[1]

    def other_starts(self) -> Sequence[Sequence[float]]:
        return self.starts

    def maximise(self, constraints: Constraints, previous: Fit | None) -> Fit:
        best, warm = search(self, tuple(self.parameters), constraints, previous and previous.warm)
        record_solution(best.x, self.scores)
        return Fit(best.x.copy(), np.empty(0), best.value, warm=warm, converged=best.converged)

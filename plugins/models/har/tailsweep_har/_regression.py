"""The regressors of HAR and their ridge regression."""

from functools import cache
from types import ModuleType
from typing import NamedTuple

import numpy as np

from core.plugin import Array, Window

_PERIODS = ("daily", "weekly", "monthly")
_UNSCALED = np.ones(len(_PERIODS))


@cache
def loops() -> ModuleType:
    from . import _kernels

    return _kernels


class State(NamedTuple):
    """What the estimation window fixes."""

    factors: Array
    """The factor that standardises each regressor."""
    estimates: Array
    """The parameters as fitted. Residuals come from these even when `Fit.params` is moved to
    measure uncertainty, so that a simulated path changes smoothly."""


class Regressors(NamedTuple):
    """Which regressors there are, in the order: log RV, jump, leverage, exogenous."""

    spans: tuple[int, int, int]
    jump: bool
    leverage: bool
    exogenous: tuple[str, ...]

    @property
    def names(self) -> list[str]:
        return [
            *_PERIODS,
            *(["jump"] if self.jump else []),
            *(f"leverage_{period}" for period in _PERIODS if self.leverage),
            *(f"exogenous_{column}" for column in self.exogenous),
        ]

    def of(self, window: Window) -> tuple[Array, Array]:
        """Each regressor for the n target days and the day after, and the n values of log RV."""
        eve, rv = window.lookback - 1, window.columns["rv"]
        if window.lookback < self.spans[2]:
            raise ValueError(f"har needs a window with a lookback of {self.spans[2]} rows.")
        design = np.empty((len(self.spans), len(rv) - eve))
        loops().fill_log_means(np.array(rv, dtype=float), self.spans[1], self.spans[2], design)
        others = []
        if self.jump:
            others.append(np.maximum(rv[eve:] - window.columns["bv"][eve:], 0.0))
        if self.leverage:
            # A raw loss would enter the exponent, and a crash would then explode the forecast.
            moves = window.returns / np.sqrt(rv)
            others += [np.minimum(mean, 0.0) for mean in self._means(moves, window.lookback)]
        for name in self.exogenous:
            others.append(window.columns[name][eve:])
        return np.concatenate((design, others)) if others else design, design[0, 1:]

    def standardise(self, design: Array) -> Array:
        """Scale the rows, and give their factors: 1 for log RV, else 1 / spread, or 0 if flat."""
        if len(design) == len(self.spans):
            return _UNSCALED
        factors = np.ones(len(design))
        for row in range(len(self.spans), len(design)):
            # Measured from one of its own values, a constant has no spread even after rounding.
            offsets = design[row, :-1] - design[row, 0]
            variance = offsets @ offsets / len(offsets) - (offsets.sum() / len(offsets)) ** 2
            factors[row] = variance**-0.5 if variance > 0 else 0.0
            design[row] *= factors[row]
        return factors

    def _means(self, values: Array, first: int) -> list[Array]:
        sums = np.zeros(len(values) + 1)
        values.cumsum(out=sums[1:])
        longer = [(sums[first:] - sums[first - span : -span]) / span for span in self.spans[1:]]
        return [values[first - 1 :], *longer]


def ridge_regression(design: Array, ridge: float) -> Array:
    """Regress the next day's log RV on the design, and give the intercept and then the slopes."""
    k, days = design.shape
    if ridge > 1e-12 * days:
        coefficients = np.empty(k + 1)
        loops().solve_ridge(design, float(ridge), np.empty((k + 1, k + 1)), coefficients)
        return coefficients
    # Too small a penalty to separate collinear regressors: take its limit, the least norm.
    regressors, target = design[:, :-1].T, design[0, 1:]
    centres, level = regressors.mean(axis=0), target.mean()
    slopes = np.linalg.lstsq(regressors - centres, target - level, rcond=1e-10)[0]
    return np.concatenate(([level - slopes @ centres], slopes))


def fitted_root_rv(params: Array, design: Array) -> Array:
    root_rv = np.empty(design.shape[1])
    loops().fill_root_rv(params, design, root_rv)
    return root_rv

"""The regressors of HAR and their ridge regression."""

from typing import NamedTuple

import numpy as np

from core.plugin import Array, Window

_PERIODS = ("daily", "weekly", "monthly")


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
        eve = window.lookback - 1
        rv = window.columns["rv"]
        log_rv = np.log(rv)
        rows = self._means(log_rv, window.lookback)
        if self.jump:
            rows.append(np.maximum(rv[eve:] - window.columns["bv"][eve:], 0.0))
        if self.leverage:
            # A raw loss would enter the exponent, and a crash would then explode the forecast.
            moves = window.returns / np.sqrt(rv)
            rows += [np.minimum(mean, 0.0) for mean in self._means(moves, window.lookback)]
        rows += [window.columns[name][eve:] for name in self.exogenous]
        return np.array(rows), log_rv[window.lookback :]

    def standardisers(self, design: Array) -> Array:
        """1 for log RV; for the rest, 1 / standard deviation, or 0 if flat."""
        factors = np.ones(len(design))
        for row in range(len(self.spans), len(design)):
            # Measured from one of its own values, a constant has no spread even after rounding.
            offsets = design[row] - design[row, 0]
            variance = offsets @ offsets / len(offsets) - (offsets.sum() / len(offsets)) ** 2
            factors[row] = variance**-0.5 if variance > 0 else 0.0
        return factors

    def _means(self, values: Array, first: int) -> list[Array]:
        sums = np.zeros(len(values) + 1)
        values.cumsum(out=sums[1:])
        longer = [(sums[first:] - sums[first - span : -span]) / span for span in self.spans[1:]]
        return [values[first - 1 :], *longer]


def ridge_regression(design: Array, target: Array, ridge: float) -> Array:
    """The free intercept, then the slopes, from a design shaped (regressors, days)."""
    centres = design.sum(axis=1) / len(target)
    level = target.sum() / len(target)
    centred = design - centres[:, None]
    if ridge > 1e-12 * len(target):
        gram = centred @ centred.T
        gram.flat[:: len(gram) + 1] += ridge
        slopes = np.linalg.solve(gram, centred @ (target - level))
    else:
        # Too small a penalty to separate collinear regressors: take its limit, the least norm.
        slopes = np.linalg.lstsq(centred.T, target - level, rcond=1e-10)[0]
    return np.concatenate(([level - slopes @ centres], slopes))

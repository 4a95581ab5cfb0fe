"""One estimation of a model on one series, and the days that it serves."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from .._spec.base import Array, Fit, Window
from .._spec.distribution import Law
from .._spec.driver import Stretch
from .._spec.engine import estimation_variance
from .._spec.model import can_simulate
from .._spec.quantile import Residuals
from .forecasts import NUMERICAL_FAILURES

if TYPE_CHECKING:
    from .refits import Refits

AUTOREGRESSIVE = "Over the horizon, the mean and the volatility allow for the returns' lags."
AVERAGE_MEAN = "After the first day of the horizon, the mean is taken to be the window's average."
SHOCKS_AT_ONCE = 1_000_000


@dataclass(slots=True, eq=False)
class Refit(Stretch):
    """The days that one estimation of a model on one series serves, from `Rolling.refits`."""

    _refits: Refits
    _first: int
    """The first row of the estimation window."""
    _fit: Fit | None
    """The last good fit, or None if no estimation has succeeded yet."""
    _residuals: Residuals
    _is_new: bool
    """False if the estimation failed, so that an earlier one serves these days too."""

    def standardised(self) -> Array:
        """Give the standardised residuals of the estimation window, oldest first."""
        return self._residuals.z

    def window_moments(self) -> tuple[Array, Array]:
        """Give the mean and the variance of each target day of the window before the `rows`."""
        refits, days = self._refits, len(self._residuals._window.targets)
        if self._is_new or self._fit is None:
            return self._residuals._moments[0][:days], self._residuals._moments[1][:days]
        # The last good fit is of an earlier window.
        mean, variance = refits.model.filter(self._fit, self._before(self.rows.start))
        days = refits.history.size or len(mean) - 1
        return mean[:-1][-days:], variance[:-1][-days:]

    def law_ahead(self, row: int) -> Law | None:
        """Give the law of the standardised residual on one of the `rows`, if the model served it.

        That is the model's own law for the day, or else the distribution that was fitted with it.
        """
        fit, model, fitted = self._fit_at(row), self._refits.model, self._residuals.law
        return (model.law_ahead(fit, self._before(row)) or fitted) if fit else None

    def over_horizon(self, rows: range) -> tuple[Array, Array, list[str]]:
        """Describe the sum of the horizon's days, allowing for a mean that follows past returns."""
        days, fitted_means = self._refits.request.horizon, self._residuals._moments[0]
        first_days = self.mean[rows.start - self.rows.start :][: len(rows)]
        mean = first_days + (days - 1) * fitted_means.mean()
        spread, notes = np.full(len(rows), math.sqrt(days)), []
        for i, row in enumerate(rows if np.ptp(fitted_means) else ()):
            if self._fit_at(row):
                if (found := self._autoregressive_sum(row, days)) is None:
                    return mean, spread, [AVERAGE_MEAN]
                (mean[i], spread[i]), notes = found, [AUTOREGRESSIVE]
        return mean, spread, notes

    def paths(self, row: int, shocks: Array) -> Array | None:
        """Simulate each day's return from one of the `rows`, if the model served that day.

        Args:
            row: The first day of the paths.
            shocks: Standardised residuals, shaped (days, paths) as the result is.
        """
        fit = self._fit_at(row)
        return self._refits.model.simulate(fit, self._before(row), shocks) if fit else None

    def simulate(self, row: int, shocks: Array) -> Array | None:
        """Give the outcome of each path from one of the `rows`, if the model served that day."""
        totals = []
        # A part of the paths at a time bounds the memory that a model takes.
        for part in np.array_split(shocks, math.ceil(shocks.size / SHOCKS_AT_ONCE), axis=1):
            part = np.ascontiguousarray(part)
            part.flags.writeable = False
            if (paths := self.paths(row, part)) is None:
                return None
            totals.append(self._refits.history.total(paths))
        return np.concatenate(totals)

    def estimates(self) -> dict[str, float]:
        """Give the parameters and the log-likelihood by name, unless the estimation failed."""
        if not (self._is_new and (fit := self._fit)):
            return {}
        try:
            shape = self._residuals.law.distribution.describe(fit.shape)
            return {**self._refits.model.describe(fit), **shape, "loglik": fit.loglik}
        except NUMERICAL_FAILURES:
            return {"loglik": fit.loglik}

    def volatility_error(self) -> float | None:
        """Give the standard error of the first day's volatility as a share of it, if it is known.

        It is 0 if nothing was estimated on this window.
        """
        model, window, law = self._refits.model, self._residuals._window, self._residuals.law
        if not (self._is_new and self._fit and len(self._fit.params)):
            return 0.0

        def log_sigma(fit: Fit) -> Array:
            return np.log(model.filter(fit, window)[1][-1:]) / 2

        variance = estimation_variance(log_sigma, self._fit, window, model, law.distribution)
        return None if variance is None else float(np.sqrt(variance[0]))

    def _fit_at(self, row: int) -> Fit | None:
        return None if row in self._refits.replaced else self._fit

    def _before(self, row: int) -> Window:
        return self._refits.history.window(self._first, self._refits.request.start + row)

    def _autoregressive_sum(self, row: int, days: int) -> tuple[float, float] | None:
        """Give the mean and spread of the sum, unless the model's paths show no linear mean."""
        shocks = np.zeros((days, 3))
        shocks[0] = (-1.0, 0.0, 1.0)
        if not can_simulate(self._refits.model) or (paths := self.paths(row, shocks)) is None:
            return None
        down, calm, up = paths.T
        response = (up - down) / 2
        if not np.abs((up + down) / 2 - calm).max() < 1e-9 * response[0]:
            return None
        # A shock on the last day counts once; an earlier one, with all its echoes up to that day.
        return float(calm.sum()), float(np.linalg.norm(response.cumsum() / response[0]))

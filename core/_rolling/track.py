"""Turn each day's mean and variance, and an estimator's law of the residuals, into VaR and ES."""

import math

import numpy as np

from .._errors import FitError
from .._spec.base import Array, Fit, Window
from .._spec.distribution import Distribution, FittedLaw, Law
from .._spec.driver import Stretch
from .._spec.gaussian import GAUSSIAN, STANDARD_NORMAL
from .._spec.model import can_simulate
from .._spec.quantile import ResidualQuantile, Residuals
from .._spec.sample import SampleLaw
from .._spec.services import service
from .._spec.shapes import checked_call
from .candidate import Candidate
from .forecasts import NUMERICAL_FAILURES, Forecasts, Request, settled
from .refit import Refit
from .uncertainty import NO_PATHS, add_error

SHORTCUT = "The {}-day figures scale one day's by the square root of time, which is a shortcut."


class Track:
    """One candidate's forecasts over a period, as they are made. `Rolling.track` gives one.

    Attributes:
        law: The law of the standardised residuals that served the latest stretch, or None.
    """

    def __init__(self, candidate: Candidate, outcomes: Array, request: Request) -> None:
        assert isinstance(candidate.quantile, ResidualQuantile)
        self.law: Law | None = None
        self._candidate, self._estimator = candidate, candidate.quantile
        self._outcomes, self._request, self._levels = outcomes, request, np.array(request.levels)
        self._result = Forecasts.blank(request)
        # These are the last good estimates. A stale window may give `law` another value.
        self._tail: Law | None = None
        self._residuals: Residuals | None = None
        self._estimates: list[dict[str, float]] = []
        # One vectorised call of a distribution for all days costs far less than a call a day.
        self._deferred: Distribution | None = None
        self._shapes: dict[int, Array] = {}
        # `finish` applies these to all days at once, turning the VaR and ES of z into returns'.
        self._location, self._scale = np.zeros(request.days), np.ones(request.days)

    def add(self, stretch: Stretch) -> None:
        """Forecast the days of a `stretch`, which must follow those that were added before."""
        rows, method = stretch.rows, self._candidate.horizon_method
        if self._request.parameters and (named := stretch.estimates()):
            self._estimates.append({"origin": self._request.start + rows.start, **named})
        law = self.law = self._law(stretch)
        if law is None:
            for values in (self._result.var, self._result.es, self._result.sigma):
                values[rows.start : rows.stop] = 0.0
        elif method == "simulate":
            self._simulate(stretch, law)
        elif stretch.has_daily_law and self._residuals and law is self._residuals.law:
            for row in rows:
                self._read_off(stretch, stretch.law_ahead(row) or law, range(row, row + 1))
        else:
            self._read_off(stretch, law, rows)
        for served, fallback in stretch.fallbacks:
            self._result.mark(served, fallback)

    def finish(self) -> Forecasts:
        """Give the forecasts in model units, once every day of the period has been added."""
        result = self._result
        if self._deferred is not None:
            rows, shape = np.array([*self._shapes]), np.array([*self._shapes.values()]).T[..., None]
            result.var[rows] = self._deferred.ppf(self._levels[None], shape)
            result.es[rows] = self._deferred.tail_mean(self._levels[None], shape)
            if not np.isnan(self._outcomes[-1]):
                z = (self._outcomes - self._location) / self._scale
                result.pit[rows] = self._deferred.cdf(z[rows, None], shape)[:, 0]
        for values in (result.var, result.es):
            values[:] = self._location[:, None] + self._scale[:, None] * values
        result.parameters = {
            name: np.array([row.get(name, np.nan) for row in self._estimates], float)
            for name in {name: None for row in self._estimates for name in row}
        }
        return settled(result)

    def add_error(self, stretch: Stretch, volatility_error: float | None = None) -> None:
        """Give the finished forecasts the `var_correction` and `var_error` of their last day.

        Args:
            stretch: The last one that was added.
            volatility_error: The standard error that the model's parameters leave in that day's
                volatility, as a share of it, if it is known. No less is allowed for.
        """
        if self._request.horizon > 1 and not can_simulate(self._candidate.model):
            self._result.why_no_error = NO_PATHS
        elif self.law is not None:
            add_error(self._result, stretch, self.law, self._request, volatility_error or 0.0)

    def _law(self, stretch: Stretch) -> Law | None:
        """Ask the estimator for the law of a stretch, or fall back. It is None without any risk."""
        law, own, is_new = self._tail, None, True
        try:
            if isinstance(stretch, Refit):
                self._residuals, own, is_new = stretch._residuals, stretch._fit, stretch._is_new
            elif (z := stretch.standardised()) is None:
                return None
            else:
                self._residuals = self._fit_shape(
                    z, self._residuals.law.fit if self._residuals else None
                )
            if is_new or law is None:
                law = self._tail = self._estimator.law(self._residuals, law)
        except NUMERICAL_FAILURES as error:
            used = "kept the last good tail" if law else "used the model's own distribution"
            self._result.mark(stretch.rows, f"{used}: {error}")
            law = law or (self._residuals.law if self._residuals else STANDARD_NORMAL)
        if stretch.stale and isinstance(law, FittedLaw):
            # A model's own law is the normal one here, whatever distribution was asked for.
            family = (
                (self._candidate.distribution or GAUSSIAN) if law.fit is own else law.distribution
            )
            if family.parameters() and (z := stretch.standardised()) is not None:
                # The status of a new fit with the normal law follows, and gives the cause.
                cause = "" if law.fit is own and is_new else f": {stretch.stale}"
                self._result.mark(stretch.rows, f"used the quantiles of z{cause}")
                return SampleLaw(np.sort(z))
        return law

    def _fit_shape(self, z: Array, previous: Fit | None) -> Residuals:
        """Fit the distribution, if the estimator uses one, to residuals that came without a fit."""
        is_used = "distribution" in self._estimator.uses
        distribution = (self._candidate.distribution if is_used else None) or GAUSSIAN
        fit = distribution.estimate(z, previous)
        if not fit.converged and previous is not None:
            raise FitError(f"the fit of {distribution.name} did not converge")
        return Residuals(
            FittedLaw(distribution, fit), Window(z), (np.zeros(len(z)), np.ones(len(z)))
        )

    def _read_off(self, stretch: Stretch, law: Law, rows: range) -> None:
        """Forecast some of a stretch's rows from the quantiles of the law, with no simulation."""
        result, days, span = self._result, self._request.horizon, slice(rows.start, rows.stop)
        mean, variance = stretch.mean, stretch.variance
        if rows is not stretch.rows:
            own = slice(rows.start - stretch.rows.start, rows.stop - stretch.rows.start)
            mean, variance = mean[own], variance[own]
        sigma = scale = np.sqrt(variance)
        if days > 1:
            mean, spread, notes = stretch.over_horizon(rows)
            sigma = scale = sigma * spread
            if (exact := law.sum_of(days)) is not None:
                law, scale = exact, sigma / math.sqrt(days)
            result.note(*notes, *([] if exact else [SHORTCUT.format(days)]))
        self._location[span], self._scale[span], result.sigma[span] = mean, scale, sigma
        if type(law) is FittedLaw and law.distribution.broadcasts:
            self._deferred = self._deferred or law.distribution
            if law.distribution is self._deferred:
                self._shapes |= dict.fromkeys(rows, law.fit.shape)
                return
        result.var[span] = checked_call(law.ppf, self._levels)
        result.es[span] = checked_call(law.tail_mean, self._levels)
        if not math.isnan(self._outcomes[rows.stop - 1]):
            pit = law.cdf((self._outcomes[span] - mean) / scale)
            result.pit[span] = np.nan if pit is None else pit

    def _simulate(self, stretch: Stretch, law: Law) -> None:
        result, request, sampler = self._result, self._request, service("sampler")
        shocks = sampler.shocks(law, request)
        for row in stretch.rows:
            totals = stretch.simulate(row, shocks)
            if totals is None or not np.isfinite(totals).all():
                self._read_off(stretch, law, range(row, row + 1))
                result.mark([row], "scaled one day's forecast: no finite paths")
                continue
            summary = sampler.summarise(totals, request, self._outcomes[row])
            result.var[row], result.es[row], result.sigma[row], result.pit[row] = summary
            if request.errors:
                result.simulation_error = sampler.errors(totals, request)

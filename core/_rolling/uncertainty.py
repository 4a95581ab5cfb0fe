"""What the interval around the last VaR rests on: a corrected VaR, and its standard error."""

from collections.abc import Sequence

import numpy as np

from .._errors import FitError
from .._spec.base import Array
from .._spec.distribution import Law
from .._spec.driver import Stretch
from .._spec.services import service_if_installed
from .forecasts import NUMERICAL_FAILURES, Forecasts, Request
from .refit import Refit

NO_PATHS = "over a horizon it needs paths, and the model simulated none that are finite"


def add_error(
    forecasts: Forecasts, stretch: Stretch, law: Law, request: Request, least: float
) -> None:
    """Check the forecast of a stretch's last day against the window's standardised residuals."""
    levels, days = np.array(request.levels), request.horizon

    def outcomes(shocks: Array) -> Array:
        if days == 1:
            return stretch.mean[-1] + np.sqrt(stretch.variance[-1]) * shocks[0]
        totals = stretch.simulate(stretch.rows[-1], shocks)
        if totals is None or not np.isfinite(totals).all():
            raise FitError(NO_PATHS)
        return totals

    try:
        z, past = stretch.standardised(), None
        if isinstance(stretch, Refit):
            returns, variance = stretch._residuals._window.targets, stretch._residuals._moments[1]
            past = returns, np.sqrt(variance[: len(returns)]), stretch._refits.history.total
        if (engine := service_if_installed("engine")) is None:
            raise FitError("it needs the estimation engine, which is not installed")
        var, error = engine.corrected_var(z, outcomes, levels, days, least, past)
    except NUMERICAL_FAILURES as failure:
        forecasts.why_no_error = str(failure)
        return
    if (of_law := law.quantile_error(levels)) is not None:
        error = np.maximum(error, forecasts.sigma[-1] * of_law)
    forecasts.var_correction, forecasts.var_error = var - forecasts.var[-1], error
    forecasts.why_no_error = "the window is too short to show an exception at the rarest level"


def pool_errors(combined: Forecasts, components: Sequence[Forecasts]) -> None:
    """Average the components' corrected VaRs, which all estimate the same true one.

    One that is far from the combination has less say. Their errors are taken not to cancel.
    """
    errors = np.array([part.var_error for part in components])
    gaps = np.array([part.var[-1] + part.var_correction for part in components]) - combined.var[-1]
    weights = 1 / (gaps**2 + errors**2)
    weights /= np.nansum(weights, axis=0)
    combined.var_correction = np.nansum(weights * gaps, axis=0)
    variance = np.nansum(weights * (errors**2 + (gaps - combined.var_correction) ** 2), axis=0)
    combined.var_error = np.where(variance > 0, np.sqrt(variance), np.nan)
    combined.why_no_error = components[0].why_no_error

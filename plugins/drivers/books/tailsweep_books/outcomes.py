"""What a portfolio's forecasts are judged by: the outcome of the positions that were forecast."""

import numpy as np

from core.plugin import Array, Asset, Driver, Forecasts, Request, Units

NO_RISK = f"the book {Driver.NO_RISK}"
OFFSET = "the positions offset each other exactly"


def outcomes(portfolio: Asset, request: Request) -> Array:
    """Give what followed each origin. Shares are left alone, whatever was traded afterwards."""
    assert portfolio.book is not None
    if portfolio.measure != "money" or request.horizon == 1:
        return _over_horizon(portfolio, request)
    moves = [m.units.profit(_over_horizon(m, request), 1.0) for m in portfolio.book.members]
    return np.einsum("ij,ji->i", portfolio.book.exposures[request.start : request.stop], moves)


def model_outcomes(portfolio: Asset, request: Request) -> Array:
    return portfolio.units.to_model(outcomes(portfolio, request))


def _over_horizon(series: Asset, request: Request) -> Array:
    days = request.horizon
    padded = np.append(series.returns[request.start :], np.full(days, np.nan))
    return series.units.total(np.array([padded[k : k + request.days] for k in range(days)]))


def without_risk(exposures: Array) -> str:
    """Give the status of a day with no variance. Only one with nothing held goes untested."""
    return OFFSET if exposures.any() else NO_RISK


def to_log_returns(forecasts: Forecasts, units: Units) -> None:
    """Turn simple returns into log returns, so that the amounts in money stay what they were."""
    whole, least = units.sign * units.scale, -1 + 1e-9
    capped = (forecasts.es / whole < least).any(axis=1)
    forecasts.mark(np.flatnonzero(capped), "capped at a loss of 100%")
    growth = np.maximum(1 + forecasts.var[-1] / whole, 1 + least)
    forecasts.var_error = forecasts.var_error / growth
    forecasts.var_correction = forecasts.var_correction / growth
    forecasts.var = whole * np.log1p(np.maximum(forecasts.var / whole, least))
    forecasts.es = whole * np.log1p(np.maximum(forecasts.es / whole, least))

"""Forecast a portfolio from its own returns. A book's past profits are of other sizes of book."""

from dataclasses import replace

import numpy as np

from core.plugin import Array, Asset, Forecasts, Rolling

from .lags import allow_for_lags, lag_factors
from .outcomes import NO_RISK, model_outcomes
from .uncertainty import allow_for_trades


def from_own_returns(portfolio: Asset, rolling: Rolling) -> list[Forecasts]:
    request, series = rolling.request, portfolio
    lags, sizes = lag_factors(portfolio, rolling, of_the_whole=True), np.ones(request.days)
    if portfolio.measure == "money":
        series, sizes = _per_exposure(portfolio)
        sizes = sizes[request.start : request.stop]
    outcomes = model_outcomes(portfolio, request) / np.where(sizes > 0, sizes * lags, 1.0)
    found = rolling.forecast(series, outcomes)
    for forecasts in found:
        forecasts.rescale(sizes)
        allow_for_lags(forecasts, lags)
        forecasts.pit[sizes == 0] = np.nan
        forecasts.mark(np.flatnonzero(sizes == 0), NO_RISK)
        if request.errors and sizes[-1] > 0:
            size = sizes[-1] * series.units.scale / portfolio.units.scale
            allow_for_trades(forecasts, size * series.returns, portfolio, rolling)
    return found


def _per_exposure(portfolio: Asset) -> tuple[Asset, Array]:
    """Give the profit for each unit of gross exposure, and each row's factor that undoes that."""
    assert portfolio.book is not None
    members, exposures = portfolio.book.members, portfolio.book.exposures
    gross = np.abs(exposures).sum(axis=1)
    returns = portfolio.returns / np.where(gross[:-1] > 0, gross[:-1], 1.0)
    held, flat = np.flatnonzero(gross), np.flatnonzero(gross[:-1] == 0)
    if len(held) and len(flat):
        # Zeros would pass for calm, so a day with nothing held takes the latest book's return.
        latest = held[np.maximum(np.searchsorted(held, flat) - 1, 0)]
        moves = np.column_stack([m.units.profit(m.returns[flat], 1.0) for m in members])
        returns[flat] = (exposures[latest] * moves).sum(axis=1) / gross[latest]
    series = replace(portfolio, returns=returns, measure="change", book=None)
    return series, gross * (portfolio.units.scale / series.units.scale)

"""What a portfolio adds to the error of its VaR, beyond that of one series."""

import numpy as np

from core.plugin import Array, Asset, Forecasts, Rolling

from .members import member_moves, window_before

# The error of the volatility, as a share of it, if the positions' risks were to offset in full.
OF_OFFSETS = 0.22
# The share that offsets is held within these: the error levels off at both ends.
LEAST_OFFSET, MOST_OFFSET = 0.35, 0.65
# A portfolio's own past stands for today's positions if it differs by less than this share of it.
SAME_BOOK = 0.35
OTHER_BOOK = (
    "the forecast rests on the past profits of other positions than today's. Choose a dependence, "
    "such as dependence=anchored"
)


def allow_for_offsets(forecasts: Forecasts, portfolio: Asset, rolling: Rolling) -> None:
    """Widen the error by the share of the positions' risk that cancels between them.

    What is left of that risk moves with each member's volatility and with the correlations. The
    portfolio's own standardised residuals show little of the errors in those.
    """
    moves = _positions(portfolio, rolling)
    if gross := moves.std(axis=0).sum():
        offset = 1 - moves.sum(axis=1).std() / gross
        # Up to twice the share counts below the least, so that one position alone adds nothing.
        share = OF_OFFSETS * min(np.clip(offset, LEAST_OFFSET, MOST_OFFSET), 2 * offset)
        depth = forecasts.var[-1] + forecasts.var_correction
        forecasts.var_error = np.hypot(forecasts.var_error, share * depth)


def allow_for_trades(
    forecasts: Forecasts, profits: Array, portfolio: Asset, rolling: Rolling
) -> None:
    """Compare the past `profits`, at today's size, with what today's positions would have made."""
    own = profits[window_before(rolling.request.stop - 1, rolling.candidates[0])]
    replayed, size = _positions(portfolio, rolling).sum(axis=1), np.linalg.norm(own)
    if np.linalg.norm(own - replayed) < SAME_BOOK * size:
        share = np.linalg.norm(replayed) / size - 1
        forecasts.var_error = np.hypot(forecasts.var_error, share * forecasts.var[-1])
    else:
        forecasts.var_error, forecasts.why_no_error = forecasts.var_error * np.nan, OTHER_BOOK


def _positions(portfolio: Asset, rolling: Rolling) -> Array:
    """Give the profit of each of the last origin's positions on each day of its window."""
    assert portfolio.book is not None
    origin = rolling.request.stop - 1
    past = member_moves(portfolio)[window_before(origin, rolling.candidates[0])]
    return past * portfolio.book.exposures[origin]

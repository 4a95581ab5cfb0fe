"""Allow, over a horizon, for members that follow each other a day late, as across time zones."""

import numpy as np

from core.plugin import Array, Asset, Forecasts, Rolling

from .members import member_moves, window_before

NOTE = (
    "Some members follow others a day late, as when their markets close at different hours. The "
    "figures over the horizon allow for that, by a factor of {}."
)
# The allowance comes in gradually between so many standard errors, so that noise moves nothing.
NOISE, CERTAIN = 2.5, 4.5
# Each day is measured against the volatility of so many around it, or one crisis would decide.
NEARBY_DAYS = 41


class Lags:
    """The factor by which lags between members stretch the outcome over a horizon.

    Args:
        portfolio: An asset with a `book`.
        rolling: The candidates and the period.
        of_the_whole: Whether the model is of the portfolio as one series, and not of its members.
    """

    def __init__(self, portfolio: Asset, rolling: Rolling, of_the_whole: bool = False) -> None:
        self._candidate, self._days = rolling.candidates[0], rolling.request.horizon
        # Returns over the whole horizon, and an autoregression of the whole, have the lags in them.
        has_lags = self._candidate.horizon_method == "aggregate" or (
            of_the_whole and bool(getattr(self._candidate.model, "ar", 0))
        )
        self._moves = None if self._days == 1 or has_lags else member_moves(portfolio)

    def factor(self, origin: int, exposures: Array) -> float:
        """Give the factor for positions held at one origin, from the window before it."""
        if self._moves is None or len(held := np.flatnonzero(exposures)) < 2:
            return 1.0
        past = self._moves[window_before(origin, self._candidate), held]
        between = _between_members((past - past.mean(axis=0)) * exposures[held])
        return float(np.sqrt(1 + 2 * between * (1 - 1 / self._days)))


def _between_members(moves: Array) -> float:
    """Give the part of the portfolio's autocorrelation that its members do not have themselves."""
    totals, near = moves.sum(axis=1), np.ones(min(NEARBY_DAYS, len(moves)))
    local = np.sqrt(np.convolve(totals**2, near, "same"))
    if not local.any():
        return 0.0
    moves = moves / np.where(local > 0, local, np.inf)[:, None]
    totals = moves.sum(axis=1)
    whole = totals[1:] * totals[:-1] / (totals @ totals)
    own = np.einsum("ij,ij->i", moves[1:], moves[:-1]) / np.einsum("ij,ij->", moves, moves)
    # It can be no more than the portfolio itself shows.
    found = np.clip((whole - own).sum(), min(whole.sum(), 0.0), max(whole.sum(), 0.0))
    error = max(np.linalg.norm(whole), 1 / np.sqrt(len(moves)))
    trust = np.clip((abs(found) / error - NOISE) / (CERTAIN - NOISE), 0, 1)
    # Near -0.5 a small error would take away nearly all risk, so that side keeps a margin.
    return float(trust * (max(found, -0.5) + error * (found < 0)))


def lag_factors(portfolio: Asset, rolling: Rolling, of_the_whole: bool = False) -> Array:
    """Give the factor of each origin of the period."""
    assert portfolio.book is not None
    lags, exposures = Lags(portfolio, rolling, of_the_whole), portfolio.book.exposures
    origins = range(rolling.request.start, rolling.request.stop)
    return np.array([lags.factor(origin, exposures[origin]) for origin in origins])


def allow_for_lags(forecasts: Forecasts, factors: Array) -> None:
    if (factors != 1).any():
        forecasts.rescale(factors)
        ends = dict.fromkeys(f"{factor:.2f}" for factor in (factors.min(), factors.max()))
        forecasts.note(NOTE.format(" to ".join(ends)))

"""Diebold and Mariano's comparison of each candidate with the winner."""

from dataclasses import dataclass

import numpy as np

from core.plugin import Array, Comparison, hookimpl

_CELLS_AT_ONCE = 500_000


@dataclass(frozen=True)
class DieboldMariano(Comparison):
    """Does each candidate's mean loss differ from the winner's by more than chance?"""

    name = "diebold_mariano"

    def compare(
        self, losses: Array, horizon: int, significance: float, seed: int
    ) -> dict[str, Array]:
        from scipy.special import stdtr

        days, candidates = losses.shape
        # Bartlett weights shrink the correlations that overlap causes, so they reach well past it.
        lags = int(4 * (days / 100) ** (2 / 9)) + 4 * (horizon - 1)
        statistic = np.full(candidates, np.nan)
        if days >= 2 * (lags + 1):
            width = max(_CELLS_AT_ONCE // days, 1)
            for start in range(1, candidates, width):
                block = slice(start, start + width)
                statistic[block] = _statistic(losses[:, block], losses[:, :1], lags)
        # The variance is itself an estimate: noisy, and too small by about this share.
        share = min((lags + 1) / days, 1.0)
        p_value = 2 * stdtr(1.5 / share, -np.abs(statistic) * np.sqrt(1 - share))
        return {"dm_statistic": statistic, "dm_p_value": p_value}


def _statistic(losses: Array, winner: Array, lags: int) -> Array:
    with np.errstate(invalid="ignore"):
        differences = losses - winner
        mean = differences.mean(axis=0)
        # The Newey-West variance is the mean square of moving sums, which takes one pass.
        running = np.pad(differences - mean, ((lags + 1, lags), (0, 0))).cumsum(axis=0)
        sums = running[lags + 1 :] - running[: -lags - 1]
    error = np.sqrt((sums**2).sum(axis=0) / (lags + 1)) / len(losses)
    # Losses that differ only by rounding are the same.
    rounding = max(1e-10 * float(np.abs(winner).mean()), np.finfo(float).tiny)
    return np.where(np.abs(mean) <= rounding, 0.0, mean / np.maximum(error, rounding))


@hookimpl
def tailsweep_backtest() -> type[DieboldMariano]:
    return DieboldMariano

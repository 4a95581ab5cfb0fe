"""Penalised linear quantile regression of returns on realized variance."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from core.plugin import Array, DirectQuantile, InputError, Tails, Window, hookimpl, option

_WEEK, _MONTH = 5, 22


class Estimate(NamedTuple):
    """A row of coefficients for each level, and how the window standardised the regressors."""

    coefficients: Array
    centres: Array
    factors: Array


@dataclass(frozen=True)
class Regression(DirectQuantile):
    """Linear quantile regression of the return on log realized variance and its means."""

    name = "regression"
    needs_engine = True
    needs = ("rv",)
    lookback = _MONTH

    penalty: Literal["l1", "l2"] = option("l1", "The norm of the slopes that is penalised.")
    strength: float = option(0.01, "Weight of that norm against the mean pinball loss.")

    def __post_init__(self) -> None:
        if self.strength < 0:
            raise InputError(f"quantile.strength must be 0 or more, not {self.strength:g}.")

    def estimate(self, window: Window, levels: Array, previous: Estimate | None) -> Estimate:
        from ._solver import solve

        design = _regressors(window, len(window.targets) + 1)[:, :-1]
        centres = design.mean(axis=1, keepdims=True)
        design = design - centres
        spreads = np.sqrt((design * design).mean(axis=1, keepdims=True))
        # Logs are flat if they differ by rounding alone; a jump is so relative to RV.
        floors = np.full_like(spreads, 1e-9)
        floors[3:] *= window.columns["rv"].mean()
        factors = 1 / np.where(spreads > floors, spreads, np.inf)
        starts = None if previous is None else previous.coefficients
        coefficients = solve(
            design * factors, window.targets, levels, self.penalty, self.strength, starts
        )
        return Estimate(coefficients, centres, factors)

    def predict(self, state: Estimate, window: Window, levels: Array, days: int) -> Tails:
        design = (_regressors(window, days) - state.centres) * state.factors
        var = state.coefficients[:, 0] + design.T @ state.coefficients[:, 1:].T
        # Lines that were fitted one by one may cross.
        return Tails(np.sort(var, axis=1)[:, np.argsort(np.argsort(levels))])


def _regressors(window: Window, days: int) -> Array:
    """Shaped (regressors, days), for the window's last `days - 1` days and the day after."""
    rv = window.columns["rv"]
    log_rv = np.log(rv[-(days + _MONTH - 1) :])
    sums = np.concatenate(([0.0], log_rv.cumsum()))
    rows = [log_rv[-days:]]
    rows += [(sums[_MONTH:] - sums[_MONTH - span : -span]) / span for span in (_WEEK, _MONTH)]
    if "bv" in window.columns:
        rows.append(np.maximum(rv[-days:] - window.columns["bv"][-days:], 0.0))
    return np.array(rows)


@hookimpl
def tailsweep_quantile() -> type[Regression]:
    return Regression

"""Heterogeneous autoregression of log realized variance."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from core.plugin import (
    Array,
    Distribution,
    Fit,
    FitError,
    InputError,
    Model,
    Window,
    calibrate,
    hookimpl,
    option,
)

from ._paths import simulate_returns
from ._regression import Regressors, State, fitted_root_rv, loops, ridge_regression


@dataclass(frozen=True)
class Har(Model):
    """Log realized variance regressed on its daily, weekly and monthly means.

    `Fit.params` holds the intercept, the slopes and, with `calibrate`, the location and scale.
    """

    name = "har"
    needs_engine = True
    depends_on_distribution = False
    grid = {"weekly": (5, 10), "monthly": (22, 63), "jump": (False, True)}

    weekly: int = option(5, "Days in the shorter mean of log RV.")
    monthly: int = option(22, "Days in the longer mean of log RV.")
    jump: bool = option(False, "Add the jump term max(RV - BV, 0); needs bipower variation.")
    leverage: bool = option(False, "Add the day's, week's and month's losses, over sqrt(RV).")
    exogenous: tuple[str, ...] = option((), "Columns of the data to add, known at each close.")
    ridge: float = option(0.001, "Weight of the squared slopes against the sum of squared errors.")
    calibrate: bool = option(True, "Estimate a location and scale of returns over sqrt(RV).")

    def __post_init__(self) -> None:
        if not 1 <= self.weekly <= self.monthly:
            raise InputError(
                f"model.weekly must be at least 1 and at most model.monthly ({self.monthly}), "
                f"not {self.weekly}."
            )
        if self.ridge < 0:
            raise InputError(f"model.ridge must be 0 or more, not {self.ridge:g}.")
        if len(set(self.exogenous)) < len(self.exogenous):
            raise InputError("model.exogenous names a column twice. List each once.")

    @property
    def needs(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(("rv", *(("bv",) if self.jump else ()), *self.exogenous)))

    @property
    def lookback(self) -> int:
        return self.monthly

    @cached_property
    def _regressors(self) -> Regressors:
        return Regressors((1, self.weekly, self.monthly), self.jump, self.leverage, self.exogenous)

    def estimate(self, window: Window, distribution: Distribution, previous: Fit | None) -> Fit:
        design, log_rv = self._regressors.of(window)
        if len(log_rv) <= len(design) + 1:
            raise FitError(f"{len(log_rv)} days are too few for har; raise window")
        factors = self._regressors.standardise(design)
        coefficients = ridge_regression(design, self.ridge)
        ratio, root_rv = np.array(window.targets, dtype=float), np.empty(len(log_rv) + 1)
        total_log_rv = loops().divide_by_root_rv(coefficients, design, ratio, root_rv)
        warm = previous.warm if previous else None
        law = (
            calibrate(ratio, distribution, warm)
            if self.calibrate
            else distribution.estimate(ratio, warm)
        )
        params = np.concatenate((coefficients, law.params)) if self.calibrate else coefficients
        # Least squares leaves the fitted values with the same sum as the targets.
        loglik, moments = law.loglik - 0.5 * total_log_rv, self._moments(params, root_rv)
        return Fit(params, law.shape, loglik, State(factors, params), law, law.converged, moments)

    def filter(self, fit: Fit, window: Window) -> tuple[Array, Array]:
        design, _ = self._design(fit, window)
        return self._moments(fit.params, fitted_root_rv(fit.params, design))

    def describe(self, fit: Fit) -> dict[str, float]:
        names = ["intercept", *self._regressors.names]
        names += ["location", "scale"] if self.calibrate else []
        return dict(zip(names, fit.params.tolist(), strict=True))

    def scores(self, fit: Fit, window: Window, distribution: Distribution) -> Array:
        design, log_rv = self._design(fit, window)
        root_rv, design = fitted_root_rv(fit.params, design)[:-1], design[:, :-1]
        slopes = fit.params[1 : len(design) + 1]
        errors = log_rv - fit.params[0] - slopes @ design
        rows = [errors, design * errors - (self.ridge / len(errors)) * slopes[:, None]]

        location, scale = self._calibration(fit.params)
        z = (window.targets / root_rv - location) / scale
        in_z, in_shape = -z, np.empty((0, len(z)))
        if distribution.joint:
            _, in_z, in_shape = distribution.derivatives(z, fit.shape)
        if self.calibrate:
            rows += [-in_z / scale, -(1 + z * in_z) / scale]
        return np.vstack((*rows, in_shape))

    def simulate(self, fit: Fit, window: Window, shocks: Array) -> Array:
        return simulate_returns(self._regressors, fit, self._calibration, window, shocks)

    def _design(self, fit: Fit, window: Window) -> tuple[Array, Array]:
        design, log_rv = self._regressors.of(window)
        design *= fit.state.factors[:, None]
        return design, log_rv

    def _calibration(self, params: Array) -> tuple[float, float]:
        return (params.item(-2), params.item(-1)) if self.calibrate else (0.0, 1.0)

    def _moments(self, params: Array, root_rv: Array) -> tuple[Array, Array]:
        """It turns `root_rv` into the variance."""
        mean = np.empty(root_rv.size)
        loops().fill_moments(*self._calibration(params), root_rv, mean)
        return mean, root_rv


@hookimpl
def tailsweep_model() -> type[Har]:
    return Har

"""The log-linear realized GARCH(1,1) model."""

import math
from dataclasses import dataclass
from functools import cache, partial
from types import ModuleType
from typing import NamedTuple

import numpy as np

from core.plugin import (
    Array,
    Distribution,
    Fit,
    FitError,
    Model,
    Parameter,
    Window,
    hookimpl,
    maximise,
)

# Of returns and RV measured in the window's units, so that none depends on the data's scale.
_PARAMETERS = (
    Parameter("mu", 0.0, -10, 10),
    Parameter("omega", 0.0, -10, 10),
    Parameter("beta", 0.55, 0, 0.999),
    Parameter("gamma", 0.4, 0, 2),
    Parameter("xi", 0.0, -20, 20),
    Parameter("phi", 1.0, 0, 5),
    Parameter("tau1", -0.05, -2, 2),
    Parameter("tau2", 0.05, -2, 2),
    Parameter("sigma_u", 0.5, 0.01, 10),
)
_OTHER_STARTS = ((0.0, 0.0, 0.9, 0.08),)
_OPENING_DAYS = 10


@cache
def _loops() -> ModuleType:
    from . import _kernels

    return _kernels


class Units(NamedTuple):
    """What the estimation window fixes."""

    returns: float
    """The standard deviation of a typical day."""
    log_rv: float
    """The mean of log RV."""
    start: float
    """The first day's log variance, in these units."""

    @classmethod
    def of(cls, window: Window) -> "Units":
        rv, days = window.columns["rv"][window.lookback :], len(window.targets)
        centred = window.targets - window.targets.sum() / days
        variance = centred @ centred / days
        if not math.sqrt(variance) > 1e-10 * abs(window.targets[0]):
            raise FitError("the returns of the window are constant")
        log_rv = np.log(rv)
        centre = float(log_rv.sum()) / days
        typical = math.sqrt(variance * math.exp(centre) * days / rv.sum())
        return cls(typical, centre, float(log_rv[:_OPENING_DAYS].sum()) / _OPENING_DAYS - centre)

    def measure(self, window: Window) -> "Data":
        rv = window.columns["rv"][window.lookback :]
        return Data(window.targets / self.returns, np.log(rv) - self.log_rv, self.start)


class Data(NamedTuple):
    """The target days, and the first one's log variance, in the window's units."""

    returns: Array
    log_rv: Array
    start: float


class State(NamedTuple):
    units: Units
    estimates: Array
    """The parameters as fitted. Residuals come from these even when `Fit.params` is moved to
    measure uncertainty, so that a simulated path changes smoothly."""


@dataclass(frozen=True)
class RealizedGarch(Model):
    """Realized GARCH: log variance follows log RV, and an equation ties RV back to the variance."""

    name = "realized_garch"
    needs_engine = True
    needs = ("rv",)

    def estimate(self, window: Window, distribution: Distribution, previous: Fit | None) -> Fit:
        days, count = len(window.targets), len(_PARAMETERS)
        if days <= count:
            raise FitError(f"{days} days are too few for {self.name}")
        units = Units.of(window)
        data = units.measure(window)
        last_peak, last_law = previous.warm if previous else (None, None)
        peak = maximise(
            partial(_terms, data, distribution),
            (*_PARAMETERS, *(distribution.parameters() if distribution.joint else ())),
            last_peak,
            other_starts=_OTHER_STARTS,
        )
        params, shape = peak.params[:count], peak.params[count:]
        log_variance, z, _, _ = _filter(params, data)
        if distribution.joint:
            law = Fit(np.empty(0), shape, distribution.likelihood(z, shape)[0])
        else:
            law = distribution.estimate(z, last_law)
        # Of the returns alone, so that it compares with that of other models.
        loglik = law.loglik - 0.5 * log_variance[:-1].sum() - days * math.log(units.returns)
        converged = peak.converged and law.converged
        fit = Fit(params, law.shape, loglik, State(units, params), (peak, law), converged)
        fit.moments = _moments(fit, log_variance)
        return fit

    def filter(self, fit: Fit, window: Window) -> tuple[Array, Array]:
        return _moments(fit, _filter(fit.params, fit.state.units.measure(window))[0])

    def describe(self, fit: Fit) -> dict[str, float]:
        values = dict(zip((p.name for p in _PARAMETERS), fit.params.tolist(), strict=True))
        log_variance, log_rv = 2 * math.log(fit.state.units.returns), fit.state.units.log_rv
        values["mu"] *= fit.state.units.returns
        values["omega"] += (1 - values["beta"]) * log_variance - values["gamma"] * log_rv
        values["xi"] += log_rv - values["phi"] * log_variance
        return values

    def scores(self, fit: Fit, window: Window, distribution: Distribution) -> Array:
        x = np.concatenate((fit.params, fit.shape if distribution.joint else ()))
        return _terms(fit.state.units.measure(window), distribution, x)[1]

    def simulate(self, fit: Fit, window: Window, shocks: Array) -> Array:
        """Each shock takes the surprise in log RV of the window's day with the nearest z."""
        units, estimates = fit.state
        data = units.measure(window)
        log_variance, z, _, _ = _filter(estimates, data)
        order = np.argsort(z, kind="stable")
        borders = (z[order[1:]] + z[order[:-1]]) / 2
        surprises = data.log_rv - estimates[4] - estimates[5] * log_variance[:-1]

        mu, omega, beta, gamma, xi, phi = fit.params[:6]
        news = omega + gamma * (xi + surprises[order])
        future = np.full(shocks.shape, _filter(fit.params, data)[0][-1])
        for day in range(1, len(shocks)):
            twins = np.searchsorted(borders, shocks[day - 1])
            future[day] = (beta + gamma * phi) * future[day - 1] + news[twins]
        return units.returns * (mu + np.exp(0.5 * future) * shocks)


def _filter(x: Array, data: Data) -> tuple[Array, Array, Array, Array]:
    """Log variance (n + 1), z and 1 / s (n), and the first's slopes in omega, beta and gamma."""
    path = np.empty((6, len(data.returns) + 1))
    _loops().recursion(x, data.start, data.returns, data.log_rv, path)
    return path[0], path[5, :-1], path[4, :-1], path[1:4]


def _terms(data: Data, distribution: Distribution, x: Array) -> tuple[Array, Array]:
    """Each day's joint log-likelihood of the return and of RV, less a constant, and its slopes."""
    count = len(_PARAMETERS)
    log_variance, z, precision, slopes = _filter(x, data)
    scores = np.empty((len(x), len(z)))
    if distribution.joint:
        density, in_z, scores[count:] = distribution.derivatives(z, x[count:])
    else:
        density, in_z = -0.5 * z * z, -z
    terms = np.array(density, dtype=float)
    _loops().add_measurement(
        x, data.log_rv, log_variance, slopes, precision, z, in_z, terms, scores
    )
    return terms, scores


def _moments(fit: Fit, log_variance: Array) -> tuple[Array, Array]:
    unit = fit.state.units.returns
    return np.full(len(log_variance), unit * fit.params[0]), unit**2 * np.exp(log_variance)


@hookimpl
def tailsweep_model() -> type[RealizedGarch]:
    return RealizedGarch

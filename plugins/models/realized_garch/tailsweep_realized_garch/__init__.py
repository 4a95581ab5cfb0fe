"""The log-linear realized GARCH(1,1) model."""

import math
from dataclasses import dataclass
from functools import partial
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
        rv, variance = window.columns["rv"][window.lookback :], window.targets.var()
        if not math.sqrt(variance) > 1e-10 * abs(window.targets[0]):
            raise FitError("the returns of the window are constant")
        log_rv = np.log(rv)
        centre = float(log_rv.mean())
        typical = math.sqrt(variance * math.exp(centre) / rv.mean())
        return cls(typical, centre, float(log_rv[:_OPENING_DAYS].mean()) - centre)

    def measure(self, window: Window) -> tuple[Array, Array]:
        """The target days' returns and log RV."""
        rv = window.columns["rv"][window.lookback :]
        return window.targets / self.returns, np.log(rv) - self.log_rv


@dataclass(frozen=True)
class RealizedGarch(Model):
    """Realized GARCH: log variance follows log RV, and an equation ties RV back to the variance."""

    name = "realized_garch"
    needs = ("rv",)

    def estimate(self, window: Window, distribution: Distribution, previous: Fit | None) -> Fit:
        days, count = len(window.targets), len(_PARAMETERS)
        if days <= count:
            raise FitError(f"{days} days are too few for {self.name}")
        units = Units.of(window)
        returns, log_rv = units.measure(window)
        last_peak, last_law = previous.warm if previous else (None, None)
        peak = maximise(
            partial(_terms, returns, log_rv, units.start, distribution),
            (*_PARAMETERS, *(distribution.parameters() if distribution.joint else ())),
            last_peak,
            other_starts=_OTHER_STARTS,
        )
        params, shape = peak.params[:count], peak.params[count:]
        log_variance, z, _ = _filter(params, returns, log_rv, units.start)
        if distribution.joint:
            law = Fit(np.empty(0), shape, float(distribution.logpdf(z, shape).sum()))
        else:
            law = distribution.estimate(z, last_law)
        # Of the returns alone, so that it compares with that of other models.
        loglik = law.loglik - 0.5 * log_variance[:-1].sum() - days * math.log(units.returns)
        fit = Fit(params, law.shape, loglik, units, (peak, law), peak.converged and law.converged)
        fit.moments = _moments(fit, log_variance)
        return fit

    def filter(self, fit: Fit, window: Window) -> tuple[Array, Array]:
        return _moments(fit, _filter(fit.params, *fit.state.measure(window), fit.state.start)[0])

    def describe(self, fit: Fit) -> dict[str, float]:
        values = dict(zip((p.name for p in _PARAMETERS), fit.params.tolist(), strict=True))
        log_variance, log_rv = 2 * math.log(fit.state.returns), fit.state.log_rv
        values["mu"] *= fit.state.returns
        values["omega"] += (1 - values["beta"]) * log_variance - values["gamma"] * log_rv
        values["xi"] += log_rv - values["phi"] * log_variance
        return values

    def scores(self, fit: Fit, window: Window, distribution: Distribution) -> Array:
        x = np.concatenate((fit.params, fit.shape if distribution.joint else ()))
        return _terms(*fit.state.measure(window), fit.state.start, distribution, x)[1]

    def simulate(self, fit: Fit, window: Window, shocks: Array) -> Array:
        """Each shock takes the surprise in log RV of the window's day with the nearest z."""
        mu, omega, beta, gamma, _, phi = fit.params[:6]
        returns, log_rv = fit.state.measure(window)
        log_variance, z, _ = _filter(fit.params, returns, log_rv, fit.state.start)
        order = np.argsort(z, kind="stable")
        borders = (z[order[1:]] + z[order[:-1]]) / 2
        news = omega + gamma * (log_rv - phi * log_variance[:-1])[order]
        future = np.full(shocks.shape, log_variance[-1])
        for day in range(1, len(shocks)):
            twins = np.searchsorted(borders, shocks[day - 1])
            future[day] = (beta + gamma * phi) * future[day - 1] + news[twins]
        return fit.state.returns * (mu + np.exp(0.5 * future) * shocks)


def _filter(x: Array, returns: Array, log_rv: Array, start: float) -> tuple[Array, Array, Array]:
    """Log variance (n + 1), z (n), and the former's slopes in omega, beta and gamma (3, n + 1)."""
    from ._kernels import recursion

    path = np.empty((4, len(returns) + 1))
    recursion(x[1], x[2], x[3], start, log_rv, path)
    return path[0], (returns - x[0]) * np.exp(-0.5 * path[0, :-1]), path[1:]


def _terms(
    returns: Array, log_rv: Array, start: float, distribution: Distribution, x: Array
) -> tuple[Array, Array]:
    """Each day's joint log-likelihood of the return and of RV, less a constant, and its slopes."""
    from ._kernels import add_measurement

    count = len(_PARAMETERS)
    log_variance, z, slopes = _filter(x, returns, log_rv, start)
    scores = np.empty((len(x), len(z)))
    if distribution.joint:
        density, in_z, scores[count:] = distribution.derivatives(z, x[count:])
    else:
        density, in_z = -0.5 * z * z, -z
    terms = density - (0.5 * log_variance[:-1] + math.log(x[count - 1]))
    precision = np.exp(-0.5 * log_variance[:-1])
    add_measurement(x, log_rv, log_variance, slopes, precision, z, in_z, terms, scores)
    return terms, scores


def _moments(fit: Fit, log_variance: Array) -> tuple[Array, Array]:
    unit = fit.state.returns
    return np.full(len(log_variance), unit * fit.params[0]), unit**2 * np.exp(log_variance)


@hookimpl
def tailsweep_model() -> type[RealizedGarch]:
    return RealizedGarch

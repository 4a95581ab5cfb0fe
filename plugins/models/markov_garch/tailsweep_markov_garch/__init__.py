"""Markov-switching GARCH (Haas, Mittnik and Paolella): two variances that run side by side."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from core.plugin import (
    Array,
    Distribution,
    Fit,
    FitError,
    InputError,
    Law,
    Model,
    Parameter,
    Window,
    hookimpl,
    maximise,
)

from ._mixture import ScaleMixture

# mu and the omegas are relative to the window's standard deviation and variance.
PARAMETERS = (
    Parameter("mu", 0.0, -1.0, 1.0),
    Parameter("omega1", 0.01, 1e-5, 5.0),
    Parameter("alpha1", 0.04, 0.0, 1.0),
    Parameter("beta1", 0.92, 0.0, 1.0),
    Parameter("omega2", 0.15, 1e-5, 20.0),
    Parameter("alpha2", 0.12, 0.0, 1.0),
    Parameter("beta2", 0.8, 0.0, 1.0),
    Parameter("stay1", 0.97, 0.01, 0.999),
    Parameter("stay2", 0.9, 0.01, 0.999),
)
_STATIONARY = (((0, 0, 1, 1), 0.9999), ((0, 0, 0, 0, 0, 1, 1), 0.9999))
# Short-lived regimes, which act as a fat tail, often have a peak of their own.
_OTHER_STARTS = ((0.0, 0.005, 0.05, 0.9, 0.2, 0.15, 0.8, 0.7, 0.3),)


class State(NamedTuple):
    deviation: float
    distribution: Distribution


class Filtered(NamedTuple):
    """In units of the window's standard deviation."""

    variances: Array
    """The variance of each regime, shaped (2, days + 1)."""
    chances: Array
    """The probability of each regime given the days before, in the same shape."""
    loglik: Array


@dataclass(frozen=True)
class MarkovGarch(Model):
    """Two GARCH regimes under a Markov chain; each day's law is a mixture of the two."""

    name = "markov_garch"
    needs_engine = True
    in_default_sweep = False

    def estimate(self, window: Window, distribution: Distribution, previous: Fit | None) -> Fit:
        if not distribution.joint:
            raise InputError(
                "markov_garch needs a law that is fitted together with it, and "
                f"{distribution.name} is fitted afterwards. Use another, such as distribution=t."
            )
        state = State(float(np.std(window.targets)), distribution)
        if state.deviation == 0:
            raise FitError("the returns of the window are constant")
        found = maximise(
            lambda x: filter_regimes(x, window, state).loglik,
            [*PARAMETERS, *distribution.parameters()],
            previous,
            constraints=_STATIONARY,
            other_starts=_OTHER_STARTS,
        )
        params, shape = np.split(found.params, [len(PARAMETERS)])
        loglik = found.loglik - len(window.targets) * math.log(state.deviation)
        return Fit(params, shape, loglik, state, found.warm, found.converged)

    def _filtered(self, fit: Fit, window: Window) -> Filtered:
        return filter_regimes(np.concatenate([fit.params, fit.shape]), window, fit.state)

    def filter(self, fit: Fit, window: Window) -> tuple[Array, Array]:
        found, deviation = self._filtered(fit, window), fit.state.deviation
        variance = (found.chances * found.variances).sum(axis=0) * deviation**2
        return np.full(len(variance), fit.params[0] * deviation), variance

    def law_ahead(self, fit: Fit, window: Window) -> Law:
        found = self._filtered(fit, window)
        chances, variances = found.chances[:, -1], found.variances[:, -1]
        scales = np.sqrt(variances / (chances @ variances))
        return ScaleMixture(fit.state.distribution, fit.shape, chances, scales)

    def describe(self, fit: Fit) -> dict[str, float]:
        named = {p.name: float(value) for p, value in zip(PARAMETERS, fit.params, strict=True)}
        for name, power in (("mu", 1), ("omega1", 2), ("omega2", 2)):
            named[name] *= fit.state.deviation**power
        return named


def filter_regimes(x: Array, window: Window, state: State) -> Filtered:
    from ._recursions import garch_variances, hamilton_filter

    errors, shape = window.targets / state.deviation - x[0], x[len(PARAMETERS) :]
    variances = np.array([garch_variances(errors**2, *x[first : first + 3]) for first in (1, 4)])
    sigmas = np.sqrt(variances[:, :-1])
    z = (errors / sigmas).ravel()
    log_densities = state.distribution.logpdf(z, shape).reshape(sigmas.shape) - np.log(sigmas)
    return Filtered(variances, *hamilton_filter(log_densities, x[7], x[8]))


@hookimpl
def tailsweep_model() -> type[MarkovGarch]:
    return MarkovGarch

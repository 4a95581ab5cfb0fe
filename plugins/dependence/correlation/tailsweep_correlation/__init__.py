"""Correlations that follow Q(t+1) = (1 - a - b) target + a z(t) z(t)' + b Q(t)."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from core.plugin import Array, Dependence, Fit, InputError, hookimpl, option

TAILSWEEP_API = 2


class State(NamedTuple):
    target: Array
    """The mean of z z' over the estimation window, at which Q starts."""
    a: float = 0.0
    b: float = 0.0
    fit: Fit | None = None


@dataclass(frozen=True)
class _Recursion(Dependence):
    def correlate(self, state: State, z: Array, weights: Array) -> Array:
        if state.a == 0:
            return weights @ correlations_of(state.target)
        from ._kernels import correlate

        result = np.empty(weights.shape)
        correlate(_writable(z), state.target, state.a, state.b, _writable(weights), result)
        return result


@dataclass(frozen=True)
class Ccc(_Recursion):
    """Constant conditional correlation: that of the window's standardised residuals."""

    name = "ccc"

    def estimate(self, z: Array, previous: State | None) -> State:
        return State(_target(z))


@dataclass(frozen=True)
class Ewma(_Recursion):
    """Exponentially weighted correlations of the standardised residuals, with a fixed decay."""

    name = "ewma"
    needs_engine = True
    grid = {"decay": (0.97, 0.99)}

    decay: float = option(0.97, "Weight of yesterday's covariances in today's.")

    def __post_init__(self) -> None:
        if not 0 < self.decay < 1:
            raise InputError(
                f"dependence.decay must be between 0 and 1, such as 0.97, not {self.decay:g}."
            )

    def estimate(self, z: Array, previous: State | None) -> State:
        return State(_target(z), 1 - self.decay, self.decay)


@dataclass(frozen=True)
class Dcc(_Recursion):
    """Dynamic conditional correlation: it follows recent days, and reverts to the window's."""

    name = "dcc"
    needs_engine = True

    likelihood: Literal["full", "composite"] | None = option(
        None, "Of all members at once, or summed over pairs; null is full up to 5 members."
    )
    a: float | None = option(None, "Weight of yesterday's residuals; null estimates a and b.")
    b: float | None = option(None, "Weight of yesterday's covariances.")

    def __post_init__(self) -> None:
        if self.a is None and self.b is None:
            return
        if self.a is None or self.b is None or min(self.a, self.b) < 0 or self.a + self.b >= 1:
            raise InputError(
                "Give both dependence.a and dependence.b, not negative and with a sum below 1, "
                "such as 0.012 and 0.985; or neither, to estimate them."
            )

    def estimate(self, z: Array, previous: State | None) -> State:
        target = _target(z)
        if self.a is not None and self.b is not None:
            return State(target, self.a, self.b)
        from ._estimation import fit_weights

        fit = fit_weights(z, target, self.likelihood, previous and previous.fit)
        if fit is None:
            return State(target)
        a, b = fit.params.tolist()
        return State(target, a, b, fit)

    def describe(self, state: State) -> dict[str, float]:
        return {"dcc_a": state.a, "dcc_b": state.b}


def correlations_of(covariances: Array) -> Array:
    deviations = np.sqrt(np.diag(covariances))
    return covariances / np.outer(deviations, deviations)


def _target(z: Array) -> Array:
    target = z.T @ z / len(z)
    # A member that never moved is taken to be independent of the others.
    still = np.flatnonzero(np.diag(target) == 0)
    target[still, still] = 1.0
    return target


def _writable(values: Array) -> Array:
    """A copy, so that every kind of array shares one compiled version."""
    return np.array(values, dtype=float, order="C")


@hookimpl
def tailsweep_dependence() -> list[type[Dependence]]:
    return [Ccc, Dcc, Ewma]

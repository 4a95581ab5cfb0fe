"""The data that the checks run on, and stand-ins for the methods around the one under test."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from .._spec.base import Array, Fit, Parameter, Window
from .._spec.distribution import Distribution, Law
from .._spec.evaluation import Sample
from .._spec.model import Model
from .._spec.quantile import ResidualQuantile, Residuals

WINDOW = 400
DAYS = 40
# Far apart, as separately fitted quantiles may cross by chance at close levels.
LEVELS = (0.01, 0.05, 0.25)
FREEDOM = np.array([7.0])
REALIZED = ("rv", "bv")


@dataclass(frozen=True)
class Student(Distribution):
    name = "kit_student"

    def parameters(self) -> Sequence[Parameter]:
        return [Parameter("nu", 8.0, 2.5, 100.0)]

    def logpdf(self, z: Array, shape: Array) -> Array:
        nu = shape[0]
        constant = special.betaln(0.5, nu / 2) + 0.5 * np.log(nu - 2)
        return -constant - (nu + 1) / 2 * np.log1p(z * z / (nu - 2))

    def cdf(self, z: Array, shape: Array) -> Array:
        return special.stdtr(shape[0], z / np.sqrt(1 - 2 / shape[0]))

    def ppf(self, p: Array, shape: Array) -> Array:
        return special.stdtrit(shape[0], p) * np.sqrt(1 - 2 / shape[0])


STUDENT = Student()


@dataclass(frozen=True)
class MovingVariance(Model):
    name = "kit_moving_variance"
    lookback = 30

    def estimate(self, window: Window, distribution: Distribution, previous: Fit | None) -> Fit:
        sigma = np.sqrt(self._variance(window)[:-1])
        return distribution.estimate(window.targets / sigma, previous)

    def filter(self, fit: Fit, window: Window) -> tuple[Array, Array]:
        variance = self._variance(window)
        return np.zeros(len(variance)), variance

    def describe(self, fit: Fit) -> dict[str, float]:
        return {}

    def _variance(self, window: Window) -> Array:
        return np.convolve(window.returns**2, np.full(self.lookback, 1 / self.lookback), "valid")


@dataclass(frozen=True)
class OwnLaw(ResidualQuantile):
    name = "kit_own_law"
    uses = ("model", "distribution")

    def law(self, residuals: Residuals, previous: Law | None) -> Law:
        return residuals.law


@cache
def market(days: int, seed: int = 0) -> tuple[Array, Array]:
    """Percent returns with clustered volatility, leverage and fat tails; and their true sigma."""
    z = np.random.default_rng(seed).standard_t(FREEDOM[0], days) * np.sqrt(1 - 2 / FREEDOM[0])
    variance = [1.5]
    for shock in z[:-1].tolist():
        variance.append(0.09 + variance[-1] * (0.84 + (0.15 if shock < 0 else 0.05) * shock**2))
    sigma = np.sqrt(variance)
    return frozen(sigma * z), frozen(sigma)


def history(days: int, needs: Collection[str], lookback: int, scale: float = 1.0) -> Window:
    """With only the columns that the driver would hand over."""
    returns, sigma = market(days)
    rng = np.random.default_rng(1)
    smooth = (scale * sigma) ** 2 * rng.lognormal(-0.1, 0.3, days)
    realized = {"bv": smooth, "rv": smooth * (1 + rng.exponential(0.08, days))}
    columns = {
        name: realized[name] if name in REALIZED else 15 * sigma * rng.lognormal(0, 0.1, days)
        for name in sorted({*needs, *(REALIZED if "rv" in needs else ())})
    }
    columns = {name: frozen(values) for name, values in columns.items()}
    return Window(frozen(scale * returns), columns, lookback, dates(days))


def bars(days: int, scale: float) -> Array:
    """Opens, highs and lows as multiples of the close, and volumes."""
    up, down, share, volume = np.random.default_rng(4).uniform(0.1, 1, (4, days))
    logs = np.column_stack([share * (up + down) - down, up, -down]) * scale / 100
    return frozen(np.column_stack([np.exp(logs), 1e6 * volume]))


def dates(days: int) -> NDArray[Any]:
    return np.busday_offset(np.datetime64("2001-01-01"), np.arange(days)).astype("datetime64[ns]")


def cut(window: Window, first: int, stop: int) -> Window:
    columns = {name: values[first:stop] for name, values in window.columns.items()}
    assert window.dates is not None
    return Window(window.returns[first:stop], columns, window.lookback, window.dates[first:stop])


def changed_from(values: Array, row: int, factor: float) -> Array:
    return frozen(np.concatenate([values[:row], factor * values[row:]]))


def forecasts(days: int, level: float, seed: int = 0, scale: float = 1.0) -> Sample:
    """Correct forecasts of decimal returns."""
    returns, sigma = (frozen(values * scale / 100) for values in market(days, seed))
    p = np.array([level])
    return Sample(
        level,
        returns,
        var=frozen(sigma * STUDENT.ppf(p, FREEDOM)),
        es=frozen(sigma * STUDENT.tail_mean(p, FREEDOM)),
        sigma=sigma,
        pit=frozen(STUDENT.cdf(returns / sigma, FREEDOM)),
        dates=np.datetime64("2001-01-01", "ns") + np.arange(days).astype("timedelta64[D]"),
    )


def frozen(values: Array) -> Array:
    """Read-only, as in real use; compiled code then needs no second version."""
    values.flags.writeable = False
    return values

"""What the rolling driver is asked for, and what it gives."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._errors import FitError, InputError
from .._spec import faults
from .._spec.base import Array
from .._spec.units import Units

OK = "ok"
# What a numerical method may raise on an awkward window; anything else is a fault in the plugin.
NUMERICAL_FAILURES = (FitError, ArithmeticError, np.linalg.LinAlgError)


@dataclass(frozen=True)
class Request:
    """A period to forecast. An origin is the row of the first day that a forecast covers."""

    start: int
    """The first origin."""
    stop: int
    """The row after the last origin."""
    levels: tuple[float, ...]
    """The tail probabilities, in ascending order."""
    horizon: int = 1
    paths: int = 10_000
    seed: int = 0
    parameters: bool = False
    """Whether to record the estimates of each refit."""
    errors: bool = False
    """Whether to give the standard error of the last VaR, and the `details` that explain it."""

    @property
    def days(self) -> int:
        """Give the number of origins."""
        return self.stop - self.start


@dataclass
class Forecasts:
    """A row of forecasts for each origin. NaN marks what is not given.

    They are in model units inside the driver, and in the series' own units once they leave it.
    """

    var: Array
    """The VaR, shaped (origins, levels)."""
    es: Array
    """The ES, shaped (origins, levels)."""
    sigma: Array
    """The standard deviation of each outcome."""
    pit: Array
    """The forecast probability of an outcome below the one that came."""
    var_error: Array
    """The standard error of the last VaR at each level, once `var_correction` is added to it."""
    status: list[str]
    """For each origin, "ok" or the fallbacks that it needed."""
    notes: list[str] = field(default_factory=list)
    parameters: dict[str, Array] = field(default_factory=dict)
    """The estimates as equally long columns, with the row of each refit under "origin"."""
    details: dict[str, Array] = field(default_factory=dict)
    """Whatever a `Driver` needs for its tables. A combination of forecasts has those of each of its
    components, with the component's number and a slash before their names."""
    simulation_error: Array = field(default_factory=lambda: np.empty(0))
    """The standard errors that simulation leaves in the last VaR and ES, as shares of them. It is
    shaped (2, levels), or empty."""
    var_correction: Array = field(default_factory=lambda: np.zeros(1))
    """What the window's standardised residuals suggest adding to the last VaR at each level. It
    moves only the interval."""
    why_no_error: str = "the method has no standardised residuals to check its forecast against"
    """The reason for any NaN in `var_error`, which leaves that level without an interval."""

    @classmethod
    def blank(cls, request: Request) -> "Forecasts":
        """Make the rows for a `request`, with nothing in them yet."""
        days, levels = request.days, len(request.levels)
        shapes = [(days, levels), (days, levels), days, days, levels]
        var, es, sigma, pit, var_error = (np.full(shape, np.nan) for shape in shapes)
        return cls(var, es, sigma, pit, var_error, [OK] * days)

    def mark(self, rows: Iterable[int], status: str) -> None:
        """Add the phrase `status`, which names a fallback, to each of the `rows`."""
        for row in rows:
            earlier = self.status[row]
            if status not in earlier:
                self.status[row] = status if earlier == OK else f"{earlier}; {status}"

    def note(self, *notes: str) -> None:
        """Add those of the `notes` that it does not have yet."""
        self.notes = list(dict.fromkeys([*self.notes, *notes]))

    def take_error(self, other: "Forecasts") -> None:
        """Take over all that an `other`, whose last origin is the same, says of its errors."""
        for name in ("var_error", "var_correction", "why_no_error", "simulation_error"):
            setattr(self, name, getattr(other, name))

    def rescale(self, factors: float | Array) -> None:
        """Multiply the forecasts by one number, or by one of the `factors` for each origin."""
        by_row = np.broadcast_to(factors, self.sigma.shape)
        self.var, self.es = self.var * by_row[:, None], self.es * by_row[:, None]
        self.sigma, self.var_error = self.sigma * by_row, self.var_error * by_row[-1]
        self.var_correction = self.var_correction * by_row[-1]


def count_fallbacks(forecasts: Forecasts) -> int:
    return len(forecasts.status) - forecasts.status.count(OK)


def leave_model_units(forecasts: Forecasts, units: Units) -> None:
    forecasts.rescale(1 / units.scale)
    var, es = units.sign * forecasts.var, units.sign * forecasts.es
    if units.tail == "upper":
        forecasts.pit = 1 - forecasts.pit
    capped = (np.fmin(var, es) < units.lowest).any(axis=1)
    forecasts.mark(np.flatnonzero(capped), "capped at a loss of 100%")
    forecasts.var, forecasts.es = np.maximum(var, units.lowest), np.maximum(es, units.lowest)


def settled(forecasts: Forecasts) -> Forecasts:
    """Leave no gap and no crossed quantiles."""
    var, es = forecasts.var, forecasts.es
    usable = np.asarray(np.isfinite(var if np.isnan(es).all() else var + es).all(axis=1))
    if not usable[0]:
        raise FitError("the first forecast is not a finite number")
    for row in np.flatnonzero(~usable).tolist():
        for values in (var, es, forecasts.sigma):
            values[row] = values[row - 1]
        forecasts.pit[row] = np.nan
        forecasts.mark([row], "kept the day before's forecast: not finite")
    var.sort(axis=1)
    forecasts.es = np.minimum(np.sort(es, axis=1), var)
    return forecasts


@dataclass(frozen=True)
class Failure:
    """The reason why a candidate has no forecasts."""

    cause: str
    bad_input: bool = False
    fault: BaseException | None = field(default=None, compare=False)
    """The exception, if it was no refusal but an error in the code."""

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        if isinstance(error, InputError | FitError):
            cause = error.__cause__
            is_refusal = cause is None or isinstance(cause, (InputError, *NUMERICAL_FAILURES))
            return cls(str(error), isinstance(error, InputError), None if is_refusal else cause)
        return cls(faults.describe(error), fault=error)

    def __reduce__(self) -> tuple[Any, ...]:
        return Failure, (self.cause, self.bad_input, self.fault and faults.Portable(self.fault))

"""VaR and ES from the fitted distribution."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from core.plugin import (
    Distribution,
    FitError,
    FittedLaw,
    Law,
    ResidualQuantile,
    Residuals,
    hookimpl,
    option,
    resolve,
)


@dataclass(frozen=True)
class Parametric(ResidualQuantile):
    """The quantile and tail mean of the fitted distribution."""

    name = "parametric"
    distribution: str | dict[str, Any] | None = option(
        None, "read the tail from this law, fitted to z, and not from the likelihood's"
    )

    @cached_property
    def _other(self) -> Distribution | None:
        return None if self.distribution is None else resolve("distribution", self.distribution)

    @property
    def uses(self) -> Collection[str]:
        return ("model", "distribution") if self._other is None else ("model",)

    def law(self, residuals: Residuals, previous: Law | None) -> Law:
        if self._other is None:
            return residuals.law
        earlier = previous.fit if isinstance(previous, FittedLaw) else None
        fit = self._other.estimate(residuals.z, earlier)
        if not fit.converged and earlier is not None:
            raise FitError(f"the fit of {self._other.name} did not converge")
        return FittedLaw(self._other, fit)


@hookimpl
def tailsweep_quantile() -> type[Parametric]:
    return Parametric

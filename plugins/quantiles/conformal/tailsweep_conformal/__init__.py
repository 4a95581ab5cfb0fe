"""Adaptive recalibration of any candidate."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from core.plugin import (
    Array,
    CombinedQuantile,
    DataAtHand,
    InputError,
    Quantile,
    Tails,
    hookimpl,
    option,
    resolve,
)


@dataclass(frozen=True)
class Conformal(CombinedQuantile):
    """Widens another estimator's VaR after each exception and narrows it between exceptions."""

    name = "conformal"
    in_default_sweep = False
    base: str | dict[str, Any] = option("parametric", "the quantile estimator to recalibrate")
    rate: float = option(0.005, "an exception widens VaR by about rate / sqrt(level)")
    learn: int = option(500, "days before the period on which it starts to adapt")

    def __post_init__(self) -> None:
        if not 0 < self.rate <= 0.1:
            raise InputError(f"quantile.rate must be above 0 and at most 0.1, not {self.rate}.")
        if self.learn < 0:
            raise InputError(f"quantile.learn must be 0 or more days, not {self.learn}.")

    @cached_property
    def _base(self) -> Quantile:
        return resolve("quantile", self.base)

    @property
    def uses(self) -> Collection[str]:
        return self._base.uses

    @property
    def gives(self) -> Collection[str]:
        return set(self._base.gives) - {"pit"}

    @property
    def warmup(self) -> int:
        return self.learn

    def for_data(self, data: DataAtHand) -> Self:
        base = self._base.for_data(data)
        if base is self._base:
            return self
        return replace(self, base={"name": base.name, **asdict(base)})

    def members(self) -> Sequence[Mapping[str, Any]]:
        return [{"quantile": self._base}]

    def combine(
        self, members: Sequence[Tails], outcomes: Array, levels: Array, horizon: int
    ) -> Tails:
        (base,) = members
        # Overlapping outcomes tell the same story `horizon` times.
        step = self.rate / np.sqrt(levels) / horizon
        stretch = np.zeros(len(levels))
        var = np.empty_like(base.var)
        for day in range(len(var)):
            if day >= horizon:
                stretch += step * ((outcomes[day - horizon] < var[day - horizon]) - levels)
            var[day] = base.var[day] - np.abs(base.var[day]) * np.expm1(stretch)
        es = None
        if base.es is not None:
            widened = np.divide(var, base.var, out=np.ones_like(var), where=base.var < 0)
            es = var + (base.es - base.var) * widened
        return Tails(var, es, base.sigma)


@hookimpl
def tailsweep_quantile() -> type[Conformal]:
    return Conformal

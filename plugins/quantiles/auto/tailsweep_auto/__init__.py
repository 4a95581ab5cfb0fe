"""The best method that we know for the data at hand."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from core.plugin import Array, CombinedQuantile, DataAtHand, InputError, Tails, hookimpl, option

from ._average import anchored_weights, average
from ._members import ANCHOR, FEWEST_DAYS, MEMBERS, for_returns_alone, suited_to


@dataclass(frozen=True)
class Auto(CombinedQuantile):
    """The mean forecast of a few unlike models, chosen by what the data has."""

    name = "auto"
    in_default_sweep = False
    spares_members = True
    models: tuple[str, ...] | None = option(
        None, "The members, as in [gjr,har]; null chooses them by the data."
    )

    def __post_init__(self) -> None:
        if self.models is None:
            return
        if not self.models or not set(self.models) <= set(MEMBERS):
            raise InputError(
                f"quantile.models must list some of {', '.join(MEMBERS)}, or be left out. "
                "For other members, use quantile=ensemble with quantile.candidates."
            )

    @property
    def gives(self) -> Collection[str]:
        return ("es", "pit", "sigma")

    @property
    def shortest_window(self) -> int:
        return FEWEST_DAYS

    def for_data(self, data: DataAtHand) -> Self:
        return self if self.models else replace(self, models=suited_to(data))

    def members(self) -> Sequence[Mapping[str, Any]]:
        return [MEMBERS[name] for name in self.models or for_returns_alone()]

    def combine(
        self, members: Sequence[Tails], outcomes: Array, levels: Array, horizon: int
    ) -> Tails:
        if self.models and ANCHOR in self.models:
            return average(members, levels, anchored_weights(members, self.models.index(ANCHOR)))
        return average(members, levels)


@hookimpl
def tailsweep_quantile() -> type[Auto]:
    return Auto

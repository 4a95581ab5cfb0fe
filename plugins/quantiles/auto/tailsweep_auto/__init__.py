"""The best method that we know for the data at hand."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from core.plugin import Array, CombinedQuantile, DataAtHand, InputError, Tails, hookimpl, option

from ._average import anchored_weights, average
from ._members import ANCHORS, FEWEST_DAYS, MEMBERS, PRETRAINED, for_returns_alone, suited_to

# The pretrained model counts for so many members. The others guard against data unlike its own.
_PRETRAINED_WEIGHT = 4.0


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
        names = self.models or for_returns_alone()
        if anchors := [i for i, name in enumerate(names) if name in ANCHORS]:
            return average(members, levels, anchored_weights(members, anchors[0]))
        weights = [[_PRETRAINED_WEIGHT if name == PRETRAINED else 1.0] for name in names]
        return average(members, levels, np.array(weights))


@hookimpl
def tailsweep_quantile() -> type[Auto]:
    return Auto

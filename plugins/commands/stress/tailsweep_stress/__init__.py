"""Today's holdings through the worst of their history, and through named shocks."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from core.plugin import Command, InputError, hookimpl, option

if TYPE_CHECKING:
    from core import Result

TAILSWEEP_API = 2


@dataclass(frozen=True)
class Stress(Command):
    """Today's holdings through the worst of their history, and through named shocks."""

    name = "stress"
    worst: int = option(5, "how many of the worst days, and of the worst stretches, to list")
    stretches: tuple[int, ...] = option((10, 63), "the lengths of the stretches, in trading days")
    dates: tuple[str, ...] = option(
        (), "days, months, years or spans to replay, as in [2008-10-15,2008-09..2008-11]"
    )
    shocks: Mapping[str, Any] | None = option(
        None, "moves of any series, as in {A:-0.2,all:-0.1}; or several, as in {crash:{A:-0.2}}"
    )
    others: Literal["still", "follow"] | None = option(
        None, "what a position that a shock omits does; null follows only a series that is not held"
    )
    period: int = option(250, "the days of the period that gives stressed VaR and ES")

    def __post_init__(self) -> None:
        if self.worst < 1:
            raise InputError(f"stress.worst must be 1 or more, not {self.worst}.")
        if any(days < 2 for days in self.stretches):
            raise InputError("stress.stretches must be lengths of 2 days or more, as in [10,63].")
        if self.period < 30:
            raise InputError(f"stress.period must be 30 days or more, not {self.period}.")

    def execute(self, settings: dict[str, Any], arguments: Sequence[str]) -> Result:
        from .job import stress

        return stress(settings, self)


@hookimpl
def tailsweep_command() -> type[Stress]:
    return Stress

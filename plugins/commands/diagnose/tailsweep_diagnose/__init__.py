"""Stylised facts of the data, and checks of a model's residuals."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from core.plugin import Command, InputError, hookimpl, option

if TYPE_CHECKING:
    from core import Result


@dataclass(frozen=True)
class Diagnose(Command):
    """Stylised facts of the data, and checks of a model's residuals."""

    name = "diagnose"
    lags: int = option(10, "lags in the ADF, ARCH-LM and Ljung-Box tests")
    draws: int | None = option(
        None,
        "bootstrap samples for KS against the fitted distribution; null is 199, or fewer on much "
        "data",
    )

    def __post_init__(self) -> None:
        if self.lags < 1:
            raise InputError(f"diagnose.lags must be 1 or more, not {self.lags}.")
        if self.draws is not None and not 19 <= self.draws <= 10_000:
            raise InputError(f"diagnose.draws must be from 19 to 10000, not {self.draws}.")

    def execute(self, settings: dict[str, Any], arguments: Sequence[str]) -> Result:
        from .job import diagnose

        return diagnose(settings, self.lags, self.draws)


@hookimpl
def tailsweep_command() -> type[Diagnose]:
    return Diagnose

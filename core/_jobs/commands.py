"""The commands that come with core. They register through the same hook as any plugin's."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from .._runtime.local import start_early
from .._spec.hooks import hookimpl
from .._spec.io import Command

if TYPE_CHECKING:
    from .._results.result import Result


@dataclass(frozen=True)
class Run(Command):
    """One candidate: rolling forecasts over the test period, backtests and scores."""

    name = "run"
    is_job = True
    validates: ClassVar[bool] = False

    def execute(self, settings: dict[str, Any], arguments: Sequence[str]) -> Result:
        start_early(settings, workers=1)
        from .sweep import run

        return run(settings, self.validates)


class ValidatedRun(Run):
    """A job of a multirun, which scores the validation period too, for a sweeper to tune on."""

    validates = True


@dataclass(frozen=True)
class Sweep(Command):
    """Rank a grid of candidates on validation, then test the best."""

    name = "sweep"
    is_job = True

    def execute(self, settings: dict[str, Any], arguments: Sequence[str]) -> Result:
        start_early(settings, workers=2)
        from .sweep import sweep

        return sweep(settings)


@dataclass(frozen=True)
class Forecast(Command):
    """VaR and ES for the days after the data ends."""

    name = "forecast"
    is_job = True

    def execute(self, settings: dict[str, Any], arguments: Sequence[str]) -> Result:
        start_early(settings, workers=1)
        from .forecast import forecast

        return forecast(settings)


@hookimpl
def tailsweep_command() -> list[type[Command]]:
    return [Run, Sweep, Forecast]

"""The command `backtest`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from core.plugin import Command, hookimpl

if TYPE_CHECKING:
    from core import Result

TAILSWEEP_API = 3


@dataclass(frozen=True)
class BacktestCommand(Command):
    """Tests and scores for forecasts made elsewhere, and a leaderboard of several models."""

    name = "backtest"
    arguments = "[FILE ...]"
    is_job = True

    def execute(self, settings: dict[str, Any], arguments: Sequence[str]) -> Result:
        from .inputs import with_files
        from .job import backtest

        return backtest(with_files(settings, arguments))


@hookimpl
def tailsweep_command() -> type[BacktestCommand]:
    return BacktestCommand

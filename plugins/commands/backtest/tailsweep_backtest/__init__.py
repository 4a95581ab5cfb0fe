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
    """Tests and scores for forecasts made elsewhere."""

    name = "backtest"
    is_job = True

    def execute(self, settings: dict[str, Any], arguments: Sequence[str]) -> Result:
        from .job import backtest

        return backtest(settings)


@hookimpl
def tailsweep_command() -> type[BacktestCommand]:
    return BacktestCommand

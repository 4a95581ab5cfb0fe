"""The command `fit`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from core.plugin import Command, hookimpl

if TYPE_CHECKING:
    from core import Result

TAILSWEEP_API = 3


@dataclass(frozen=True)
class FitCommand(Command):
    """Parameters on the whole sample, with robust standard errors."""

    name = "fit"
    is_job = True

    def execute(self, settings: dict[str, Any], arguments: Sequence[str]) -> Result:
        from .job import fit

        return fit(settings)


@hookimpl
def tailsweep_command() -> type[FitCommand]:
    return FitCommand

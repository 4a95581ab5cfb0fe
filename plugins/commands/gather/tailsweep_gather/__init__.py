from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from core.plugin import Command, InputError, hookimpl


@dataclass(frozen=True)
class Gather(Command):
    """One leaderboard and report from the jobs of a multirun, with no refitting."""

    name = "gather"
    arguments = "FOLDER"

    def execute(self, settings: dict[str, Any], arguments: Sequence[str]) -> Any:
        from .gathering import gather

        if len(arguments) != 1:
            raise InputError("gather takes the one folder that -m printed: gather FOLDER.")
        return gather(Path(arguments[0]).expanduser(), settings)


@hookimpl
def tailsweep_command() -> type[Gather]:
    return Gather

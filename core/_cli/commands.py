"""The command `plugins`, which registers through the same hook as any plugin's."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._spec.hooks import hookimpl
from .._spec.io import Command


@dataclass(frozen=True)
class Plugins(Command):
    """What is installed; with names, their options."""

    name = "plugins"
    arguments = "[NAME ...]"

    def execute(self, settings: dict[str, Any], arguments: Sequence[str]) -> int:
        from .listing import plugins_text

        print(plugins_text(arguments))
        return 0


@hookimpl
def tailsweep_command() -> type[Plugins]:
    return Plugins

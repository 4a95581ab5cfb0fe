"""The one path by which any command runs, on the command line and in Python."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from typing import TYPE_CHECKING, Any

from .._config.defaults import nest, section
from .._config.keys import prefix_of
from .._config.settings import Settings
from .._errors import TailsweepWarning
from .._registry import registry
from .._results.folder import TRACEBACKS, ResultFolder
from .._runtime.store import store_folder
from .._spec import faults
from .._spec.io import Command
from .._spec.options import build

if TYPE_CHECKING:
    from .._results.result import Result


def command_named(name: str, given: Mapping[str, Any]) -> Command:
    cls = registry().entry("command", name).method
    return build(cls, section(given, prefix_of(cls)), prefix_of(cls))


def perform(
    command: Command, given: Mapping[str, Any], words: Sequence[str], command_line: str = ""
) -> Result | int:
    """Execute a command. Extend its result, and save that if `out` is given."""
    settings, in_place = Settings.parse(given), command.folder(words)
    out, passed = settings.folder("out"), {k: v for k, v in settings.given.items() if k != "out"}
    with ExitStack() as stack:
        # Another command may save nothing, and must then run even where nothing can be written.
        held = in_place or (out if command.is_job else None)
        folder = stack.enter_context(ResultFolder(held)) if held else None
        log = out / TRACEBACKS if out and command.is_job else None
        found = stack.enter_context(faults.collected(settings["debug"], log))
        if command.is_job:
            passed["store"] = store_folder(settings.folder("store"), out)
        else:
            # The command decides which warnings of the jobs that it calls belong in its result.
            stack.enter_context(warnings.catch_warnings(action="ignore", category=TailsweepWarning))
        result = command.execute(nest(passed), words)
        if isinstance(result, int) or in_place:
            return result
        dataset, result._dataset = result._dataset, None
        for extension in settings.methods("extension"):
            extension.extend(result, nest(passed), dataset)
        if out is not None:
            folder, found.log = folder or stack.enter_context(ResultFolder(out)), out / TRACEBACKS
            result.notes += found.pointers
            result.info |= {"command_line": command_line} if command_line else {}
            folder.save(result)
    return result

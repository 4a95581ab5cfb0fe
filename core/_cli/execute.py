"""Carry out one command: compute, save, print."""

import logging
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

from .._config.defaults import flatten, overlay
from .._config.settings import Settings
from .._jobs.perform import command_named, perform
from .._results.folder import reporters
from .._runtime.local import isolating
from .._spec.io import Command
from .._spec.spelling import pasteable

log = logging.getLogger(__name__)


@contextmanager
def claimed_folder(out: Any, parent: str) -> Iterator[Path]:
    """Give `out`, or else a new folder under `parent`. What is made stays only if it is used."""
    wanted = Path(parent if out is None else str(out)).expanduser()
    made = [folder for folder in (wanted, *wanted.parents) if not os.path.exists(folder)]
    # A command that saves nothing may run anywhere; one that saves will say why it cannot.
    with suppress(OSError):
        wanted.mkdir(parents=True)
    folder = wanted if out is not None else _new_folder(wanted)
    try:
        yield folder
    except (KeyboardInterrupt, OSError):
        if out is None and any(folder.glob("store/*.npz")):
            print(f"To resume, add {pasteable({'out': folder})}", file=sys.stderr)
        raise
    finally:
        for unused in made if out is not None else [folder, *made]:
            with suppress(OSError):
                unused.rmdir()


def perform_all(
    given: Mapping[str, Any],
    words: Sequence[str],
    out: Path,
    command_line: str,
    first: Command | None = None,
) -> tuple[int, Any]:
    """Perform the command and those under `also`. Give the worst exit status and the first result.

    `first` stands in for the command that the settings name.
    """
    given = dict(given)
    steps = Settings({"also": given.pop("also", None)})["also"] or {}
    with isolating():
        status, result = _perform_and_print(given, words, out, command_line, first)
        for name, step in steps.items():
            print(f"\n== {name} ==\n")
            settings = overlay(given, flatten(step))
            status = max(
                status, _perform_and_print(settings, (), out / name, command_line, None)[0]
            )
    return status, result


def _perform_and_print(
    given: Mapping[str, Any],
    words: Sequence[str],
    out: Path,
    command_line: str,
    command: Command | None,
) -> tuple[int, Any]:
    command = command or command_named(str(given.get("command") or "run"), given)
    given = {key: value for key, value in given.items() if key not in ("command", "out")}
    log.debug("%s in %s, with %s", command.name, out, pasteable(given) or "no settings")
    if command.is_job and given.get("progress") is None:
        given["progress"] = True
    result = perform(command, {**given, "out": out}, words, command_line)
    if isinstance(result, int):
        return result, None
    out = command.folder(words) or out
    log.debug("%s saved the tables %s", command.name, ", ".join(result.tables))
    for reporter in reporters(result, writing=False):
        reporter.report(result, out)
    print(f"Saved in {out}")
    return command.exit_status(result), result


def _new_folder(parent: Path) -> Path:
    """Make a folder at once, so that two jobs that start in one second do not share it."""
    stamp = datetime.now().strftime("%Y-%m-%d_%H-%M-%S")
    for number in count(1):
        folder = parent / (stamp if number == 1 else f"{stamp}_{number}")
        try:
            folder.mkdir()
        except OSError as error:
            if isinstance(error, FileExistsError):
                continue
        break
    return folder

"""Carry out one command: compute, save, print."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from .._defaults import flatten, nest, overlay, section
from .._errors import unknown
from .._options import build, convert
from .._registry import installed
from .._settings import Settings, check_keys
from .arguments import BUILT_IN


def execute(given: dict[str, Any], words: Sequence[str], command_line: str) -> int:
    """The command and those under `also`; gives the exit status."""
    steps = convert(given.pop("also", None), dict[str, dict[str, Any]] | None, "also") or {}
    check_keys(given)
    fresh = given.get("out") is None
    out = _new_folder() if fresh else Path(str(given["out"])).expanduser()
    try:
        status, _ = perform(given, words, out, command_line)
        for name, step in steps.items():
            print(f"\n== {name} ==\n")
            settings = overlay(given, flatten(step))
            status = max(status, perform(settings, (), out / name, command_line)[0])
    finally:
        if fresh:
            _remove_if_empty(out, out.parent)
    return status


def perform(
    given: Mapping[str, Any],
    words: Sequence[str],
    out: Path,
    command_line: str,
    validate: bool = False,
) -> tuple[int, Any]:
    """One command; gives the exit status and the result, if there is one."""
    command = given.get("command") or "run"
    given = {key: value for key, value in given.items() if key not in ("command", "out")}
    plugins = installed("command")
    if command in plugins:
        word = command.split()[-1]
        outcome = build(plugins[command], section(given, word), word).execute(nest(given), words)
        if isinstance(outcome, int):
            return outcome, None
        work: Any = lambda settings, store: outcome  # noqa: E731
    elif command in BUILT_IN and command != "plugins":
        from .._api import JOBS

        work = partial(JOBS["run"], validate=True) if validate else JOBS[command]  # type: ignore[call-arg]
    else:
        raise unknown("command", str(command), [*BUILT_IN, *plugins])

    from .. import _api
    from .._folder import reporters

    settings = Settings.parse({**given, "out": out})
    if settings.progress is None:
        settings = replace(settings, progress=True)
    result = _api.perform(work, settings, command_line)
    for reporter in reporters(result, writing=False):
        reporter.report(result, out)
    print(f"Saved in {out}")
    return int(bool(result.failures)), result


def _new_folder() -> Path:
    """Claimed at once, so that two jobs started in one second do not share it."""
    stamp = datetime.now().strftime("%Y-%m-%d_%H-%M-%S")
    for number in count(1):
        folder = Path("outputs", stamp if number == 1 else f"{stamp}_{number}")
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            continue
        except OSError:
            # A command that saves nothing may run anywhere; one that saves will say so.
            break
        break
    return folder


def _remove_if_empty(*folders: Path) -> None:
    for folder in folders:
        try:
            folder.rmdir()
        except OSError:
            return

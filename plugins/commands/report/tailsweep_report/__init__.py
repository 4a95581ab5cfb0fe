"""Report a saved result again."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import core
from core.plugin import Command, InputError, Reporter, hookimpl, installed, resolve


@dataclass(frozen=True)
class Report(Command):
    """Write the report of a saved result again, in its folder, with no refitting."""

    name = "report"
    arguments = "FOLDER"

    def execute(self, settings: dict[str, Any], arguments: Sequence[str]) -> int:
        if len(arguments) != 1:
            raise InputError("report takes one result folder, as in: report outputs/my-run")
        folder = Path(arguments[0]).expanduser()
        if not folder.is_dir():
            what = "is a file" if folder.exists() else "does not exist"
            raise InputError(f"{folder} {what}. Give the folder that a command printed at its end.")
        result = core.load(folder)
        status = 0
        for reporter in _reporters(result.config, settings):
            try:
                for name in _write(reporter, result, folder):
                    print(f"Wrote {folder / name}")
            except OSError as error:
                raise InputError(
                    f"Cannot write to {folder}: {error.strerror}. Report a copy of it elsewhere."
                ) from None
            except Exception as error:
                cause = f"{type(error).__name__}: {error}"
                print(f"failed: reporter {reporter.name}: {cause}", file=sys.stderr)
                status = 1
        return status


def _reporters(saved: dict[str, Any], settings: dict[str, Any]) -> list[Reporter]:
    """The saved choice of reporters does not bind: a job run without one may want it now."""
    writers = [name for name, cls in installed("reporter").items() if cls.writes_files]
    if other := sorted(set(settings) - {"reporters", *writers}):
        raise InputError(
            f"report computes nothing, so it cannot apply {', '.join(other)}. Run the job again "
            "with that setting."
        )
    wanted = settings.get("reporters")
    names = writers if wanted is None else [wanted] if isinstance(wanted, str) else wanted
    chosen = [
        resolve("reporter", {"name": name, **saved.get(name, {}), **settings.get(name, {})})
        for name in names
    ]
    if not (chosen := [reporter for reporter in chosen if reporter.writes_files]):
        remedy = f"Choose among: {', '.join(writers)}." if writers else "Install one."
        raise InputError(f"There is no reporter that writes files. {remedy}")
    return chosen


def _write(reporter: Reporter, result: "core.Result", folder: Path) -> list[str]:
    """Written aside first, so that a reporter which fails leaves the earlier report whole."""
    with TemporaryDirectory(prefix=".report-", dir=folder) as scratch:
        aside = Path(scratch)
        reporter.report(result, aside)
        names = sorted(entry.name for entry in aside.iterdir())
        for file in [path for path in aside.rglob("*") if path.is_file()]:
            target = folder / file.relative_to(aside)
            target.parent.mkdir(parents=True, exist_ok=True)
            file.replace(target)
    return names


@hookimpl
def tailsweep_command() -> type[Report]:
    return Report

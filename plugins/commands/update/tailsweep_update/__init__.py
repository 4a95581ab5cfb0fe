"""The daily job."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from core.plugin import Command, InputError, hookimpl, option

if TYPE_CHECKING:
    from core import Result

TAILSWEEP_API = 2
_HELD_BACK, _OVER_LIMIT = 2, 4


@dataclass(frozen=True)
class Update(Command):
    """Forecast from the data's new days with a saved result's method, and add to its ledger."""

    name = "update"
    arguments = "FOLDER [FILE]"

    change_method: bool = option(
        False, "go on with the method that is named, or with that of a later result in the folder"
    )
    hit_status: int | None = option(
        None, "the exit status, from 3 to 125, if a new outcome is an exception at the lowest level"
    )

    stale_status: int | None = option(
        None, "the exit status, from 3 to 125, if the data is later than its calendar explains"
    )
    accept: bool = option(False, "publish a row that was held back because it looked broken")
    limit: float | str | None = option(
        None, "exit with status 4 when VaR is above this amount, or share such as 2%; it is kept"
    )
    withdraw: str | int | None = option(
        None, "the as_of of a forecast that was published by mistake, and should no longer count"
    )

    def __post_init__(self) -> None:
        for key, status in (("hit_status", self.hit_status), ("stale_status", self.stale_status)):
            if status is not None and not 3 <= status <= 125:
                raise InputError(f"update.{key} must be from 3 to 125: the others have a meaning.")

    def folder(self, arguments: Sequence[str]) -> Path:
        if len(arguments) not in (1, 2):
            raise InputError(
                "update takes a result folder, and the data file if that has moved, as in: "
                "update outputs/my-run prices.csv"
            )
        folder = Path(arguments[0]).expanduser()
        if not any((folder / name).is_file() for name in ("manifest.json", "ledger.csv")):
            raise InputError(
                f"{folder} is no result folder. Give the one that run, forecast or sweep printed."
            )
        return folder

    def execute(self, settings: dict[str, Any], arguments: Sequence[str]) -> Result:
        from . import alerts
        from .job import update

        if len(arguments) == 2:
            settings = settings | {"data": {**settings.get("data", {}), "path": arguments[1]}}
        folder = self.folder(arguments)
        result = update(folder, settings, self)
        result.info["folder"] = str(folder)
        if not alerts.is_command_line():
            alerts.clear(folder, result.info["serial"])
        return result

    def exit_status(self, result: Result) -> int:
        from . import alerts

        info = result.info
        hit = self.hit_status if info["new_hits"] else None
        status = (
            (_OVER_LIMIT if info["over_limit"] else None)
            or hit
            or (_HELD_BACK if info["held_back"] else super().exit_status(result))
            or (self.stale_status if info["stale"] else None)
            or 0
        )
        # A hit whose status gave way to the limit's is raised by a later update.
        if hit in (None, status) and alerts.is_command_line():
            alerts.clear_at_exit(Path(info["folder"]), info["serial"])
        return status


@hookimpl
def tailsweep_command() -> type[Update]:
    return Update

"""The result folder: one job at a time, and nothing in it is ever overwritten."""

from __future__ import annotations

import os
import shutil
from contextlib import suppress
from fnmatch import fnmatch
from itertools import count
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING

from filelock import FileLock, Timeout

from .._config.defaults import flatten, section
from .._errors import InputError
from .._registry import installed, resolve
from .._spec import faults
from .._spec.io import Reporter
from .format import MANIFEST, manifest_text, read_manifest, write_files

if TYPE_CHECKING:
    from .result import Result

MARKER = ".tailsweep"
TRACEBACKS = "tracebacks.txt"
# What Finder, Explorer, Dolphin, Office and LibreOffice leave in a folder that they have shown.
_CLUTTER = (
    *(".ds_store", "._*", ".localized", "icon\r"),
    *("thumbs.db", "ehthumbs.db", "desktop.ini", ".directory", "~$*", ".~lock.*"),
)


class ResultFolder:
    """A context manager that holds the folder's lock."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._lock = FileLock(path / MARKER / "lock")
        self._created = False

    def __enter__(self) -> ResultFolder:
        path = self.path
        try:
            if path.exists() and not (path / MARKER).is_dir():
                self._refuse_if_foreign()
            self._created = not path.exists()
            (path / MARKER).mkdir(parents=True, exist_ok=True)
            self._lock.acquire(timeout=0)
        except Timeout:
            raise InputError(
                f"Another job is writing to {path}. Wait for it, or choose another out."
            ) from None
        except OSError as error:
            raise InputError(
                f"Cannot write to {path}: {error.strerror}. Choose another out."
            ) from None
        return self

    def __exit__(
        self, kind: type[BaseException] | None, error: object, trace: TracebackType | None
    ) -> None:
        with suppress(OSError):
            if [entry.name for entry in self.path.iterdir()] == [MARKER]:
                # By calls that fail if another job has moved in.
                self._remove_lock()
                (self.path / MARKER).rmdir()
                if self._created:
                    self.path.rmdir()
        self._lock.release()

    def _remove_lock(self) -> None:
        file = self.path / MARKER / "lock"
        try:
            file.unlink()
        except PermissionError:
            # Windows deletes no file that is open, be it here or in the next job.
            self._lock.release()
            file.unlink(missing_ok=True)

    def _refuse_if_foreign(self) -> None:
        if self.path.is_dir():
            # Other programs write a manifest.json with a format_version too.
            with suppress(InputError):
                if {"tables", "files", "command"} <= read_manifest(self.path).keys():
                    return
            # A multirun's job folder opens with Hydra's own files in it.
            harmless = (".hydra", "tailsweep.log", MARKER, *_CLUTTER)
            names = (entry.name.lower() for entry in self.path.iterdir())
            if all(any(fnmatch(name, pattern) for pattern in harmless) for name in names):
                return
        raise InputError(
            f"out={self.path} holds something else than tailsweep results, and was left as it "
            "is. Choose a new or empty folder."
        )

    def save(self, result: Result) -> None:
        """Write everything aside first, so that a full disk leaves an earlier result whole."""
        staging = self.path / MARKER / "staging"
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir()
        try:
            write_files(result, staging)
            for reporter in reporters(result, writing=True):
                _report(reporter, result, staging)
            files = sorted(entry.name for entry in staging.iterdir())
            (staging / MANIFEST).write_text(manifest_text(result, files), encoding="utf-8")
            for file in staging.rglob("*"):
                _flush(file)
            self._swap([staging / name for name in (*files, MANIFEST)])
        finally:
            shutil.rmtree(staging, ignore_errors=True)

    def _swap(self, incoming: list[Path]) -> None:
        """Move the earlier result aside and the new one in; or, failing that, move all back."""
        names = {file.name for file in incoming}
        with suppress(InputError):
            names.update(read_manifest(self.path).get("files", []))
        earlier = [entry for entry in self.path.iterdir() if entry.name in names]
        # The manifest vouches for the rest, so it is the first to go and the last to come.
        earlier.sort(key=lambda entry: entry.name != MANIFEST)
        numbered = (self.path / "previous" / str(number) for number in count(1))
        archive = next(folder for folder in numbered if not folder.exists())
        if earlier:
            archive.mkdir(parents=True)
        moves = [(entry, archive / entry.name) for entry in earlier]
        moves += [(file, self.path / file.name) for file in incoming]
        done = []
        try:
            for source, target in moves:
                _move(source, target)
                done.append((source, target))
        except BaseException:
            with suppress(OSError):
                for source, target in reversed(done):
                    target.replace(source)
                archive.rmdir()
                archive.parent.rmdir()
            raise


def _move(source: Path, target: Path) -> None:
    try:
        source.replace(target)
    except PermissionError:
        raise InputError(
            f"Cannot move {source}: it is open in another program, such as Excel, or read-only. "
            "Close it and run the same command again. Any earlier result is as it was."
        ) from None


def _flush(file: Path) -> None:
    """Force a file to the disk, which may admit only now that it is full."""
    if file.is_file():
        with open(file, "rb+") as opened:
            os.fsync(opened.fileno())


def reporters(result: Result, writing: bool) -> list[Reporter]:
    """Give the reporters that the result's config asks for, which either write files or print."""
    flat = flatten(result.config)
    wanted = flat.get("reporters")
    wanted = [wanted] if isinstance(wanted, str) else wanted
    return [
        resolve("reporter", {"name": name, **section(flat, name)})
        for name, cls in installed("reporter").items()
        # Leaving a report out should not silence the terminal.
        if cls.writes_files == writing and (not writing or wanted is None or name in wanted)
    ]


def _report(reporter: Reporter, result: Result, folder: Path) -> None:
    try:
        reporter.report(result, folder)
    except OSError:
        raise
    except Exception as error:
        result.failures.append(f"reporter {reporter.name}: {faults.record(error)}")

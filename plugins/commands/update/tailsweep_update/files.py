"""Writes that survive a kill or a loss of power."""

import os
from contextlib import suppress
from pathlib import Path

from core.plugin import InputError


def replace_file(path: Path, content: bytes) -> None:
    aside = path.with_name(f".{path.name}.new")
    try:
        with open(aside, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(aside, path)
    except PermissionError:
        raise InputError(
            f"Cannot replace {path}. If it is open in a spreadsheet, close it, and update again."
        ) from None
    finally:
        aside.unlink(missing_ok=True)
    sync(path.parent)


def sync(folder: Path) -> None:
    """Force a folder's list of names to the disk, or a loss of power could undo a rename."""
    # Windows and some network drives cannot do this.
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

"""A hit is told at least once. A mark in the folder outlives a job that dies before telling it."""

import atexit
import sys
from contextlib import suppress
from pathlib import Path

from .files import replace_file

_MARK = ".untold_hits_"


def mark(folder: Path, serial: int) -> None:
    """Note that the state with this serial number has hits that nobody has been told of."""
    replace_file(folder / f"{_MARK}{serial}", b"")


def are_untold(folder: Path, serial: int) -> bool:
    return (folder / f"{_MARK}{serial}").exists()


def clear(folder: Path, serial: int) -> None:
    """Remove the marks up to this serial number. A later job may have left its own by now."""
    for file in folder.glob(f"{_MARK}*"):
        with suppress(OSError, ValueError):
            if int(file.name.removeprefix(_MARK)) <= serial:
                file.unlink()


def clear_at_exit(folder: Path, serial: int) -> None:
    """Clear the marks as late as possible, since the exit status is part of the telling."""
    sys.stdout.flush()
    atexit.register(clear, folder.resolve(), serial)


def is_command_line() -> bool:
    """Say whether this process is tailsweep's own, which has yet to print the result and exit."""
    program = Path(sys.argv[0] if sys.argv else "")
    return program.stem == "tailsweep" or program.parts[-2:] == ("core", "__main__.py")

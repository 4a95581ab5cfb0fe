"""Hashes of source code, by which stored forecasts and compiled code are known to be current."""

import hashlib
import time
from collections.abc import Iterable
from pathlib import Path

from .. import _IMPORTED_AT

# The weights that a model ships decide its forecasts as its code does.
_CODE = (".py", ".so", ".pyd", ".npz")


def package_of(module: str) -> str:
    """Name a module's top-level package. A bundled plugin counts as a package of its own."""
    depth = 2 if module.startswith("tailsweep_bundled.") else 1
    return ".".join(module.split(".")[:depth])


def package_files(file: Path) -> set[Path]:
    """Find the code of the whole package that holds a file, or the file alone if it is in none."""
    top = file
    while top.with_name("__init__.py").exists() and top.parent.name != "tailsweep_bundled":
        top = top.parent
    files = {found for found in top.rglob("*") if found.suffix in _CODE} if top.is_dir() else {top}
    return {found for found in files if found.is_file()}


def fingerprint(files: Iterable[Path]) -> tuple[str, bool]:
    """Hash the files' contents, and say whether any has changed since this process began.

    The hash ignores paths and line endings. After a change, the code in memory may be older.
    """
    digests, changed = [], False
    for file in files:
        digests.append(hashlib.sha256(file.read_bytes().replace(b"\r\n", b"\n")).digest())
        # A file that is moved or restored keeps its time of modification, but not that of change.
        times = file.stat().st_mtime, file.stat().st_ctime
        changed = changed or any(_IMPORTED_AT < moment <= time.time() for moment in times)
    return hashlib.sha256(b"".join(sorted(digests))).hexdigest(), changed

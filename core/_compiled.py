"""Numba compilation with a cache that survives a read-only install."""

import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])


def compiled(function: F) -> F:
    """`numba.njit`, cached on disk. Use it in a module that the plugin imports only when needed.

    Sums may be reordered so that loops vectorise; NaN and infinity keep their meaning.
    """
    import numba

    options: dict[str, Any] = {
        "error_model": "numpy",
        "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    }
    try:
        return numba.njit(cache=True, **options)(function)  # type: ignore[return-value]
    except RuntimeError:
        # Numba could write neither beside the source nor in the user's cache folder.
        folder = _private_temporary_folder()
    if folder is not None:
        numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
    return numba.njit(cache=folder is not None, **options)(function)  # type: ignore[return-value]


def _private_temporary_folder() -> Path | None:
    # The cache holds code, so a folder that another user made or can write to will not do.
    if not hasattr(os, "getuid"):
        return None
    try:
        folder = Path(tempfile.gettempdir(), f"tailsweep-cache-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
    except OSError:
        return None
    return folder if status.st_uid == os.getuid() and not status.st_mode & 0o077 else None

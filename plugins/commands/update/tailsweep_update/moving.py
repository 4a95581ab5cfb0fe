"""A project that was copied or moved reads its own files, though settings keep full paths."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from .choices import Settings


def relocated(
    settings: Settings, given: Settings, folder: Path, home: str
) -> tuple[Settings, list[str]]:
    """Give the settings with the files that came along, and a sentence on each.

    `home` is where the folder was at its last update, and is empty if that is not known.
    """
    folder, said = folder.resolve(), []

    def moved(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: moved(item) for key, item in value.items()}
        if isinstance(value, list):
            return [moved(item) for item in value]
        if not isinstance(value, str) or not os.path.isabs(value) or home == str(folder):
            return value
        own = _beside(Path(value), folder, Path(home)) if home else _twin(Path(value), folder)
        if own is not None and str(own) != value:
            said.append(f"The project was moved or copied, so it reads {own} and not {value}.")
        elif own is None and home:
            said.append(f"The folder was moved or copied without {value}, and still reads that.")
        return value if own is None else str(own)

    named = given.get("data", {})
    data = {key: v if key in named else moved(v) for key, v in settings["data"].items()}
    return settings | {"data": data}, said


def _beside(file: Path, folder: Path, home: Path) -> Path | None:
    """Give the file that lies to the folder as `file` lay to its old place, if there is one."""
    try:
        own = (folder / os.path.relpath(file, home)).resolve()
    except ValueError:
        # They were on different drives of Windows.
        return None
    return own if own.exists() else None


def _twin(file: Path, folder: Path) -> Path | None:
    """Find the project's own copy of a file, where the folder's old place is not known.

    A file of the same name is not enough. The old file must be gone, or else the folder's own twin
    must lie beside it in the same way.
    """
    for root in (folder, *folder.parents):
        for old_root in reversed(file.parents):
            own = root / file.relative_to(old_root)
            if own == file:
                return None
            original = old_root / folder.relative_to(root)
            if own.exists() and (not file.exists() or (original / "manifest.json").exists()):
                return own
    return None

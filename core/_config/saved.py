"""Configs as they are saved: what is kept of the settings, and the upgrade of older ones."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

from .._spec.options import plain
from .defaults import NO_DEPENDENCE, flatten, nest
from .keys import KeyTypes, keys

_NOT_KEPT = " in memory>"
FIRST_RELEASE = (
    "These settings were saved by tailsweep 0.1. Some methods have been corrected since: "
    "the release notes say which, and how to have the earlier numbers."
)


def saved_form(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Give settings as plain data, which means the same on another day and in another folder.

    Files get their full paths. Data that was handed over in Python is replaced by a description,
    which a later job refuses. Keys such as `out`, which concern one invocation, are left out.

    Args:
        settings: Nested settings, or settings by dotted key.
    """
    flat = {key: value for key, value in flatten(settings).items() if key not in keys("invocation")}
    files = (k for k, hints in KeyTypes().items() if any(Path in get_args(h) for h in hints))
    for key in {"data.path", *files} & flat.keys():
        if isinstance(value := flat[key], str | Path):
            file = Path(value).expanduser()
            flat[key] = file.resolve() if value and file.exists() else value
        elif key == "data.path" and value is not None:
            flat[key] = f"<{type(value).__name__}{_NOT_KEPT}"
    return nest(plain(flat))


def was_in_memory(data: Any) -> bool:
    """Say whether a saved `data.path` only describes data that was not kept."""
    return isinstance(data, str) and data.endswith(_NOT_KEPT)


def upgraded(given: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """Give an earlier release's flat config the meaning that it had, with notes for the user."""
    # A saved config holds every key of its day.
    has_all = {"finalists", "criterion", "scheduler", "significance"} <= given.keys()
    if has_all and "yardstick" not in given:
        return {"dependence": NO_DEPENDENCE, **given}, [FIRST_RELEASE]
    return given, []

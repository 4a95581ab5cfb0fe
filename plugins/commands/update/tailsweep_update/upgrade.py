"""Keep a daily job's method when another version of tailsweep takes it over.

With its members left open, `auto` means what the installed version finds best. An upgrade would
then change a bank's model overnight, so the members that the ledger names are written out.
"""

import json
import re
from importlib.metadata import version
from pathlib import Path

from .choices import Settings, for_each_asset
from .state import LATEST, State

_MEMBERS = re.compile(r"auto\(models=\[([\w,]+)\]\)")
KEPT = (
    "This job began under another version of tailsweep, and auto keeps the members that it had. "
    "To let it choose again, add quantile.models=null update.change_method=true."
)


def keep_members(folder: Path, state: State) -> list[str]:
    """Name the members in the state's settings if the version has changed, and give any note."""
    quantile = state.settings.get("quantile", {})
    is_open = quantile.get("name") == "auto" and not quantile.get("models")
    if (
        not is_open
        or state.settings.get("by_asset")
        or _last_version(folder) == version("tailsweep")
    ):
        return []
    methods: dict[str, Settings] = {}
    for name, facts in state.assets.items():
        if found := _MEMBERS.match(facts["candidate"]):
            methods[name] = {"quantile": quantile | {"models": found[1].split(",")}}
    if not methods:
        return []
    state.settings = state.settings | for_each_asset(methods)
    return [KEPT]


def _last_version(folder: Path) -> str | None:
    for manifest in (folder / LATEST / "manifest.json", folder / "manifest.json"):
        try:
            return str(json.loads(manifest.read_bytes())["versions"]["tailsweep"])
        except (OSError, ValueError, KeyError):
            continue
    return None

"""A sweep's winner and recommendation, as settings that run as they are."""

from collections.abc import Mapping
from typing import Any

from .._config.defaults import defaults, flatten, nest
from .._config.keys import keys
from .._config.saved import was_in_memory


def settings_by_asset(
    config: Mapping[str, Any], assets: list[dict[str, Any]], role: str
) -> dict[str, dict[str, Any]]:
    """Give the keywords of `run` or `forecast` for each asset's "winner" or "recommended"."""
    # Defaults are left out, so that a caller may add a position or a horizon beside these.
    common = {k: v for k, v in _common(config).items() if (k, v) not in defaults().items()}
    if was_in_memory(common.get("data.path")):
        del common["data.path"]
    found = {}
    for facts in assets:
        # The first release gave no advice, so its winner stands in.
        choice = facts.get(role, facts["winner"])
        found[facts["name"]] = common | choice["settings"]
        if len(assets) > 1 and "data.assets" in common and not choice.get("needs_panel"):
            found[facts["name"]]["data.assets"] = [facts["name"]]
    return found


def recommended_config(config: Mapping[str, Any], assets: list[dict[str, Any]]) -> dict[str, Any]:
    """Make one config for all assets, with the commonest choice and the rest under `by_asset`."""
    choices = {facts["name"]: facts["recommended"]["settings"] for facts in assets}
    commonest = max(choices.values(), key=list(choices.values()).count)
    others = [{"asset": name, **own} for name, own in choices.items() if own != commonest]
    return commonest | nest(_common(config)) | {"by_asset": others or None}


def _common(config: Mapping[str, Any]) -> dict[str, Any]:
    flat, own = flatten(config), keys("candidate", "choice", "command")
    return {k: value for k, value in flat.items() if k.partition(".")[0] not in own}

"""Put a preset's options in place of its name, so that a result's config stands alone."""

from collections.abc import Callable, Collection
from typing import Any

from .._errors import InputError
from .defaults import GROUPS, flatten, section

# From a group and a name to the settings of that preset, or None if it is no preset.
Lookup = Callable[[str, Any], dict[str, Any] | None]
_WITH_METHODS = ("also", "grid", "by_asset")


def with_presets(tree: dict[str, Any], lookup: Lookup) -> dict[str, Any]:
    """Expand the sections of `tree` that choose methods. An option set beside a preset wins."""
    steps = tree["also"].values() if isinstance(tree.get("also"), dict) else []
    blocks = [
        block for key in _WITH_METHODS if isinstance(tree.get(key), list) for block in tree[key]
    ]
    shared = flatten(tree)
    for place in (tree, *steps, *blocks):
        flat = flatten(place) if isinstance(place, dict) else {}
        for group in flat.keys() & set(GROUPS):
            expanded = _expanded(group, flat[group], section(shared | flat, group), lookup)
            if expanded != flat[group]:
                method = {"name": expanded} if isinstance(expanded, list) else expanded
                place[group] = method | section(flat, group)
    return {key: tree[key] for key in (*GROUPS, *_WITH_METHODS) if key in tree}


def _expanded(group: str, choice: Any, set_beside: Collection[str], lookup: Lookup) -> Any:
    if isinstance(choice, list):
        return [_expanded(group, item, set_beside, lookup) for item in choice]
    own = dict(choice) if isinstance(choice, dict) else {"name": choice}
    name = own.pop("name", None)
    preset = lookup(group, name)
    if preset is None:
        return choice
    if others := sorted(preset.keys() - {group}):
        raise InputError(
            f"The preset {group}/{name}.yaml also sets {', '.join(others)}, so it cannot stand in "
            f"a list or a file. Type {group}={name} alone, or add -m."
        )
    return {key: value for key, value in preset[group].items() if key not in set_beside} | own

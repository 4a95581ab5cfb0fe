"""The defaults in conf/, read without Hydra so that Python callers share them."""

import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import yaml

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries conf/ inside the package; a checkout has it beside.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"

GROUPS = ("model", "distribution", "quantile", "dependence", "scorer")
# This choice of dependence takes no plugin: the series is modelled through its own returns.
NO_DEPENDENCE = "none"


@cache
def defaults() -> dict[str, Any]:
    """Give the defaults by dotted key. A group's value is the name of its default method."""
    tree = yaml.safe_load((CONF / "config.yaml").read_text(encoding="utf-8"))
    for choice in tree.pop("defaults"):
        if isinstance(choice, dict):
            tree.update(choice)
    return flatten(tree)


@cache
def when_unset(command: str) -> dict[str, Any]:
    return yaml.safe_load((CONF / "unset.yaml").read_text(encoding="utf-8"))[command]


def meanings() -> dict[str, str]:
    """Give the comment beside each key of config.yaml."""
    found, section = {}, ""
    for line in (CONF / "config.yaml").read_text(encoding="utf-8").splitlines():
        if match := re.fullmatch(r"(\w+):", line):
            section = match[1] + "."
        elif match := re.fullmatch(r"(  )?(- )?(\w+): .*?  # (.*)", line):
            found[(section if match[1] and not match[2] else "") + match[3]] = match[4]
    return found


def flatten(tree: Mapping[str, Any]) -> dict[str, Any]:
    """Turn one level of sections into dotted keys. `model: {name: x}` becomes `model: x`."""
    flat = {}
    for key, value in tree.items():
        if isinstance(value, Mapping) and "." not in key and key not in ("also", "grid"):
            flat.update({f"{key}.{inner}": item for inner, item in value.items()})
        else:
            flat[key] = value
    for group in GROUPS:
        if f"{group}.name" in flat:
            flat[group] = flat.pop(f"{group}.name")
    for key in [key for key in flat if key.count(".") > 1]:
        section, name, inner = key.split(".", 2)
        outer = flat.get(f"{section}.{name}") or {}
        outer = outer if isinstance(outer, Mapping) else {"name": outer}
        flat[f"{section}.{name}"] = {**outer, inner: flat.pop(key)}
    return flat


def nest(flat: Mapping[str, Any]) -> dict[str, Any]:
    """Undo `flatten`."""
    tree: dict[str, Any] = {}
    for key, value in flat.items():
        section, _, inner = (f"{key}.name" if key in GROUPS else key).partition(".")
        if key in GROUPS and isinstance(value, Mapping):
            tree[key] = {**value, **tree.get(key, {})}
        elif inner:
            tree.setdefault(section, {})[inner] = value
        else:
            tree[key] = value
    return tree


def section(flat: Mapping[str, Any], name: str) -> dict[str, Any]:
    return {k.partition(".")[2]: value for k, value in flat.items() if k.startswith(f"{name}.")}


def overlay(base: Mapping[str, Any], top: Mapping[str, Any]) -> dict[str, Any]:
    """Put flat settings over others. Choosing another method drops the options of the old one."""
    changed = [f"{g}." for g in GROUPS if g in top and g in base and top[g] != base[g]]
    return {k: value for k, value in base.items() if not k.startswith(tuple(changed))} | dict(top)

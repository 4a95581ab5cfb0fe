"""What the plugins' packages declare: the tailsweep and the libraries that they need."""

import json
import re
from collections.abc import Iterable
from functools import cache
from importlib.metadata import PackageNotFoundError, distribution, requires, version
from typing import Any

SHARED_HOOKS = {"joint_test": "backtest", "comparison": "backtest", "sampler": "engine"}
"""The kinds of method that have no hook of their own, with the kind whose hook they use."""


@cache
def first_party() -> dict[str, dict[str, Any]]:
    """Give, by entry point, what the build recorded of each plugin that comes with tailsweep."""
    try:
        text = distribution("tailsweep").read_text("extra_metadata/plugins.json")
    except PackageNotFoundError:
        text = None
    return json.loads(text or "{}")


def declared_libraries(plugin: str, package: str) -> list[str]:
    if package == "tailsweep":
        declared = first_party().get(plugin, {}).get("requires", [])
    else:
        try:
            declared = requires(package) or []
        except PackageNotFoundError:
            declared = []
    return sorted({_name(requirement) for requirement in declared} - {"tailsweep"})


def unmet(requirements: Iterable[str]) -> tuple[str, bool] | None:
    """Say how this tailsweep fails a package's requirements, and whether it is too old."""
    for text in requirements:
        if _name(text) != "tailsweep":
            continue
        from packaging.requirements import Requirement
        from packaging.version import Version

        requirement, ours = Requirement(text), Version(version("tailsweep"))
        if requirement.marker and not requirement.marker.evaluate({"extra": ""}):
            continue
        for bound in requirement.specifier:
            if not bound.contains(ours, prereleases=True):
                too_old = bound.operator == ">" or ours < Version(bound.version.removesuffix(".*"))
                return f"it asks for tailsweep{requirement.specifier}, and this is {ours}", too_old
    return None


def remedy_if_left_out(kind: str, name: str | None = None) -> str | None:
    """Say how to add the plugin of this name, or some of this kind, if a lean install lacks it."""
    absent = [
        plugin
        for plugin, facts in first_party().items()
        if not facts["bundled"] and SHARED_HOOKS.get(kind, kind) in facts["kinds"]
    ]
    if not absent:
        return None
    wanted = name if name in absent else " or ".join(absent)
    return f"This is a lean install: add {wanted} to TAILSWEEP_BUNDLE and install tailsweep again."


def _name(requirement: str) -> str:
    return re.split(r"[^\w.-]", requirement.strip(), maxsplit=1)[0].lower()

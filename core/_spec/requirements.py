"""What the plugins' packages declare: the tailsweep and the libraries that they need."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, distribution, requires, version
from typing import Any

SHARED_HOOKS = {"joint_test": "backtest", "comparison": "backtest", "sampler": "engine"}
"""The kinds of method that have no hook of their own, with the kind whose hook they use."""
_REMEDY = "This is a lean install: add {} to TAILSWEEP_BUNDLE and install tailsweep again."


@cache
def first_party() -> dict[str, dict[str, Any]]:
    """Give, by entry point, what the build recorded of each plugin that comes with tailsweep."""
    with suppress(PackageNotFoundError):
        return json.loads(
            distribution("tailsweep").read_text("extra_metadata/plugins.json") or "{}"
        )
    return {}


def declared_libraries(plugin: str, package: str) -> list[str]:
    declared = first_party().get(plugin, {}).get("requires", [])
    if package != "tailsweep":
        with suppress(PackageNotFoundError):
            declared = requires(package) or []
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
    """Say how to add the plugin with this method or key, or any of this kind, to a lean install."""
    # The keys of a command or a backtest hold its name, as in backtest.kupiec.exact.
    names = {name, *name.removeprefix("backtest.").split(".")[:1]} if name else None
    absent = " or ".join(
        plugin
        for plugin, facts in first_party().items()
        if not facts["bundled"]
        and (kind in ("plugin", "key") or SHARED_HOOKS.get(kind, kind) in facts["kinds"])
        and (names is None or names & {plugin, *facts.get("offers", ())})
    )
    return _REMEDY.format(absent) if absent else None


def _name(requirement: str) -> str:
    return re.split(r"[^\w.-]", requirement.strip(), maxsplit=1)[0].lower()

"""Bundle the packages under plugins/ into the root distribution: all, or TAILSWEEP_BUNDLE."""

import ast
import json
import os
import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface
from packaging.requirements import Requirement

# The base classes that need the engine, and the attribute by which any other method says so.
_NEEDS_ENGINE = r"needs_engine = True|\((LikelihoodModel|CompiledModel|CompiledDistribution)\)"


def plugin_projects(root: str) -> Iterator[tuple[Path, dict[str, Any]]]:
    """Give each plugin's folder, and its table [project] with that of [tool.tailsweep] added."""
    for path in sorted(Path(root).glob("plugins/*/*/pyproject.toml")):
        tables = tomllib.loads(path.read_text(encoding="utf-8"))
        yield path.parent, tables["project"] | tables.get("tool", {}).get("tailsweep", {})


def _wanted() -> set[str]:
    return set(os.environ.get("TAILSWEEP_BUNDLE", "").replace(",", " ").split()) or {"all"}


def _extra(project: dict[str, Any], name: str) -> list[str]:
    """`plugins` lists the plugins that come with this one, and `full` what only `all` brings."""
    return project.get("optional-dependencies", {}).get(name, [])


def bundled_projects(root: str) -> list[tuple[Path, dict[str, Any]]]:
    """Give the plugins that are named, by themselves or by a folder, and those that they need."""
    projects = list(plugin_projects(root))
    wanted = _wanted()
    names = {
        folder: {"all", folder.parent.name, *project["entry-points"]["tailsweep"]}
        for folder, project in projects
    }
    valid = {"all", "none"}.union(*names.values())
    if unknown := wanted - valid:
        raise ValueError(
            f"TAILSWEEP_BUNDLE names {', '.join(sorted(unknown))}, and there is no such plugin. "
            f"Valid: {', '.join(sorted(valid))}."
        )
    chosen = {folder for folder, _ in projects if names[folder] & wanted}
    for folder, project in projects:
        if folder in chosen:
            needed = {Requirement(text).name for text in _extra(project, "plugins")}
            chosen |= {other for other, theirs in projects if theirs["name"] in needed}
    # The engine brings Numba, so it comes only where it is needed.
    needs_engine = any(re.search(_NEEDS_ENGINE, _source(folder, "*.py")) for folder in chosen)
    for folder, project in projects if chosen else ():
        if project.get("always_loaded") and (needs_engine or folder.name != "engine"):
            chosen.add(folder)
    return [(folder, project) for folder, project in projects if folder in chosen]


def catalogue(root: str) -> dict[str, dict[str, Any]]:
    """Record what the merged metadata cannot tell: each plugin's needs, and which were left out."""
    bundled = dict(bundled_projects(root))
    found: dict[str, dict[str, Any]] = {}
    for folder, project in plugin_projects(root):
        hooks = re.findall(r"^def tailsweep_(\w+)\(", _source(folder, "__init__.py"), re.M)
        facts = {
            "kinds": sorted(set(hooks)),
            "offers": sorted(set(_offers(folder, hooks))),
            "requires": project["dependencies"],
            "bundled": folder in bundled,
            "always_loaded": project.get("always_loaded", False),
        }
        found |= dict.fromkeys(project["entry-points"]["tailsweep"], facts)
    return found


def _offers(folder: Path, kinds: list[str]) -> Iterator[str]:
    """Give the names of a plugin's methods and its keys under `data`, without importing it."""
    for node in ast.walk(ast.parse(_source(folder, "*.py"))):
        for line in node.body if isinstance(node, ast.ClassDef) else ():
            match line:
                case ast.Assign([ast.Name("name")], ast.Constant(str(name))):
                    yield name
                case ast.AnnAssign(ast.Name(key), _, ast.Call(ast.Name("option"))):
                    if "transform" in kinds:
                        yield f"data.{key}"


def _source(folder: Path, pattern: str) -> str:
    return "\n".join(path.read_text("utf-8") for path in folder.glob(f"tailsweep_*/{pattern}"))


class MergeDependencies(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        needed = set(self.config["dependencies"])
        for _, project in bundled_projects(self.root):
            needed.update(project["dependencies"])
            if "all" in _wanted():
                needed.update(_extra(project, "full"))
        metadata["dependencies"] = sorted(n for n in needed if Requirement(n).name != "tailsweep")
        # The build fills these in. Without a dynamic field that a source archive cannot fix,
        # this hook would not run for one, and a lean build of it would need every library.
        metadata["entry-points"] = {}


class BundlePlugins(BuildHookInterface):  # type: ignore[type-arg]
    """A wheel gets a copy of each plugin; an editable install points at the sources instead."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        editable = version == "editable"
        prefix = "" if editable else "tailsweep_bundled."
        entry_points = self.metadata.core.entry_points.setdefault("tailsweep.bundled", {})
        entry_points |= {"core_jobs": "core._jobs.commands", "core_listing": "core._cli.commands"}
        folders = []
        owners: dict[str, Path] = {}
        for folder, project in bundled_projects(self.root):
            folders.append(folder)
            for name, module in project["entry-points"]["tailsweep"].items():
                if owners.setdefault(name, folder) != folder:
                    raise ValueError(f"The entry point '{name}' is in {owners[name]} and {folder}.")
                entry_points[name] = prefix + module

        self._scratch = TemporaryDirectory()
        listed = Path(self._scratch.name, "plugins.json")
        listed.write_text(json.dumps(catalogue(self.root), indent=1), encoding="utf-8")
        build_data["extra_metadata"][str(listed)] = listed.name
        generated = Path(self._scratch.name, "generated")
        if editable:
            generated.write_text("".join(f"{folder}\n" for folder in folders), encoding="utf-8")
            build_data["force_include_editable"][str(generated)] = "tailsweep_plugins.pth"
            return
        generated.write_text('"""Copies of the first-party plugins."""\n', encoding="utf-8")
        included = build_data["force_include"]
        included[str(generated)] = "tailsweep_bundled/__init__.py"
        included[str(Path(self.root, "conf"))] = "core/conf"
        for folder in folders:
            for package in folder.glob("tailsweep_*"):
                included[str(package)] = f"tailsweep_bundled/{package.name}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()

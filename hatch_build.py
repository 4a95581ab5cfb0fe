"""Bundle every package under plugins/ into the root distribution."""

import tomllib
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface
from hatchling.metadata.plugin.interface import MetadataHookInterface
from packaging.requirements import Requirement


def plugin_projects(root: str) -> Iterator[tuple[Path, dict[str, Any]]]:
    for path in sorted(Path(root).glob("plugins/*/*/pyproject.toml")):
        yield path.parent, tomllib.loads(path.read_text(encoding="utf-8"))["project"]


class MergeDependencies(MetadataHookInterface):
    def update(self, metadata: dict[str, Any]) -> None:
        needed = set(self.config["dependencies"])
        for _, project in plugin_projects(self.root):
            needed.update(project["dependencies"])
        metadata["dependencies"] = sorted(n for n in needed if Requirement(n).name != "tailsweep")


class BundlePlugins(BuildHookInterface):  # type: ignore[type-arg]
    """A wheel gets a copy of each plugin; an editable install points at the sources instead."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        editable = version == "editable"
        prefix = "" if editable else "tailsweep_bundled."
        entry_points = self.metadata.core.entry_points.setdefault("tailsweep.bundled", {})
        folders = []
        owners: dict[str, Path] = {}
        for folder, project in plugin_projects(self.root):
            folders.append(folder)
            for name, module in project["entry-points"]["tailsweep"].items():
                if owners.setdefault(name, folder) != folder:
                    raise ValueError(f"The entry point '{name}' is in {owners[name]} and {folder}.")
                entry_points[name] = prefix + module

        self._scratch = TemporaryDirectory()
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

"""Set the version everywhere, and build every package into dist/: python release.py 0.3.0"""

import argparse
import re
from contextlib import chdir
from pathlib import Path

from hatchling import build
from packaging.version import Version

ROOT = Path(__file__).resolve().parent
SCAFFOLD = "plugins/commands/scaffold/tailsweep_scaffold/templates/pyproject.toml.in"


def projects(root: Path) -> list[Path]:
    return [root, *sorted(path.parent for path in root.glob("plugins/*/*/pyproject.toml"))]


def set_version(root: Path, version: Version) -> None:
    """The plugins are tested against this tailsweep only, so they come to require it."""
    requirement = r'"tailsweep>=[\d.]+"', f'"tailsweep>={version.major}.{version.minor}"'
    for project in projects(root):
        file = project / "pyproject.toml"
        _replace(file, r'^version = ".*"', f'version = "{version}"')
        _replace(file, *requirement)
    _replace(root / SCAFFOLD, *requirement)
    _replace(root / "CITATION.cff", r"^version: .*", f"version: {version}")


def _replace(file: Path, pattern: str, new: str) -> None:
    text = re.sub(pattern, new, file.read_text(encoding="utf-8"), count=1, flags=re.MULTILINE)
    file.write_text(text, encoding="utf-8", newline="\n")


def build_all(root: Path) -> None:
    for project in projects(root):
        with chdir(project):
            for make in (build.build_sdist, build.build_wheel):
                print(make(str(root / "dist")))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("version", type=Version)
    set_version(ROOT, parser.parse_args().version)
    build_all(ROOT)

import runpy
import shutil
import tomllib
from pathlib import Path

import yaml
from packaging.version import Version

ROOT = Path(__file__).resolve().parents[1]
RELEASE = runpy.run_path(str(ROOT / "release.py"))


def versions(root):
    files = (project / "pyproject.toml" for project in RELEASE["projects"](root))
    found = {tomllib.loads(file.read_text("utf-8"))["project"]["version"] for file in files}
    return found | {yaml.safe_load((root / "CITATION.cff").read_text("utf-8"))["version"]}


def test_every_package_has_one_version_and_the_script_moves_them_together(tmp_path):
    assert len(versions(ROOT)) == 1
    for name in ("pyproject.toml", "CITATION.cff"):
        shutil.copy(ROOT / name, tmp_path)
    shutil.copytree(ROOT / "plugins/scorers", tmp_path / "plugins/scorers")
    shutil.copytree(ROOT / "plugins/commands/scaffold", tmp_path / "plugins/commands/scaffold")
    RELEASE["set_version"](tmp_path, Version("7.1.3"))
    assert versions(tmp_path) == {"7.1.3"}
    assert '"tailsweep>=7.1"' in (tmp_path / "plugins/scorers/fz0/pyproject.toml").read_text()
    scaffold = (tmp_path / RELEASE["SCAFFOLD"]).read_text()
    assert '"tailsweep>=7.1"' in scaffold and 'version = "0.1.0"' in scaffold

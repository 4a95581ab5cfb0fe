"""A stranger's way from `plugins new` to a report."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from core._cli.main import main
from tests.environments import CHECKOUT, Release

KINDS = ("model", "distribution", "quantile", "backtest", "scorer")
NAMES = [f"my_{kind}" for kind in KINDS]
NEW = f"""
from core._cli.main import main
for kind in {KINDS}:
    assert main(["plugins", "new", kind, "my_" + kind]) == 0
"""


@pytest.mark.parametrize("editable", [False, True], ids=["normal", "editable"])
def test_five_scaffolds_reach_the_listing_the_sweep_and_the_report(
    tmp_path_factory, tmp_path, editable
):
    environment = Release(tmp_path_factory).environment(tmp_path / "environment")
    environment.run("python", "-c", NEW, cwd=tmp_path)
    projects = [tmp_path / f"tailsweep-my-{kind}" for kind in KINDS]
    environment.install(*(word for project in projects for word in ["-e"] * editable + [project]))

    module = projects[0] / "tailsweep_my_model/__init__.py"
    module.write_text(module.read_text().replace('"""Variance as', '"""Edited: variance as'))
    listing, usage = environment.core("plugins"), environment.core("--help")
    assert ("Edited" in listing) == editable
    assert "warning" not in listing
    for kind in KINDS:
        assert re.search(rf"\[tailsweep-my-{kind}\s+0\.1\.0\]", listing)
        assert f"my_{kind}" in usage

    # The distribution and the estimator are not named: a sweep takes them up by itself.
    settings = ["model=my_model", "scorer=my_scorer", "window=500", "refit=null", "levels=[0.05]"]
    out = tmp_path / "out"
    environment.core(*settings, "data.start=2012-01-01", "n_jobs=1", f"out={out}", "sweep")
    leaderboard = pd.read_csv(out / "leaderboard.csv")
    assert leaderboard["validation_score"].notna().all()
    assert set(leaderboard["model.days"]) == {5, 10}
    for kind in KINDS[:3]:
        assert f"my_{kind}" in set(leaderboard[kind])
    backtests = pd.read_csv(out / "backtests.csv", index_col="test")
    assert 0 < backtests.at["my_backtest", "p_value"] <= 1
    scores = pd.read_csv(out / "scores.csv").query("scorer == 'my_scorer'")
    assert scores["value"].iloc[-1] == pytest.approx(leaderboard["test_score"][0])
    report = (out / "report.html").read_text(encoding="utf-8")
    assert [name for name in NAMES if name not in report] == []

    if editable:
        own_tests = ["-m", "pytest", "-q", "--disable-plugin-autoload", *projects]
        passed = re.search(r"(\d+) passed", environment.run("python", *own_tests, cwd=tmp_path))
        assert int(passed[1]) > 10 * len(KINDS)
        # As in a clone of tailsweep, whose own fixtures need libraries that an author may lack.
        shutil.copy(CHECKOUT / "pyproject.toml", tmp_path)
        (tmp_path / "conftest.py").write_text("import a_library_that_is_absent\n")
        assert " passed" in environment.run("python", *own_tests[:4], cwd=projects[-1])
    else:
        assert "Every check passed" in environment.core("plugins", "check", *NAMES)


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_scaffolds_are_tidy_and_the_model_is_short(here):
    for kind in KINDS:
        assert main(["plugins", "new", kind, f"my_{kind}"]) == 0
    for words in (["check"], ["format", "--check"]):
        ruff = [sys.executable, "-m", "ruff", *words, "--config", CHECKOUT / "pyproject.toml"]
        subprocess.run([*ruff, "--no-cache", *here.glob("*/*/*.py")], check=True)
    model = Path("tailsweep-my-model/tailsweep_my_model/__init__.py").read_text()
    assert len([line for line in model.splitlines() if line]) <= 30
    assert not re.search("numba|compiled|derivatives", model)
    assert model in (CHECKOUT / "docs/plugins.md").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "a kind and a name"),
        (["model"], "a kind and a name"),
        (["modle", "mine"], "The kinds are model"),
        (["model", "mine", "window=5"], "a kind and a name"),
        (["model", "My-Model"], "cannot be a name"),
        (["model", "2fast"], "cannot be a name"),
        (["model", "sub/folder"], "cannot be a name"),
        (["model", "mine_"], "cannot be a name"),
        (["model", "m" * 31], "cannot be a name"),
        (["model", "null"], "reserved"),
        (["model", "bundled"], "reserved"),
        (["model", "gjr"], "installed model"),
        (["scorer", "kupiec"], "installed backtest"),
        (["backtest", "christoffersen"], "installed plugin"),
    ],
)
def test_a_bad_request_is_refused_and_writes_nothing(here, capsys, words, message):
    assert main(["plugins", "new", *words]) == 2
    assert message in capsys.readouterr().err
    assert not list(here.iterdir())


def test_a_scaffold_never_overwrites(here, capsys):
    assert main(["plugins", "new", "model", "mine"]) == 0
    module = Path("tailsweep-mine/tailsweep_mine/__init__.py")
    module.write_text("my work")
    assert main(["plugins", "new", "scorer", "mine"]) == 2
    assert "already exists" in capsys.readouterr().err
    assert module.read_text() == "my work"

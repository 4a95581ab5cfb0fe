"""What a user installs: the wheel by every route, and each plugin by itself."""

import ast
import email
import json
import re
import shutil
import subprocess
import sys
import tarfile
import tomllib
import zipfile
from importlib.metadata import packages_distributions

import pandas as pd
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import core
from core._registry import registry
from core._spec.options import option_types
from core._spec.requirements import first_party
from tailsweep_auto._members import MEMBERS
from tests.environments import OFFLINE, Environment, Release, build_sdist, build_wheel

READERS = {"arch", "pyarrow", "python-calamine"}
ORIGINS = """
import json
from core._registry import registry
assert not registry().problems, registry().problems
print(json.dumps({
    f"{e.method.kind} {e.method.name}": [e.plugin, e.package, e.method.__module__]
    for e in registry().select(()) if not e.plugin.startswith("core_")
}))
"""
REFUSED = """
import sys
from core._cli.main import main
for line in sys.argv[1:]:
    assert main([*line.split(), *["debug=true"] * ("plugins" not in line)]) == 2
"""


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return Release(tmp_path_factory)


@pytest.fixture(scope="module")
def plugins(release):
    paths = sorted(release.source.glob("plugins/*/*/pyproject.toml"))
    return {p.parent: tomllib.loads(p.read_text(encoding="utf-8"))["project"] for p in paths}


def contents(wheel):
    with zipfile.ZipFile(wheel) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def requirements(files):
    (metadata,) = (text for name, text in files.items() if name.endswith(".dist-info/METADATA"))
    return [Requirement(r) for r in email.message_from_bytes(metadata).get_all("Requires-Dist")]


def licence(files):
    return next((text for name, text in files.items() if name.endswith("/licenses/LICENSE")), None)


def files_in(folder):
    found = (p for p in folder.rglob("*") if p.is_file() and "__pycache__" not in p.parts)
    return {path.relative_to(folder).as_posix() for path in found}


def test_the_wheel_holds_the_core_its_config_and_every_plugin_and_nothing_else(release, plugins):
    places = {"core": release.source / "core", "core/conf": release.source / "conf"}
    places |= {f"tailsweep_bundled/{p.name}": p for f in plugins for p in f.glob("tailsweep_*")}
    wanted = {f"{place}/{name}" for place, folder in places.items() for name in files_in(folder)}
    found = {name for name in contents(release.wheel) if ".dist-info/" not in name}
    assert found == wanted | {"tailsweep_bundled/__init__.py"}
    assert licence(contents(release.wheel)) == (release.source / "LICENSE").read_bytes()
    assert {"core/conf/config.yaml", "core/py.typed"} <= found
    assert "tailsweep_bundled/tailsweep_scaffold/templates/model.py.in" in found


def test_the_wheel_needs_what_its_plugins_need_and_no_plugin_by_name(release, plugins):
    needed = {r for r in requirements(contents(release.wheel)) if "extra" not in str(r.marker)}
    theirs = {Requirement(text) for project in plugins.values() for text in project["dependencies"]}
    assert {r.name for r in theirs - needed} == {"tailsweep"}
    assert {r.name for r in needed} >= READERS
    assert not [r for r in needed if r.name.startswith("tailsweep") or not r.specifier]
    (hydra,) = (r for r in needed if r.name == "hydra-core")
    assert not hydra.specifier.contains("1.4.0")


def test_every_library_that_is_imported_is_declared(release, plugins):
    root = tomllib.loads((release.source / "pyproject.toml").read_text(encoding="utf-8"))
    extras = [v for k, v in root["project"]["optional-dependencies"].items() if k != "dev"]
    # hydra-core pins omegaconf, as distributed does dask.
    common = sum(extras, ["omegaconf", "dask"])
    common += root["tool"]["hatch"]["metadata"]["hooks"]["custom"]["dependencies"]
    declared = {release.source / "core": common}
    for folder, project in plugins.items():
        own = project["dependencies"] + project.get("optional-dependencies", {}).get("full", [])
        declared |= dict.fromkeys(folder.glob("tailsweep_*"), common + own)
    providers, undeclared = packages_distributions(), []
    for package, needs in declared.items():
        names = {canonicalize_name(Requirement(text).name) for text in needs}
        for module in imported_libraries(package):
            if not names & {canonicalize_name(name) for name in providers.get(module, [module])}:
                undeclared.append(f"{package.name} imports {module}")
    assert undeclared == []


def imported_libraries(package):
    found = set()
    for path in package.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                found |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                found.add(node.module)
    return {name.split(".")[0] for name in found} - sys.stdlib_module_names - {"core"}


def test_the_installed_wheel_runs_the_main_job_from_an_empty_folder(release, tmp_path):
    product = release.product
    seen = "import core, sys; print(core.__file__, *sys.path, sep='\\n')"
    home, *paths = product.run("python", "-c", seen).splitlines()
    assert home == str(product.site / "core/__init__.py")
    assert not [path for path in paths if re.search(r"[/\\]plugins[/\\]", path)]

    small = {
        "window": 500,
        "refit": 250,
        "distribution": "t",
        "quantile": "parametric",
        "n_jobs": 1,
    }
    words = [f"{key}={value}" for key, value in small.items()]
    product.run("tailsweep", "+model=har", *words, "sweep", cwd=tmp_path)
    (out,) = tmp_path.glob("outputs/*")
    leaderboard = pd.read_csv(out / "leaderboard.csv")
    assert len(leaderboard) > 1
    assert leaderboard["validation_score"].notna().all()
    from_the_checkout = core.sweep(model="har", backtests=[], **small).forecasts["var_0.01"]
    installed = pd.read_csv(out / "forecasts.csv")["var_0.01"]
    assert installed.to_numpy() == pytest.approx(from_the_checkout.to_numpy(), rel=1e-6)
    assert "har" in (out / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("route", ["folder", "git", "sdist"])
def test_every_route_through_pip_gives_that_same_wheel(release, route, tmp_path):
    target = "."
    if route == "sdist":
        target = build_sdist(release.source, tmp_path)
    elif route == "git":
        if not shutil.which("git"):
            pytest.skip("git is not installed")
        repository = tmp_path / "repository.git"
        git = ["git", f"--git-dir={repository}", "-c", "user.name=t", "-c", "user.email=t@t"]
        subprocess.run([*git, "init", "-q", "--bare"], check=True)
        for words in (["add", "."], ["commit", "-qm", "Source", "--no-gpg-sign", "--no-verify"]):
            subprocess.run([*git, "--work-tree=.", *words], cwd=release.source, check=True)
        target = f"git+{repository.as_uri()}"
    release.product.pip("wheel", *OFFLINE, "-w", tmp_path, target, cwd=release.source)
    found, wanted = contents(tmp_path / release.wheel.name), contents(release.wheel)
    assert [name for name in found | wanted if found.get(name) != wanted.get(name)] == []


def test_each_plugin_builds_alone_takes_over_and_falls_back(release, plugins, tmp_path):
    bundled, wheels = contents(release.wheel), {}
    for folder, project in plugins.items():
        wheels[project["name"]] = wheel = build_wheel(folder, tmp_path)
        files = contents(wheel)
        [host] = (r for r in requirements(files) if r.name == "tailsweep")
        assert host.specifier and host.specifier.contains(release.wheel.name.split("-")[1])
        assert not files.keys() & bundled.keys()
        assert licence(files) == (release.source / "LICENSE").read_bytes(), f"Copy it to {folder}."
        own = {f"tailsweep_bundled/{n}": text for n, text in files.items() if "-info/" not in n}
        prefixes = tuple(f"tailsweep_bundled/{p.name}/" for p in folder.glob("tailsweep_*"))
        assert own == {name: text for name, text in bundled.items() if name.startswith(prefixes)}
    owners = {n: p["name"] for p in plugins.values() for n in p["entry-points"]["tailsweep"]}

    environment = release.environment(tmp_path / "environment")

    def origins():
        return json.loads(environment.run("python", "-c", ORIGINS))

    before = origins()
    assert {package for _, package, _ in before.values()} == {"tailsweep"}
    assert all(module.startswith("tailsweep_bundled.") for *_, module in before.values())

    environment.install(*wheels.values())
    alone = {
        method: [plugin, owners[plugin], module.removeprefix("tailsweep_bundled.")]
        for method, (plugin, _, module) in before.items()
    }
    assert origins() == alone

    removed = list(wheels)[::2]
    environment.pip("uninstall", "-y", *removed)
    assert origins() == {m: before[m] if alone[m][1] in removed else alone[m] for m in before}


def test_two_plugins_with_one_entry_point_stop_the_build(release, tmp_path):
    for name in ("pyproject.toml", "hatch_build.py", "README.md"):
        shutil.copy(release.source / name, tmp_path)
    for name in ("one", "other"):
        shutil.copytree(release.source / "plugins/scorers/pinball", tmp_path / "plugins/x" / name)
    with pytest.raises(ValueError, match="'pinball'.*one.*other"):
        build_wheel(tmp_path, tmp_path)


def lean_wheel(source, names, folder, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TAILSWEEP_BUNDLE", names)
        return build_wheel(source, folder)


def lean_install(release, names, folder, monkeypatch):
    wheel = lean_wheel(release.source, names, folder, monkeypatch)
    # It sees none of the large libraries that it does not ask for.
    hidden = (READERS | {"numba"}) - needed_by(contents(wheel))
    (libraries := folder / "libraries").mkdir()
    for item in release.libraries.iterdir():
        if canonicalize_name(item.name.partition("-")[0]) not in hidden:
            (libraries / item.name).symlink_to(item, target_is_directory=item.is_dir())
    environment = Environment(folder / "environment").create(libraries)
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(environment.site)
    return environment, contents(wheel)


ALWAYS = {"backtest", "books", "evaluation", "fit", "monte_carlo", "series", "wording"}


def bundled_in(files):
    return set(re.findall(r"^tailsweep_bundled/tailsweep_(\w+)/", "\n".join(files), re.M))


def needed_by(files):
    return {r.name for r in requirements(files) if "extra" not in str(r.marker)}


@pytest.fixture
def prices(sp500_prices, tmp_path):
    sp500_prices.to_csv(tmp_path / "prices.csv")
    return f"data.path={tmp_path / 'prices.csv'}"


def test_a_lean_install_holds_and_needs_only_what_was_named(release, prices, tmp_path, monkeypatch):
    names = "table,ewma,normal, parametric,scorers"
    lean, files = lean_install(release, names, tmp_path, monkeypatch)
    scorers = {folder.name for folder in release.source.glob("plugins/scorers/*")}
    assert bundled_in(files) == {
        "table",
        "ewma",
        "normal",
        "parametric",
        *scorers,
        "engine",
        *ALWAYS,
    }
    assert "numba" in needed_by(files)
    assert not {"matplotlib", "scikit-learn", "statsmodels", *READERS} & needed_by(files)
    # Neither the default model and law nor the yardstick is there.
    lean.core(prices, "window=500", "refit=null", "debug=true", "out=out", "sweep", cwd=tmp_path)
    assert set(core.load(tmp_path / "out").leaderboard["model"]) == {"ewma"}
    assert "add garch to TAILSWEEP_BUNDLE" in lean.core(prices, "debug=true", status=2)


def test_historical_simulation_needs_no_large_library_and_names_what_is_absent(
    release, prices, sp500_prices, tmp_path, monkeypatch
):
    names = "table,historical,kupiec,pinball,parametric"
    lean, files = lean_install(release, names, tmp_path, monkeypatch)
    assert bundled_in(files) == {*names.split(","), *ALWAYS}
    assert not {"numba", *READERS} & needed_by(files)
    lean.run("python", "-c", "import pyarrow", status=1)
    lean.core(prices, "quantile=historical", f"out={tmp_path / 'out'}", "debug=true")
    ours = core.load(tmp_path / "out")
    full = core.run(sp500_prices, quantile="historical", backtests=["kupiec"])
    assert ours.forecasts["var_0.01"].equals(full.forecasts["var_0.01"])
    assert ours.backtests["p_value"].tolist() == full.backtests["p_value"].tolist()

    sp500_prices[:9].to_parquet(tmp_path / "p.parquet")
    sp500_prices[:9].to_excel(tmp_path / "p.xlsx")
    remedies = {
        "quantile=historical": "pip install arch",
        "quantile=historical data.path=p.parquet": "pip install pyarrow",
        "quantile=historical data.path=p.xlsx": "pip install python-calamine",
        "position=1000 stress": "add stress to",
        "plugins new model mine": "add scaffold to",
        "plugins gjr": "add garch to",
        "model=gjr": "add garch to",
        "quantile=historical data.weights=equal": "add portfolio to",
        "quantile=historical backtests=[traffic_light]": "add traffic_light to",
    }
    printed = lean.run("python", "-c", REFUSED, *remedies, cwd=tmp_path).splitlines()
    for line, remedy in zip(printed, remedies.values(), strict=True):
        assert remedy in line and len(line) < 160

    lean.install(build_wheel(release.source / "plugins/models/garch", tmp_path))
    lean.install(build_wheel(release.source / "plugins/distributions/t", tmp_path))
    printed = lean.core(prices, "forecast", "model=gjr", status=2)
    assert "gjr needs the estimation engine" in printed and "add engine to" in printed


def test_the_core_alone_starts_and_names_what_it_lacks(release, tmp_path, monkeypatch):
    bare, files = lean_install(release, "none", tmp_path, monkeypatch)
    assert bundled_in(files) == set()
    assert "numpy" in needed_by(files) and not {"pyarrow", "numba"} & needed_by(files)
    assert "Usage" in bare.core("--help")
    for command in ("run", "sweep", "backtest"):
        printed = bare.core("debug=true", command, status=2)
        assert "TAILSWEEP_BUNDLE" in printed and "Traceback" not in printed


def test_auto_brings_the_plugins_of_all_its_members(release, tmp_path, monkeypatch):
    bundled = bundled_in(contents(lean_wheel(release.source, "auto", tmp_path, monkeypatch)))
    parts = [part for member in MEMBERS.values() for part in member.items()]
    used = {registry().entry(k, part["name"]).plugin for k, part in parts if isinstance(part, dict)}
    assert used <= bundled


def test_the_build_records_every_method_and_key_that_a_lean_install_may_lack():
    for entry in registry().select(()):
        if facts := first_party().get(entry.plugin):
            options = option_types(entry.method) if entry.method.kind == "transform" else ()
            assert {entry.method.name, *(f"data.{key}" for key in options)} <= set(facts["offers"])


def test_a_source_archive_builds_lean_too(release, tmp_path, monkeypatch):
    with tarfile.open(build_sdist(release.source, tmp_path)) as archive:
        archive.extractall(tmp_path / "unpacked", filter="data")
    [source] = (tmp_path / "unpacked").iterdir()
    assert "matplotlib" not in needed_by(contents(lean_wheel(source, "t", tmp_path, monkeypatch)))


def test_a_mistyped_bundle_stops_the_build(release, tmp_path, monkeypatch):
    with pytest.raises(ValueError, match="names garhc, and there is no such plugin.* garch,"):
        lean_wheel(release.source, "t,garhc", tmp_path, monkeypatch)

"""Finding plugins: a faulty one is named and harms no other. And the rules for first-party ones."""

import ast
import subprocess
import sys
import tomllib
from importlib import import_module
from importlib.util import resolve_name
from pathlib import Path

import pytest

import core
import core.plugin
import core.testing
from core import _registry
from core._cli.main import main
from core._spec.requirements import first_party
from core.plugin import API_VERSION, InputError, installed, resolve

PLUGINS = sorted(p.parent for p in Path(__file__).parents[1].glob("plugins/*/*/pyproject.toml"))
SCORER = '''
from dataclasses import dataclass
from core.plugin import Backtest, Scorer, hookimpl, option

@dataclass(frozen=True)
class Mine(Scorer):
    """Mine."""
    name = "mine"
    weight: float = option(1.0, "A weight.")

@hookimpl
def tailsweep_scorer():
    return Mine
'''


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Lay a package out as an installer does."""
    modules = []

    def install(package, source, point=None, requires="tailsweep"):
        site = tmp_path / package
        info = site / f"{package}-2.0.dist-info"
        info.mkdir(parents=True)
        metadata = f"Name: {package}\nVersion: 2.0\nRequires-Dist: {requires}\n"
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\n{metadata}")
        (info / "entry_points.txt").write_text(f"[tailsweep]\n{point or package} = {package}\n")
        (site / f"{package}.py").write_text(source)
        modules.append(package)
        monkeypatch.syspath_prepend(site)
        _registry.registry.cache_clear()

    monkeypatch.chdir(tmp_path)
    yield install
    _registry.registry.cache_clear()
    for module in modules:
        sys.modules.pop(module, None)


def test_an_installed_package_is_found_with_its_origin(install):
    install("stranger", SCORER)
    entry = _registry.registry().entry("scorer", "mine")
    assert (entry.package, entry.version) == ("stranger", "2.0")
    assert resolve("scorer", {"name": "mine", "weight": 2}).weight == 2.0
    assert _registry.registry().problems == []


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("import absent_library", "No module named 'absent_library'"),
        ("def broken(:", "SyntaxError"),
        ("raise SystemExit(3)", "SystemExit"),
        (f"{SCORER}\nTAILSWEEP_API = {API_VERSION + 1}", "Upgrade tailsweep"),
        (f"{SCORER}\n@hookimpl\ndef tailsweep_oracle(): pass", "tailsweep_oracle"),
        (SCORER.replace("scorer()", "scorer(novelty)"), "novelty"),
        (SCORER.replace("return Mine", "return 1 / 0"), "ZeroDivisionError"),
        (SCORER.replace("return Mine", "return [Mine, Mine()]"), "must return classes"),
        (SCORER.replace("tailsweep_scorer", "tailsweep_model"), "which is a scorer"),
        (SCORER.replace("(Scorer)", "(Backtest)").replace("_scorer", "_backtest"), "define test"),
        (SCORER.replace("@hookimpl", ""), "lacks the decorator"),
        (SCORER.replace("@dataclass(frozen=True)", ""), "needs @dataclass"),
        (SCORER.replace('name = "mine"', ""), "has no name"),
        (SCORER.replace('name = "mine"', 'name = "a,b"'), "cannot be typed"),
        (SCORER.replace("name =", "name: str ="), "no annotation"),
        (SCORER.replace(' = option(1.0, "A weight.")', ""), "has no default"),
        (SCORER.replace("weight: float", 'weight: "Absent"'), "annotation"),
        (SCORER.replace("    weight:", '    grid = {"wait": [1]}\n    weight:'), "wait"),
    ],
    ids=lambda value: "" if "\n" in value else value,
)
def test_a_faulty_plugin_is_named_and_the_rest_work(install, source, cause):
    install("faulty", source)
    (problem,) = _registry.registry().problems
    assert "'faulty' from faulty 2.0" in problem
    assert cause in problem
    assert "mine" not in installed("scorer")
    assert resolve("scorer", "pinball").name == "pinball"
    for name in ("faulty", "mine"):
        with pytest.raises(InputError) as raised:
            resolve("scorer", name)
        assert problem in str(raised.value)


@pytest.mark.parametrize("imported_first", [False, True])
def test_a_plugin_may_derive_from_another_that_it_looks_up(install, imported_first):
    derived = SCORER.replace("(Scorer)", '(installed("scorer")["pinball"])')
    install("derived", f"from core.plugin import installed\n{derived}")
    if imported_first:
        import_module("derived")
    assert issubclass(installed("scorer")["mine"], installed("scorer")["pinball"])
    assert _registry.registry().problems == []


@pytest.mark.parametrize(
    ("requires", "is_loaded", "advice"),
    [
        ("tailsweep>=0.1", True, None),
        ('tailsweep>=99; extra == "later"', True, None),
        ("tailsweep>=99", False, "Upgrade tailsweep"),
        ("Tailsweep[dask] ~= 99.1", False, "Upgrade tailsweep"),
        ("tailsweep>=0.1,<0.2", True, "Upgrade the plugin"),
        ("tailsweep==0.1.*", True, "Upgrade the plugin"),
    ],
)
def test_the_versions_that_a_plugin_states_are_checked(install, requires, is_loaded, advice):
    install("particular", SCORER, requires=requires)
    assert ("mine" in installed("scorer")) == is_loaded
    problems = _registry.registry().problems
    assert [advice in text and "and this is" in text for text in problems] == (
        [True] if advice else []
    )


def test_a_plugin_that_fails_on_import_is_named_with_its_line(install):
    install("faulty", "\n\nundefined_name")
    assert "faulty.py, line 3)" in _registry.registry().problems[0]


def test_a_plugin_for_this_api_loads(install):
    install("current", f"{SCORER}\nTAILSWEEP_API = {API_VERSION}")
    assert "mine" in installed("scorer")


@pytest.mark.parametrize("point", [None, "same"])
def test_two_packages_that_claim_one_name_are_both_named(install, point):
    install("first", SCORER, point)
    install("second", SCORER, point)
    with pytest.raises(InputError) as raised:
        resolve("scorer", "mine")
    assert "first 2.0" in str(raised.value)
    assert "second 2.0" in str(raised.value)
    assert _registry.registry().problems == [str(raised.value)]
    assert "mine" not in installed("scorer")


def test_a_bundled_method_is_not_silently_replaced_under_another_entry_point(install):
    install("rival", SCORER.replace('"mine"', '"pinball"'))
    with pytest.raises(InputError, match=r"tailsweep .*'pinball'.* and rival 2.0"):
        resolve("scorer", "pinball")


def test_the_same_entry_point_takes_over_from_a_bundled_plugin(install):
    install("newer", SCORER.replace('"mine"', '"pinball"'), point="pinball")
    assert _registry.registry().entry("scorer", "pinball").package == "newer"
    assert _registry.registry().problems == []


def test_problems_reach_the_user_and_stop_nothing(install, capsys, sp500):
    install("faulty", "import absent_library")
    install("first", SCORER)
    install("second", SCORER)
    problems = _registry.registry().problems
    assert len(problems) == 2
    for words in (["plugins"], ["--help"]):
        assert main(words) == 0
        printed = capsys.readouterr().out
        assert all(problem in printed for problem in problems)
    result = core.run(sp500[:400], quantile="historical", window=200, backtests=[])
    assert set(problems) <= set(result.warnings)
    assert result.forecasts["var_0.01"].max() < 0


def test_loading_twice_is_harmless(install):
    install("stranger", SCORER)
    install("faulty", "import absent_library")
    found = _registry.registry()
    before = found.select(()), list(found.problems)
    found.load(point for point in _registry.installed_entry_points())
    assert (found.select(()), found.problems) == before


def test_the_environment_can_limit_what_is_loaded(install, monkeypatch):
    install("faulty", "import absent_library")
    monkeypatch.setenv("TAILSWEEP_PLUGINS", "pinball, normal")
    loaded = {entry.plugin for entry in _registry.registry().select(())}
    always = {name for name, facts in first_party().items() if facts["always_loaded"]}
    assert loaded - always == {"normal", "pinball", "core_jobs", "core_listing"}
    assert {"engine", "books", "fit", "backtest"} <= loaded
    assert _registry.registry().problems == []
    with pytest.raises(InputError, match="TAILSWEEP_PLUGINS"):
        resolve("model", "garch")


def test_every_first_party_plugin_loads_and_offers_something():
    found = _registry.registry()
    assert found.problems == []
    projects = [tomllib.loads((p / "pyproject.toml").read_text())["project"] for p in PLUGINS]
    points = {name for project in projects for name in project["entry-points"]["tailsweep"]}
    assert points - {entry.plugin for entry in found.select(())} == set()


def imported_names(folder):
    """Each import in a plugin's package, as (file, absolute dotted name, is it relative)."""
    for path in folder.glob("tailsweep_*/**/*.py"):
        package = ".".join(path.relative_to(folder).parts[:-1])
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name, False) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                # This raises for a relative import that leaves the package.
                module = resolve_name("." * node.level + (node.module or ""), package)
                yield from ((path, f"{module}.{a.name}", node.level > 0) for a in node.names)
            elif isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "core":
                yield path, f"core.{node.attr}", False


def test_first_party_plugins_import_only_public_names_and_no_other_plugin():
    modules = (core, core.plugin, core.testing)
    public = {m.__name__ for m in modules} | {
        f"{m.__name__}.{n}" for m in modules for n in m.__all__
    }
    imports = [found for folder in PLUGINS for found in imported_names(folder)]
    assert len(imports) > len(PLUGINS)
    forbidden = [
        f"{path}: {name}"
        for path, name, relative in imports
        if (name.split(".")[0] == "core" and name not in public)
        or (name.startswith(("tailsweep", "plugins.")) and not relative)
    ]
    assert forbidden == []


def test_loading_every_plugin_imports_no_library_but_numpy_and_pluggy():
    code = (
        "import sys; before = set(sys.modules); from core.plugin import installed;"
        "assert installed('model'); print(*(name for name, module in sys.modules.items()"
        " if name not in before and getattr(module, '__file__', None)))"
    )
    printed = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True).stdout
    loaded = {name.split(".")[0] for name in printed.decode().split()} - sys.stdlib_module_names
    libraries = {name for name in loaded if not name.startswith(("tailsweep_", "_sysconfigdata"))}
    assert libraries == {"core", "numpy", "pluggy"}

"""The manual's commands run, its links lead somewhere, and its generated page is current."""

import re
import runpy
import shlex
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pandas as pd
import pytest

import core.plugin
import core.testing
from core._cli.main import main

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]
READMES = sorted(ROOT.glob("plugins/*/*/README.md"))
SCRIPTS = sorted(ROOT.glob("examples/*.py"))
RESULTS_PAGE = ROOT / "docs/results.md"
# The sentence before a block may ask the reader to save it.
BLOCK = re.compile(r"(?:[Ss]ave this\sas\s`([^`]*)`[^\n]*\n\n)?^```(\w+)\n(.*?)^```", re.S | re.M)


def steps(page):
    """What a reader would save, run in Python and type, in the page's order."""
    found = []
    for path, language, text in BLOCK.findall(page.read_text("utf-8")):
        if path:
            found.append(("file", (Path(path), text)))
        elif language == "python":
            found.append(("python", text))
        elif language == "console":
            for line in re.findall(r"^\$ python (.*)", text.replace("\\\n", ""), re.M):
                flag, *words = shlex.split(line)
                found.append(("python", words[0]) if flag == "-c" else ("command", words[1:]))
    return found


def name(page):
    return str(page.relative_to(ROOT))


@pytest.fixture
def workplace(tmp_path, monkeypatch, request):
    def enter(text):
        if "../shared" in text:
            (tmp_path / "shared").symlink_to(request.getfixturevalue("shared"))
        (tmp_path / "work").mkdir()
        monkeypatch.chdir(tmp_path / "work")

    return enter


def cheapening(page, words):
    """Settings that make a command quicker, unless the page sets the same keys."""
    if "plugins" in words or "report" in words:
        return []
    if page.name == "studies.md":
        # test_studies.py runs them.
        return ["--cfg", "job"]
    # Starting a worker costs more than most examples do.
    settings = ["backend=sequential"]
    if page.name == "tutorial.md":
        return settings
    settings.append("reporters=[]")
    if not {"update", "gather", "fit", "diagnose", "forecast", "stress"} & set(words):
        settings += ["refit=250", "split.test=0.05", "backtests=[kupiec]"]
    if "sweep" in words:
        settings += ["split.validation=0.05", "window=500", "distribution=t"]
        settings += ["quantile=parametric", "yardstick=null"] if page in READMES else []
    if "hydra/launcher=joblib" in words:
        settings.append("hydra.launcher.n_jobs=1")
    if "diagnose" in words:
        settings.append("diagnose.draws=19")
    keys = {word.partition("=")[0] for word in words}
    return [setting for setting in settings if setting.partition("=")[0] not in keys]


def undocumented(results):
    """The tables and columns that the page on result folders does not name."""
    names = set()
    for result in results:
        for table, frame in result.tables.items():
            names.add(re.sub("^(recommended|finalist)_", "", table) + ".csv")
            if table != "parameters":
                # Levels and the methods' options vary.
                names.update(column for column in frame if "." not in column)
    return names - set(re.findall(r"([\w.]+)`", RESULTS_PAGE.read_text("utf-8")))


@pytest.mark.parametrize(
    "page", [p for p in PAGES + READMES if steps(p) and p.parent.name != "examples"], ids=name
)
@pytest.mark.filterwarnings("ignore::core.TailsweepWarning")
def test_a_reader_can_follow_the_page(page, workplace, capsys, monkeypatch):
    workplace(str(steps(page)))
    # Like a user's script: dataclasses look their module up, and Numba wants a file.
    script = ModuleType("example")
    monkeypatch.setitem(sys.modules, "example", script)
    for number, (kind, step) in enumerate(steps(page)):
        if kind == "file":
            path, text = step
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, "utf-8")
        elif kind == "python":
            script.__file__ = str(Path.cwd() / f"example{number}.py")
            Path(script.__file__).write_text(step, "utf-8")
            exec(compile(step, script.__file__, "exec"), vars(script))
        else:
            status = main([*step, *cheapening(page, step)])
            assert status == 0, f"{shlex.join(step)}\n{capsys.readouterr()}"
    results = [core.load(manifest.parent) for manifest in Path().rglob("manifest.json")]
    results += [value for value in vars(script).values() if isinstance(value, core.Result)]
    assert undocumented(results) == set(), "add these to docs/results.md"


@pytest.mark.parametrize("script", SCRIPTS, ids=name)
@pytest.mark.filterwarnings("ignore::core.TailsweepWarning")
def test_an_example_runs_and_reaches_the_verdicts_on_its_page(script, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def gist(text):
        """Without the numbers, whose last digits may differ between machines."""
        verdicts = re.findall(r"^Verdict.*: (\w+)", text, re.M)
        return re.sub(r"```text.*?```", "", text, flags=re.S), verdicts

    fresh = runpy.run_path(str(ROOT / "docs/illustrate.py"))["page"](script, tmp_path)
    shown = (ROOT / "docs/examples" / f"{script.stem}.md").read_text("utf-8")
    assert gist(fresh) == gist(shown), "run `make pictures`"
    assert gist(fresh)[1]


def test_the_table_of_commands_in_the_readme(workplace, capsys):
    workplace("")
    profits = np.random.default_rng(0).normal(0, 1000, 500)
    for file, var in (("desk", 2326.0), ("garch", 2400.0), ("lstm", 2000.0)):
        pd.DataFrame({"PnL": profits, "VaR 99%": var}).to_csv(f"{file}.csv", index=False)
    lines = re.findall(r"^\| `python -m core (.*?)`", PAGES[0].read_text("utf-8"), re.M)
    assert lines
    for words in map(shlex.split, lines):
        status = main([*words, *cheapening(PAGES[0], words)])
        assert status == 0, f"{shlex.join(words)}\n{capsys.readouterr()}"


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links(page):
    text = re.sub(r"```.*?```|`[^`\n]*`|^    .*?$", "", page.read_text("utf-8"), flags=re.S | re.M)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_configuration_page_is_current():
    page = runpy.run_path(str(ROOT / "docs/generate.py"))["page"]()
    assert page == (ROOT / "docs/configuration.md").read_text("utf-8"), "run `make docs`"


@pytest.mark.parametrize(
    ("module", "page"), [(core, "api"), (core.plugin, "plugin"), (core.testing, "testing")]
)
def test_the_reference_has_every_public_name(module, page):
    text = (ROOT / f"docs/reference/{page}.md").read_text("utf-8")
    elsewhere = {"API_VERSION", "Array", "hookimpl"} | (set() if module is core else {"InputError"})
    assert set(re.findall(r"^::: .*\.(\w+)$", text, re.M)) == set(module.__all__) - elsewhere


def test_formulas_are_drawn_and_a_mistyped_one_is_refused():
    as_mathml = runpy.run_path(str(ROOT / "docs/theme/hooks.py"))["as_mathml"]
    assert "<mfrac>" in as_mathml(r"\frac{1}{\nu}", "inline")
    with pytest.raises(ValueError, match="sigmaa"):
        as_mathml(r"\sigmaa^2", "inline")

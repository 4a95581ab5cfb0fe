"""The manual's commands run, its links lead somewhere, and its generated page is current."""

import re
import runpy
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from core._cli.main import main

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted(ROOT.glob("docs/**/*.md"))]
READMES = sorted(ROOT.glob("plugins/*/*/README.md"))


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def commands(page):
    lines = "".join(blocks(page, "console")).replace("\\\n", "").splitlines()
    prefix = "$ python -m core "
    return [shlex.split(line.removeprefix(prefix)) for line in lines if line.startswith(prefix)]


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


@pytest.mark.parametrize("page", [p for p in PAGES + READMES if commands(p)], ids=name)
def test_commands(page, workplace, capsys):
    workplace(str(commands(page)))
    for words in commands(page):
        # Drawing a report for each method's example would take minutes, and show nothing new.
        drawn = page.parent in (ROOT, ROOT / "docs") or "plugins" in words or "report" in words
        quicker = [] if drawn else ["reporters=[]"]
        if page in READMES and "sweep" in words:
            quicker += ["refit=250", "n_jobs=1"]
        status = main([*words, *quicker])
        assert status == 0, f"{shlex.join(words)}\n{capsys.readouterr()}"


def test_the_table_of_commands_in_the_readme(workplace, capsys):
    workplace("")
    profits = np.random.default_rng(0).normal(0, 1000, 500)
    pd.DataFrame({"PnL": profits, "VaR 99%": 2326.0}).to_csv("desk.csv", index=False)
    lines = re.findall(r"^\| `python -m core (.*?)`", PAGES[0].read_text("utf-8"), re.M)
    assert lines
    for words in map(shlex.split, lines):
        quicker = [] if "plugins" in words else ["reporters=[]"]
        quicker += ["refit=null", "n_jobs=1"] * ("sweep" in words)
        assert main([*words, *quicker]) == 0, f"{shlex.join(words)}\n{capsys.readouterr()}"


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=name)
def test_python_examples(page, workplace):
    code = "\n".join(blocks(page, "python"))
    workplace(code)
    Path("example.py").write_text(code, "utf-8")
    assert runpy.run_path("example.py")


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

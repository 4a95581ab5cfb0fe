import html
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from markdown import markdown
from scipy import stats
from sklearn.metrics import mean_pinball_loss

import core
from tailsweep_paper.latex import escaped

NAMES = ["[a] & 50% $x_1^2 #{b}~\\", "*Żabka α 日本 <b>|x|</b>"]
PNL = np.random.default_rng(0).normal(0, 1e5, 500)
VARS = dict(zip(NAMES, (2.33e5, 1.2e5), strict=True))


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    days, out = pd.bdate_range("2020-01-01", periods=500), tmp_path_factory.mktemp("paper")
    tables = {name: pd.DataFrame({"P&L": PNL, "VaR 99%": var}, days) for name, var in VARS.items()}
    core.backtest(tables, backtests=["binomial"], reporters=["paper"], out=out)
    return out


def test_markdown_shows_the_names_and_the_figures(folder):
    page = markdown((folder / "paper.md").read_text("utf-8"), extensions=["tables"])
    rows = [re.findall(r"<td[^>]*>(.*?)</td>", row) for row in page.split("<tr>")]
    best, worst, tested, _ = (row for row in rows if row)
    assert worst[0] == "*Żabka α 日本 &lt;b&gt;|x|&lt;/b&gt;"
    assert html.unescape(best[0]) == NAMES[0]
    assert best[1] == f"{mean_pinball_loss(PNL, np.full(500, -2.33e5), alpha=0.01):,.0f}"
    assert best[-1].startswith("pass") and worst[-1].startswith("reject")
    exceptions = int((PNL < -2.33e5).sum())
    assert tested[1:] == [
        f"{exceptions} (5.0)",
        f"{stats.binomtest(exceptions, 500, 0.01).pvalue:.3f}",
    ]


def test_latex_rows_are_as_wide_as_their_header(folder):
    bodies = re.findall(r"\\toprule(.*?)\\bottomrule", (folder / "paper.tex").read_text(), re.S)
    widths = [
        [len(re.findall(r"(?<!\\)&", line)) for line in body.splitlines() if line.endswith("\\\\")]
        for body in bodies
    ]
    assert widths == [[4] * 3, [2] * 3]


@settings(derandomize=True)
@given(st.text())
def test_no_text_leaves_anything_for_tex_to_act_on(text):
    written = escaped(text)
    rest = re.sub(r"\$(?:\\[A-Za-z]+|[<>|-])\$|\\[A-Za-z]+|\\[^\\]", "", written)
    assert written.isascii() and written.isprintable()
    assert not set(re.sub(r"\{[^{}]*\}", "", rest)) & set("\\&%$#_^~{}[]")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_latex_compiles_within_the_margins(folder, tmp_path):
    shutil.copy(folder / "paper.tex", tmp_path)
    (tmp_path / "main.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{paper}\end{document}"
    )
    words = ["pdflatex", "-interaction=nonstopmode", "main.tex"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True)
    assert done.returncode == 0
    assert not re.findall(rb"Overfull.*", done.stdout)


def test_a_sweep_lists_its_finalists_and_says_once_what_they_share(tmp_path):
    chosen = {"model": ["ewma", "garch"], "distribution": "normal", "quantile": "parametric"}
    quick = {"window": 500, "refit": None, "n_jobs": 1, "backtests": ["kupiec"], "yardstick": None}
    result = core.sweep(**chosen, **quick, reporters=["paper"], out=tmp_path)
    text = (tmp_path / "paper.md").read_text("utf-8")
    assert "Common to all: normal / parametric, window 500, fitted once." in text
    for row in result.leaderboard.dropna(subset="test_score").itertuples():
        name = row.candidate.partition(" / ")[0]
        assert f"| {name} | {row.validation_score:.7f} | {row.test_score:.7f} |" in text


def test_a_recommended_yardstick_has_its_row(tmp_path):
    chosen = {"model": "ewma", "distribution": "normal", "quantile": "parametric", "window": 500}
    quick = {"refit": None, "n_jobs": 1, "backtests": [], "reporters": ["paper"]}
    result = core.sweep(**chosen, **quick, out=tmp_path)
    advice = result.recommendation.iloc[0]
    assert advice["candidate"] not in set(result.leaderboard["candidate"])
    figures = f"| {advice['validation_score']:.7f} | {advice['test_score']:.7f} | – | – |"
    assert figures in (tmp_path / "paper.md").read_text("utf-8")

import re

import pandas as pd

import core
from tailsweep_console import Terminal


def printed(result, capsys, tmp_path, **options):
    Terminal(rows=2, **options).report(result, tmp_path)
    return " ".join(capsys.readouterr().out.split())


def test_a_sweep_opens_with_the_answer_and_keeps_the_single_tests_back(sp500, capsys, tmp_path):
    grid = {"model": "ewma", "model.decay": [0.5, 0.6, 0.7], "distribution": "normal"}
    settings = {"quantile": "parametric", "refit": None, "window": 300, "levels": [0.05]}
    result = core.sweep(sp500.iloc[:1500], n_jobs=1, **grid, **settings)
    text, board = printed(result, capsys, tmp_path), result.leaderboard
    verdict = result.recommended_verdict.iloc[0]
    in_order = [
        f"Top-ranked of 3 candidates: {board['candidate'][0]}",
        f"Verdict on the top-ranked model: {result.verdict['verdict'][0]} (p ",
        f"Recommended: {result.recommendation['candidate'][0]}",
        f"scored {board['test_ratio'][0] - 1:.1%} worse than the default",
        f"Verdict on the recommended method: {verdict['verdict']} (p ",
        verdict["reason"],
        f"{result.recommended_next['var'][0]:.2%}",
        "recommended.yaml",
        "pinball score relative to the default, auto",
        f"{board['candidate'][0]} {board['validation_ratio'][0]:.3f} {board['test_ratio'][0]:.3f}",
    ]
    places = [text.index(words) for words in in_order]
    assert places == sorted(places) and places[0] == 0
    assert board["candidate"][2] not in text and "kupiec" not in text
    assert "kupiec" in printed(result, capsys, tmp_path, verbose=True)
    result.save(tmp_path)
    named = re.findall(r"[a-z]: \S+[/\\](\S+)", printed(result, capsys, tmp_path))
    assert named == ["report.html", "leaderboard.csv", "recommended_next.csv"]


def test_the_upper_tail_counts_rises(sp500, capsys, tmp_path):
    settings = {"refit": None, "window": 300, "levels": [0.05], "backtests": ["kupiec"]}
    result = core.run(sp500.iloc[:1500], model="ewma", position=-100, n_jobs=1, **settings)
    text, table = printed(result, capsys, tmp_path), result.forecasts
    assert f"{(table['return'] > table['var_0.05']).sum()} at 95%" in text
    assert "upper tail" in text and f"+{result.next['var'][0]:.2%}" in text
    assert "kupiec" in text


def test_names_from_a_file_are_neither_markup_nor_escape_codes(sp500, capsys, tmp_path):
    book = pd.DataFrame({"[bold]a[/x]": sp500, "b\x1b[2J": -sp500})
    result = core.forecast(book, model="ewma", position=100, n_jobs=1, **{"data.assets": "all"})
    text = printed(result, capsys, tmp_path)
    assert "[bold]a[/x]" in text and "\x1b" not in text
    assert f"{result.next['var_amount'][0]:,.2f}" in text


def test_a_fit_shows_its_estimates_and_ranking(sp500, capsys, tmp_path):
    result = core.fit(sp500[:1000], model=["garch", "gjr"], criterion="aic")
    text = printed(result, capsys, tmp_path)
    assert "Ranked by AIC" in text
    assert f"{result.fit['params']['beta1']:.6g}" in text

import pandas as pd

import core
from tailsweep_console import Terminal


def printed(result, capsys, tmp_path):
    Terminal(rows=2).report(result, tmp_path)
    return capsys.readouterr().out


def test_a_sweep_shows_the_best_the_tests_and_tomorrow(sp500, capsys, tmp_path):
    grid = {"model": "ewma", "distribution": "normal", "quantile": ["parametric", "empirical"]}
    result = core.sweep(sp500, refit=None, window=500, backtests=["kupiec"], n_jobs=1, **grid)
    text = printed(result, capsys, tmp_path)
    best, _, third = result.leaderboard["candidate"][:3]
    assert best in text and third not in text
    assert f"{result.next['var'][0]:.2%}" in text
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

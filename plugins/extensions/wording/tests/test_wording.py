import re

import numpy as np
import pandas as pd
import pytest

import core
from core.plugin import View


@pytest.mark.parametrize(
    "columns, expected",
    [
        ({}, "may be luck"),
        ({"in_mcs": [True, True, False]}, "with 1 of its 2 rivals"),
        ({"in_mcs": [True, False, False]}, "yes: it is alone"),
        ({"in_mcs": [False, True, True]}, "falls outside"),
        ({"test_score": [2, np.nan, 1]}, "came 2nd of 2 finalists."),
        (
            {
                "test_score": [2, 3, 1],
                "test_dm_statistic": [np.nan, 0.1, -3],
                "test_dm_p_value": [np.nan, 0.9, 0.003],
            },
            "significantly higher than those of 1 rival.",
        ),
    ],
)
def test_the_winner_is_called_better_only_if_it_is(columns, expected):
    board = pd.DataFrame({"rank": [1, 2, 3], **columns})
    if "in_mcs" in board:
        board["mcs_p_value"] = board["in_mcs"].astype(float)
    result = core.Result("sweep", {}, {"leaderboard": board})
    assert expected in View(result, {"validation": {"forecasts": 1000}}).says("rivals")
    assert "too few days" in View(result, {"validation": {"forecasts": 40}}).says("rivals")


@pytest.mark.parametrize("assets", [["a"], ["a", "b"]])
def test_the_terminal_and_the_notebook_give_the_same_verdict(sp500, assets):
    data = pd.DataFrame({"a": sp500, "b": -sp500})[assets].iloc[:1500]
    result = core.sweep(data, assets="all", model="ewma", window=300, refit=None, n_jobs=1)
    verdict = View.of(result).answer.says("verdict")
    assert "recommended method" in verdict
    assert verdict in repr(result) and verdict.replace("<", "&lt;") in result._repr_html_()


def test_a_view_gives_one_assets_rows_in_one_role(sp500):
    data = pd.DataFrame({"a": sp500, "b": -sp500}).iloc[:1500]
    grid = {"model": "ewma", "model.decay": [0.5, 0.6], "distribution": "normal"}
    result = core.sweep(data, assets="all", window=300, refit=None, levels=0.05, n_jobs=1, **grid)
    view = View.of(result).assets["b"]
    for part, table in ((view, result.backtests), (view.answer, result.recommended_backtests)):
        assert part.hits()[0.05].sum() == table.query("asset == 'b'")["hits"].iloc[0]
    assert view.answer.candidate == result.recommendation["candidate"][1] != view.candidate
    assert view.says("a topic that nobody knows") == ""


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (-0.00059, "a loss of 2.53%, against 2.59% from 2024-06-26: a change of -0.06%."),
        (-0.000002, "a loss of 2.53%, almost unchanged from 2024-06-26."),
    ],
)
def test_a_change_has_the_decimals_of_the_var_beside_it(change, expected):
    row = {"level": 0.01, "var": 0.0253, "previous_var": 0.0253 - change, "change": change}
    row |= {"previous_as_of": "2024-06-26", "in_money": False, "from_positions": np.nan}
    result = core.Result("update", {}, {"movement": pd.DataFrame([row])})
    assert View.of(result).says("movement") == f"The 99% VaR is {expected}"


def test_a_corrected_forecast_of_an_earlier_day_is_explained():
    corrections = pd.DataFrame({"as_of": ["2024-06-26"] * 2, "correction": "forecast"})
    tables = {"corrections": corrections, "next": pd.DataFrame({"as_of": ["2024-06-27"]})}
    text = View.of(core.Result("update", {}, tables)).says("corrections")
    assert text.startswith("1 earlier forecast was corrected after publication. corrections.csv")


@pytest.mark.parametrize(
    ("symbols", "title"), [("AB", "Book of A and B"), ("ABCDE", "Book of 5 positions")]
)
def test_a_book_with_no_file_is_named_by_what_it_holds(sp500_prices, symbols, title):
    prices = pd.DataFrame(dict.fromkeys(symbols, sp500_prices["Close"][:400]))
    held = dict.fromkeys(symbols, 10)
    for holdings in (held, pd.Series(held)):
        result = core.forecast(prices, holdings=holdings, model="ewma", window=300, n_jobs=1)
        assert View.of(result).says("book") == title


@pytest.mark.parametrize("more", [{}, {"horizon": 5, "tail": "upper"}])
def test_no_reader_meets_a_word_of_our_own(sp500, tmp_path, more):
    settings = {"model": "ewma", "distribution": ["normal", "t"], "quantile": "parametric"}
    settings |= {"window": 300, "refit": None, "paths": 1000, "n_jobs": 1, **more}
    result = core.sweep(sp500[:1500], out=tmp_path, **settings)
    files = [tmp_path / "report.html", tmp_path / "paper.md", *tmp_path.glob("figures/*")]
    for text in (result.summary(), *(file.read_text("utf-8") for file in files)):
        shown = re.sub(r"<(style|script)>.*?</\1>|<[a-z/][^>]*>", " ", text, flags=re.S)
        pattern = r"\b(?:hits?|yardstick|winner|law|(?<![.\d])(?:1|2\.5|5|10)% VaR|1 days)\b"
        assert re.findall(pattern, shown, re.I) == []


def test_settings_that_do_nothing_are_pointed_out(sp500):
    data = pd.DataFrame({"a": sp500, "b": -sp500})[:400]
    own = [{"asset": name, "quantile": "historical"} for name in ("b", "c")]
    settings = {"model": "ewma", "window": 300, "n_jobs": 1, "reporters": [], "html.assets": 1}
    with pytest.warns(core.TailsweepWarning, match="by_asset names c, which was not read"):
        result = core.forecast(data, assets="all", by_asset=own, **settings)
    assert "html.assets had no effect, as that reporter is off." in result.notes
    assert "by_asset chooses the method of b, c." in result.notes

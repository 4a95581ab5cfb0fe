import base64
import html
import re
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import core
from core.plugin import resolve
from tailsweep_html.canvas import Timeline, extremes


def words(folder):
    page = (folder / "report.html").read_text(encoding="utf-8")
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page[page.index("<body>") :])).split())


def reported(result, folder, **options):
    resolve("reporter", {"name": "html", **options}).report(result, folder)
    return words(folder)


def figures(folder):
    return {path.stem for path in folder.glob("figures/*")}


def only(result, *names):
    result.tables = {name: result.tables[name] for name in names}
    return result


def test_a_sweep_opens_with_its_own_figures(folders):
    result = core.load(folders["sweep"])
    opening = (
        words(folders["sweep"]).partition("Returns against")[0].partition("Leaderboard Cand")[0]
    )
    first, verdicts = result.next.iloc[0], result.backtests["verdict"]
    assert f"Model. {result.leaderboard['candidate'][0]}. Of {len(result.leaderboard)} " in opening
    assert f"VaR is −{-first['var']:.2%} and the ES is −{-first['es']:.2%}" in opening
    assert f"{first['var_amount']:,.0f}" in opening
    assert f"{(verdicts == 'reject').sum()} of {(verdicts != 'undefined').sum()} tests" in opening
    assert "-cn FOLDER/config.yaml data.path=FILE" in words(folders["sweep"])


@pytest.mark.parametrize(
    "name, expected",
    [
        ("sweep", "var_0.01 var_0.05 volatility heat_map traffic_light hit_sizes parameters"),
        ("diagnose", "acf_returns acf_log_rv realized_histograms residuals acf_residuals"),
    ],
)
def test_the_figures_in_the_page_are_those_saved_alone(folders, name, expected):
    page = (folders[name] / "report.html").read_text(encoding="utf-8")
    embedded = {base64.b64decode(data) for data in re.findall('base64,([^"]*)"', page)}
    assert embedded == {path.read_bytes() for path in folders[name].glob("figures/*")}
    assert figures(folders[name]) >= set(expected.split())


def test_a_loaded_result_gives_the_same_page_whatever_the_matplotlib_settings(folders, tmp_path):
    with mpl.rc_context({"text.usetex": True, "axes.facecolor": "black"}):
        reported(core.load(folders["sweep"]), tmp_path)
        assert mpl.rcParams["text.usetex"]
    assert (tmp_path / "report.html").read_bytes() == (
        folders["sweep"] / "report.html"
    ).read_bytes()


def test_money_without_dates_or_es(folders):
    text, summary = words(folders["bank"]), core.load(folders["bank"]).hit_size_summary
    assert f"−{-summary['min'][0]:,.0f}" in text
    assert "mcneil_frey (at 1%): needs ES" in text
    assert re.search(r"rows \d to \d+", text) and "1970" not in text
    figure = (folders["bank"] / "figures/var_0.01.svg").read_text(encoding="utf-8")
    assert ">−2m<" in figure and ">ES<" not in figure


def test_asset_names_make_plain_file_names(folders):
    names = figures(folders["book"])
    assert len(names) == 8 and all(re.fullmatch(r"[12]_[A-Za-z0-9_.]{,60}", n) for n in names)


def test_names_stay_text_in_figures(folders, tmp_path):
    result, name = only(core.load(folders["sweep"]), "parameters"), "$\\frac{$ <b>日本\x01"
    result.tables["parameters"] = result.parameters.iloc[:, :2].set_axis(["date", name], axis=1)
    reported(result, tmp_path)
    assert (
        name[:-1] + " "
        in ElementTree.parse(tmp_path / "figures/parameters.svg").getroot().itertext()
    )


def test_any_table_may_be_absent(folders, tmp_path):
    for name in core.load(folders["sweep"]).tables:
        assert "How to repeat it" in reported(only(core.load(folders["sweep"]), name), tmp_path)


def test_many_assets_are_all_listed_and_the_worst_is_detailed(folders, tmp_path):
    result = only(core.load(folders["book"]), "backtests")
    tests = result.backtests.iloc[:2].assign(p_value=0.5, verdict="pass")
    table = pd.concat([tests.assign(asset=f"stock{i}") for i in range(500)], ignore_index=True)
    table.loc[table["asset"] == "stock321", ["p_value", "verdict"]] = 1e-6, "reject"
    result.tables["backtests"] = table
    result.info["assets"] = [{"name": f"stock{i}"} for i in range(500)]
    text = reported(result, tmp_path, assets=1)
    assert "for 1 of 500 assets" in text and len(set(re.findall(r"stock\d+", text))) == 500
    assert re.findall(r"(stock\d+) · Conclusion", text) == ["stock321"]


def test_a_long_leaderboard_is_cut_but_keeps_its_finalists(folders, tmp_path):
    result = only(core.load(folders["sweep"]), "leaderboard")
    board = pd.concat([result.leaderboard] * 300, ignore_index=True)
    board = board.assign(rank=board.index + 1, candidate="c" + board.index.astype(str))
    board.loc[1 : len(board) - 100, "test_score"] = np.nan
    result.tables["leaderboard"] = board
    text = reported(result, tmp_path)
    assert " c600 " not in text and f" c{board['test_score'].last_valid_index()} " in text
    assert f"of the {len(board):,} in leaderboard.csv" in text


def test_a_hundred_thousand_days_make_a_small_page(tmp_path):
    returns = np.random.default_rng(0).standard_normal(100_000) / 100
    table = pd.DataFrame({"date": np.arange(100_000), "return": returns, "var_0.05": -0.0164})
    text = reported(core.Result("backtest", {}, {"forecasts": table}), tmp_path)
    assert f"these were on {np.mean(returns < -0.0164):.2%}" in text
    assert (tmp_path / "report.html").stat().st_size < 600_000


def test_fit_and_forecast_have_a_short_page(sp500, tmp_path):
    fitted = core.fit(sp500.iloc[:600], model=["garch", "gjr"])
    text = reported(fitted, tmp_path)
    assert "best of 2 by BIC" in text and f"{fitted.fit['bic']:,.2f}" in text
    ahead = core.forecast(sp500, model="ewma", horizon=10, n_jobs=1)
    text = reported(ahead, tmp_path)
    assert f"10 days after 2018-12-31, the 1% VaR is −{-ahead.next['var'][0]:.2%}" in text
    assert "no backtest" in text


def test_failures_are_flagged_in_the_conclusion(folders, tmp_path):
    result = only(core.load(folders["sweep"]), "next")
    result.failures.append("egarch: it exploded")
    text = reported(result, tmp_path)
    assert text.index("Caution. 1 failure") < text.index("egarch: it exploded")


@given(st.integers(1, 20_000))
def test_thinning_keeps_the_extremes(size):
    values = np.random.default_rng(size).standard_normal(size)
    kept = extremes(values)
    assert len(kept) <= 1500 and {values.argmin(), values.argmax()} <= set(kept)


@pytest.mark.parametrize("days", [1, 3, 20, 70, 200, 500, 1000, 3000, 30_000])
def test_date_labels_stand_at_their_dates(days):
    ticks = Timeline(pd.Series(pd.date_range("1965-03-10", periods=days))).ticks
    assert 1 <= len(ticks) <= 7
    for position, text in ticks.items():
        assert pd.Timestamp(text) == pd.Timestamp(position, unit="D")

import base64
import html
import re
from copy import copy
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure

import core
from core.plugin import resolve
from tailsweep_html import page, plotting
from tailsweep_html.chart import Chart, number_axis, time_axis
from tailsweep_html.svg import extremes


def words(folder):
    text = (folder / "report.html").read_text(encoding="utf-8")
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", text[text.index("<body>") :])).split())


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
    opening = words(folders["sweep"]).partition("Leaderboard Cand")[0]
    first, verdict = result.next.iloc[0], result.verdict.iloc[0]
    assert opening.index(verdict["reason"]) < opening.index("Recommended.")
    assert f"(p = {verdict['p_value']:.3f})" in opening
    assert f"Recommended. {result.leaderboard['candidate'][0]}. " in opening
    assert f"VaR is −{-first['var']:.2%} and the ES is −{-first['es']:.2%}" in opening
    assert f"{first['var_amount']:,.0f}" in opening
    assert "-cn FOLDER/recommended.yaml data.path=FILE forecast" in opening
    assert "-cn FOLDER/config.yaml data.path=FILE" in words(folders["sweep"])


@pytest.mark.parametrize(
    "name, expected",
    [
        ("sweep", "var_0.01 var_0.05 volatility heat_map traffic_light hit_sizes parameters"),
        ("diagnose", "acf_returns acf_log_rv realized_histograms residuals acf_residuals"),
    ],
)
def test_the_figures_in_the_page_are_those_saved_alone(folders, name, expected):
    text = (folders[name] / "report.html").read_text(encoding="utf-8")
    embedded = {base64.b64decode(data) for data in re.findall('base64,([^"]*)"', text)}
    assert embedded == {path.read_bytes() for path in folders[name].glob("figures/*")}
    assert figures(folders[name]) >= set(expected.split())


def test_a_loaded_result_gives_the_same_page(folders, tmp_path):
    reported(core.load(folders["sweep"]), tmp_path)
    assert (tmp_path / "report.html").read_bytes() == (
        folders["sweep"] / "report.html"
    ).read_bytes()


def test_money_without_dates_or_es(folders):
    text, summary = words(folders["bank"]), core.load(folders["bank"]).hit_size_summary
    assert f"−{-summary['min'][0]:,.0f}" in text
    assert "mcneil_frey (at 99%): needs ES" in text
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
    result = core.load(folders["sweep"])
    for name in result.tables:
        assert "How to repeat it" in reported(only(copy(result), name), tmp_path)


def test_many_assets_are_all_listed_and_the_worst_is_detailed(folders, tmp_path):
    result = only(core.load(folders["book"]))
    names = [f"stock{i}" for i in range(500)]
    table = pd.DataFrame({"asset": names, "p_value": 0.5, "verdict": "pass", "reason": "Fine."})
    table.loc[321, ["p_value", "verdict"]] = 1e-6, "reject"
    result.tables["verdict"] = table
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
    assert f"this one, on {np.mean(returns < -0.0164):.2%}" in text
    assert (tmp_path / "report.html").stat().st_size < 600_000


def test_fit_and_forecast_have_a_short_page(sp500, tmp_path):
    fitted = core.fit(sp500.iloc[:600], model=["garch", "gjr"])
    text = reported(fitted, tmp_path)
    assert "best of 2 by BIC" in text and f"{fitted.fit['bic']:,.2f}" in text
    ahead = core.forecast(sp500, model="ewma", horizon=10, n_jobs=1)
    text = reported(ahead, tmp_path)
    assert f"10 days after 2018-12-31, the 99% VaR is −{-ahead.next['var'][0]:.2%}" in text
    assert "not been backtested" in text and "-cn FOLDER/config.yaml data.path=FILE run" in text
    assert "core.run with the same arguments." in ahead._repr_html_()


def test_a_recommendation_is_kept_apart_from_the_winner(sp500, tmp_path):
    settings = {"model": "ewma", "model.decay": [0.5, 0.6], "distribution": "normal"}
    settings |= {"quantile": "parametric", "window": 300, "refit": None, "backtests": ["kupiec"]}
    result = core.sweep(sp500.iloc[:1500], n_jobs=1, **settings)
    text = reported(result, tmp_path)
    opening, rest = text.split("Leaderboard Cand")
    advised, winners = rest.split("Top-ranked · Conc")
    in_order = [
        f"Top-ranked of 2 candidates: {result.leaderboard['candidate'][0]}",
        result.verdict["reason"][0],
        f"Recommended. {result.recommendation['candidate'][0]}",
        f"VaR is −{-result.recommended_next['var'][0]:.2%}",
        "An exception is an outcome below its VaR. A correct 99% VaR",
    ]
    assert (places := [opening.index(words) for words in in_order]) == sorted(places)
    assert result.recommended_verdict["reason"][0] in advised
    assert f"VaR is −{-result.next['var'][0]:.2%}" in winners
    assert "ranked by their pinball score" in text
    assert f"scored {result.leaderboard['test_ratio'][0] - 1:.1%} worse" in opening
    assert {"var_0.01", "recommended_var_0.01"} <= figures(tmp_path)


def test_a_result_of_the_first_format_claims_no_verdict(tmp_path):
    saved = Path(core.__file__).parents[1] / "tests/formats/1"
    if not saved.is_dir():
        pytest.skip("the core's tests are absent")
    text = reported(core.load(saved), tmp_path)
    assert "no overall verdict" in text and "Tests by level" in text and "by chance" not in text


def test_the_upper_tail_is_the_mirror_of_the_lower(sp500, tmp_path):
    settings = {"model": "ewma", "refit": None, "window": 300, "levels": [0.05], "n_jobs": 1}
    lower = core.run(-sp500.iloc[:1500], backtests=["hit_size"], **settings)
    upper = core.run(sp500.iloc[:1500], backtests=["hit_size"], tail="upper", **settings)
    text, hits = reported(upper, tmp_path), lower.backtests["hits"][0]
    assert f"VaR of the upper tail is +{-lower.next['var'][0]:.2%}" in text
    assert (
        f"Exceptions {hits} " in text
        and "outcome above its VaR" in text
        and "below its" not in text
    )
    assert f"+{-lower.hit_size_summary['min'][0]:.2%}" in text
    assert f"exceptions ({hits})" in (tmp_path / "figures/var_0.05.svg").read_text(encoding="utf-8")


def test_the_svg_puts_a_hit_where_its_axis_says(folders):
    table = core.load(folders["bank"]).forecasts
    parts = list(ElementTree.parse(folders["bank"] / "figures/var_0.01.svg").getroot())
    # A label stands three points below its line.
    heights = {part.text: float(part.get("y")) - 3 for part in parts if part.get("y")}
    [dots] = [part.get("d") for part in parts if part.get("stroke-linecap") == "round"]
    drawn = np.array(re.findall(r" ([\d.]+)h0", dots), dtype=float)
    read = -2e6 * (drawn - heights["0"]) / (heights["−2m"] - heights["0"])
    assert read == pytest.approx(table["return"][table["return"] < table["var_0.01"]], rel=0.005)


@pytest.mark.parametrize("name", ["sweep", "diagnose"])
def test_matplotlib_draws_the_same_charts(folders, name):
    sections = page.contents(core.load(folders[name]), 3)
    charts = [block for part in sections for block in part.blocks if isinstance(block, Chart)]
    assert {chart.name for chart in charts} == figures(folders[name])
    for chart in charts:
        assert len(plotting.draw(chart).axes) == len(chart.panels)
    ax, panel = Figure().subplots(), charts[-1].panels[0]
    assert plotting.draw(charts[-1], ax) is ax.figure
    assert ax.get_ylim() == (panel.y.low, panel.y.high) and ax.has_data()


@given(st.floats(-1e12, 1e12, allow_subnormal=False), st.sampled_from([0, 1e-9, 0.03, 7, 4e9]))
def test_an_axis_holds_its_values_and_has_distinct_labels(low, width):
    axis = number_axis(low, low + width, most=4)
    assert axis.low <= low <= low + width <= axis.high
    assert 1 <= len(set(axis.ticks.values())) == len(axis.ticks) <= 5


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
    ticks = time_axis(pd.Series(pd.date_range("1965-03-10", periods=days))).ticks
    assert 1 <= len(ticks) <= 7
    for position, text in ticks.items():
        assert pd.Timestamp(text) == pd.Timestamp(position, unit="D")

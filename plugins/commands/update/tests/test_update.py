import io
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import core
from core import InputError
from core._cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::core.TailsweepWarning")

PUBLISHED = ["as_of", "horizon", "level", "var", "es"]
FORMAT_1 = Path(__file__).parents[4] / "tests/formats/1"


def test_sixty_days_hold_what_forecast_would_have_printed(desk):
    method = {"model": "gjr", "distribution": "t"}
    printed = [desk.start(**method).next]
    for rows in range(401, 461):
        result = desk.advance(rows) if rows < 460 else desk.update(rows)
        printed.append(desk.forecast(**method))
    assert result.next[["var", "es"]].equals(printed[-1][["var", "es"]])
    saved = pd.read_csv(io.BytesIO(desk.ledger()), converters={"var": float, "es": float})
    expected = pd.concat(printed, ignore_index=True).astype({"as_of": str})
    pd.testing.assert_frame_equal(saved[PUBLISHED], expected[PUBLISHED], check_exact=True)
    assert set(saved["status"]) == {"published"}
    returns = np.log(desk.prices["Close"]).diff()[400:460].repeat(2)
    np.testing.assert_allclose(saved["return"][:-2], returns, atol=1e-14)
    assert list(saved["date"][:-2]) == list(returns.index.astype(str))
    assert list(saved["hit"][:-2]) == list(returns.to_numpy() < saved["var"][:-2])
    assert saved[["date", "return", "hit"]][-2:].isna().all(axis=None)
    assert list(result.record["hits"]) == list(saved.groupby("level")["hit"].sum())


def test_rows_of_the_backtest_and_those_caught_up_are_marked(desk):
    first = desk.start("run", refit=21)
    ledger = desk.advance(403).ledger.query("level == 0.01")
    statuses = ["backtest"] * 80 + ["published", "caught up", "caught up", "published"]
    assert list(ledger["status"]) == statuses
    assert list(ledger["as_of"]) == list(desk.prices.index[319:403])
    assert list(ledger["var"][:80]) == list(first.forecasts["var_0.01"])
    assert ledger["var"].iloc[-2] == desk.write(402).forecast()["var"][0]


def test_a_hit_on_a_day_that_was_missed_is_told(desk):
    desk.start(rows=403)
    result = desk.update(406)
    assert result.info["new_hits"] == 2 and not result.record["hit"][0]
    assert "2018-02-02 was an exception to the 99% VaR" in result.warnings[0]


def test_the_command_line(desk, capsys):
    desk.start("run", 403, reporters=["html"])
    report = (desk.folder / "report.html").read_text("utf-8")
    words = ["update", str(desk.folder), "update.hit_status=3", "rules=frtb"]
    desk.write(404)
    assert main(words) == 3
    printed = capsys.readouterr().out
    assert (
        "Outcome of 2018-02-02: -2.14%, an exception to the 99% VaR" in printed
        and "FRTB rules" in printed
    )
    assert f"{desk.forecast()['var'][0]:.2%}" in printed and "Verdict" in printed
    assert "day after 2018-02-02" in (desk.folder / "report.html").read_text("utf-8")
    assert (desk.folder / "original_report.html").read_text("utf-8") == report
    assert main(words) == 0 and "No new row" in capsys.readouterr().out


def test_with_no_new_row_nothing_is_written(desk):
    desk.start()
    desk.update(402)
    files = {path: path.read_bytes() for path in desk.folder.rglob("*") if path.is_file()}
    result = desk.update()
    assert "No new row" in result.notes[-1] and len(result.ledger) == 6
    assert files == {path: path.read_bytes() for path in desk.folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("settings", [{}, {"data.returns": "simple", "position": -1e6}])
def test_a_horizon_has_a_row_for_every_day(settings, desk):
    settings = {"horizon": 5, "horizon_method": "scale", **settings}
    desk.start("run", **settings)
    desk.advance(401)
    ledger = desk.update(402).ledger.query("level == 0.05")
    assert list(ledger["as_of"]) == list(desk.prices.index[319:402])
    growth = (desk.prices["Close"].shift(-5) / desk.prices["Close"])[319:397].to_numpy()
    outcomes = growth - 1 if "position" in settings else np.log(growth)
    np.testing.assert_allclose(ledger["return"][:-5], outcomes, atol=1e-14)
    beyond = (outcomes - ledger["var"][:-5]) * (1 if "position" in settings else -1)
    assert list(ledger["hit"][:-5]) == list(beyond > 0) and ledger["hit"][-5:].isna().all()
    assert ledger["var"].iloc[-1] == desk.forecast(**settings)["var"][1]


def test_a_sweep_goes_on_with_its_recommendation(desk):
    pinned = {"quantile": "parametric", "refit": 63, "window": 200, "yardstick": "historical"}
    sweep = desk.start("sweep", **pinned)
    assert sweep.recommended != sweep.winner
    result = desk.update(401)
    assert set(result.ledger["method"]) == {sweep.recommendation["candidate"][0]}
    assert result.next["var"].equals(core.forecast(**sweep.recommended).next["var"])
    assert core.load(desk.folder).command == "sweep"


def test_assets_keep_their_own_calendars(two):
    two.prices.iloc[[350, 400, 402], 1] = np.nan
    two.start("run", **{"data.assets": "all"})
    for rows in (401, 403, 404):
        ledger = two.advance(rows).ledger.query("level == 0.01 and status != 'backtest'")
    a, b = (ledger[ledger["asset"] == name] for name in "AB")
    assert list(a["status"]) == ["published", "published", "caught up", "published", "published"]
    assert list(b["as_of"]) == list(two.prices.index[[399, 401, 403]])
    expected = np.log(two.prices["B"].iloc[[399, 401, 403]]).diff()[1:]
    np.testing.assert_allclose(b["return"][:-1], expected)
    assert b["var"].iloc[-1] == two.forecast(**{"data.column": "B"})["var"][0]


def test_one_bad_asset_does_not_stop_the_others(two):
    two.start(**{"data.assets": "all"})
    result = two.update(two.prices[:401].assign(B=two.prices["A"], C=two.prices["B"]))
    assert "another asset" in result.failures[0] and result.failures[0].startswith("B: ")
    assert result.ledger.groupby("asset").size().to_dict() == {"A": 4, "C": 2}
    mended = two.advance(two.prices[:401].assign(C=two.prices["B"]))
    assert list(mended.ledger.query("asset == 'B'")["status"]) == ["published"] * 4


def test_a_portfolios_outcome_is_that_of_the_positions_forecast(two):
    two.start(**{"data.weights": {"A": 0.6, "B": 0.4}})
    two.advance(401)
    two.advance(402, **{"data.weights": {"A": 0.1, "B": 0.9}})
    ledger = two.advance(403).ledger.query("level == 0.01")
    weights = np.array([[0.6, 0.4], [0.6, 0.4], [0.1, 0.9]])
    expected = np.log1p((two.prices.pct_change()[400:403] * weights).sum(axis=1))
    np.testing.assert_allclose(ledger["return"][:-1], expected)


def test_a_book_that_trades_every_day(two, tmp_path):
    holdings = tmp_path / "holdings.csv"
    books = [{"A": 10, "B": -300}, {"A": 25, "B": 100}, {"A": 5}, {"A": 5, "B": 40}]
    for rows, book in enumerate(books, 400):
        pd.Series(book, name="quantity").rename_axis("symbol").to_csv(holdings)
        if rows == 400:
            two.start(**{"data.holdings": holdings})
        else:
            result = two.update(rows)
    profits = (two.prices.diff()[400:403].to_numpy() * pd.DataFrame(books[:3])).sum(axis=1)
    np.testing.assert_allclose(result.ledger.query("level == 0.01")["return"][:-1], profits)
    assert result.next["var"].equals(two.forecast(**{"data.holdings": holdings})["var"])


def test_data_in_memory_and_without_dates(sp500, desk):
    returns = sp500.to_numpy()
    quick = {"model": "ewma", "window": [250], "levels": 0.01, "reporters": [], "n_jobs": 1}
    core.run(returns[:400], out=desk.folder, backtests=[], **quick)
    with pytest.raises(InputError, match="Give the data again"):
        core.update(desk.folder)
    core.update(desk.folder, returns[:401])
    ledger = core.update(desk.folder, data=returns[:402]).ledger
    assert list(ledger["as_of"]) == list(range(320, 403))
    assert list(ledger["return"][:-1]) == list(returns[320:402])


@pytest.mark.parametrize(("row", "started"), [(100, False), (399, True)])
def test_a_revised_price_is_named_and_the_record_kept(row, started, desk):
    desk.start("run")
    before = desk.advance().ledger if started else None
    desk.prices.iloc[row] += 0.01
    result = desk.update(401)
    (warning,) = result.warnings
    assert f"Revised prices: {desk.prices.index[row].date()} (" in warning
    assert warning.count("is now") == 1 and len(result.changes) == 1
    if started:
        pd.testing.assert_frame_equal(result.ledger[: len(before) - 2], before[:-2])
    assert not desk.advance(402).warnings


@pytest.mark.parametrize(("factor", "until"), [(0.9931, 400), (0.9931, 390), (0.01, 999)])
def test_rescaled_closes_are_no_revision(factor, until, desk):
    desk.start()
    desk.prices.iloc[:until] = (desk.prices[:until] * factor).round(2)
    result = desk.advance(401)
    assert not result.warnings and any("rescaled" in note for note in result.notes)
    desk.prices = (desk.prices * 0.99).round(2)
    desk.prices.iloc[200] = (desk.prices.iloc[200] * 1.02).round(2)
    (warning,) = desk.advance(402).warnings
    assert str(desk.prices.index[200].date()) in warning and warning.count("is now") == 1


def test_a_removed_day_is_named(desk):
    desk.start()
    (warning,) = desk.advance(desk.prices[:401].drop(desk.prices.index[300])).warnings
    assert f"removed: {desk.prices.index[300].date()}" in warning


@pytest.mark.parametrize("started", [False, True])
def test_other_data_is_refused(started, desk):
    desk.start()
    before = started and desk.advance() and desk.ledger()
    other = desk.prices[:401].assign(Close=desk.prices["Close"][:401].to_numpy()[::-1])
    for data, message in (
        (desk.prices[:399], "shorter"),
        (desk.prices[200:401], "append the latest rows"),
        (desk.prices[400:440], "append the latest rows"),
        (desk.prices[400:401], "append the latest rows"),
        (other, "another asset"),
    ):
        with pytest.raises(InputError, match=message):
            desk.advance(data)
    assert desk.ledger() == before if started else not (desk.folder / "ledger.csv").exists()
    assert len(desk.advance(desk.prices[1:401]).ledger) == 4


def test_a_change_of_method_is_deliberate_and_dated(desk):
    desk.start(quantile="historical")
    desk.advance(401, quantile="historical")
    with pytest.raises(InputError, match="update.change_method=true"):
        desk.advance(402, model="garch")
    with pytest.raises(InputError, match="horizon=1"):
        desk.advance(horizon=10, change_method=True)
    desk.advance(model="garch", change_method=True)
    result = desk.update(403)
    methods = [label[:5] for label in result.ledger["method"][::2]]
    assert methods == ["histo", "histo", "garch", "garch"]
    assert list(result.changes["as_of"]) == [str(desk.prices.index[401].date())]
    assert result.next["var"].equals(desk.forecast(model="garch", distribution="t")["var"])


def test_a_later_run_into_the_folder_leaves_the_ledger_and_its_method(desk):
    desk.start()
    desk.advance(401)
    before = desk.ledger()
    desk.start("run", 401, model="garch", refit=63)
    assert desk.ledger() == before
    assert "keeps its own" in desk.advance(402).warnings[0]
    methods = desk.advance(403, change_method=True).ledger["method"][::2]
    assert [label[:4] for label in methods] == ["ewma"] * 3 + ["garc"]


def test_rules_are_remembered(desk):
    desk.start("run", 520, **{"split.test": 0.5})
    assert desk.update(521).rules["multiplier"][0] >= 3
    desk.advance(rules="frtb")
    result = desk.update(522)
    hits = result.ledger.query("level == 0.01")["hit"].dropna()[-250:].sum()
    assert (result.rules["rules"][0], result.rules["exceptions"][0]) == ("frtb", hits)
    assert result.rules["multiplier"][0] <= 2 and len(result.verdict) == 1


def test_a_sweep_of_format_1(sp500_prices, tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "old")
    prices = sp500_prices["Adj Close"].copy()
    prices[pd.Timestamp("2019-01-02")] = 2400.0
    with pytest.raises(InputError, match="another asset"):
        core.update(folder, prices**2, n_jobs=1)
    result = core.update(folder, prices, n_jobs=1)
    assert list(result.ledger["status"]) == ["backtest"] * 80 + ["published"] * 2
    assert result.ledger["var"].iloc[-2] == -0.027491031621890226 and not result.warnings
    assert result.record["hit"][0] and result.ledger["method"].iloc[-1].startswith("gjr / t")


def test_a_forecast_that_kept_no_series(desk):
    result = desk.start()
    del result.tables["series"]
    result.save(desk.folder)
    with pytest.raises(InputError, match="another asset"):
        desk.advance(desk.prices[:401] ** 2)
    assert not desk.advance(401).warnings


def test_folders_with_nothing_to_go_on_from(desk, tmp_path):
    with pytest.raises(InputError, match="no result folder"):
        core.update(tmp_path)
    desk.start("fit")
    with pytest.raises(InputError, match="a result of fit"):
        desk.advance()

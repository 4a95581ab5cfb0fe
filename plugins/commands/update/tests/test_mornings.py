"""Ordinary bad mornings. The files in cases/ are made up; `*_day1` is `*_day0` a day later."""

import atexit
import re
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import core
from core import InputError
from core._cli.main import main
from tailsweep_update import screening

pytestmark = pytest.mark.filterwarnings("ignore::core.TailsweepWarning")

HERE = Path(__file__).parent
METHOD = {"model": "ewma", "window": 250, "levels": [0.01], "n_jobs": 1, "reporters": []}


class Project:
    """A folder with prices.csv, perhaps holdings.csv, and the daily job in risk/."""

    def __init__(self, root):
        self.root, self.folder = root, root / "risk"
        self.prices, self.holdings = root / "prices.csv", root / "holdings.csv"
        root.mkdir(exist_ok=True)

    def put(self, prices=None, holdings=None):
        for name, file in ((prices, self.prices), (holdings, self.holdings)):
            if name:
                shutil.copy(HERE / f"cases/{name}.csv", file)
        return self

    def forecast(self, **settings):
        book = {"holdings": self.holdings} if self.holdings.exists() else {}
        return core.forecast(self.prices, **METHOD | book | settings)

    def start(self, prices, holdings=None, **settings):
        self.put(prices, holdings).forecast(out=self.folder, **settings)
        return self.update()

    def update(self, prices=None, holdings=None, **settings):
        return core.update(self.put(prices, holdings).folder, **settings)

    def status(self, *words):
        return main(["update", str(self.folder), *words])

    def read(self, name="ledger.csv"):
        return (self.folder / name).read_bytes()

    def edit(self, old, new):
        self.prices.write_text(self.prices.read_text().replace(old, new))
        return self


@pytest.fixture
def job(tmp_path):
    return Project(tmp_path / "project")


def var(result):
    return result.next["var"][0]


def said(result):
    return " ".join(result.warnings)


@pytest.mark.parametrize(
    ("broken", "cause", "mended", "rows"),
    [("cut", "61.78 to 6.*cut", "one_day1", 2), ("wrong_year", "2025-06-27", "one_day2", 3)],
)
def test_a_broken_row_is_held_back(broken, cause, mended, rows, job):
    job.start("one_day0")
    before = job.read()
    with pytest.raises(InputError, match=f"held back.*{cause}.*update.accept"):
        job.update(f"one_day1_{broken}")
    assert job.status() == 2 and job.read() == before
    result = job.update(mended)
    assert len(result.ledger) == rows and var(result) == var(job.forecast())


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("2024-06-27,615.30\n", "decimal"),
        ("2024-06-27,30.77\n", "split"),
        ("2024-06-27,41.02\n", "split"),
        ("2024-06-27,61", "cut short"),
        ("2024-06-29,61.53\n", "weekend"),
        ("2024-07-05,61.53\n", "future"),
    ],
)
def test_other_kinds_of_broken_rows(row, cause, job, monkeypatch):
    monkeypatch.setattr(screening, "today", lambda: np.datetime64("2024-07-01"))
    job.put("one_day0").forecast(out=job.folder)
    job.put("one_day1").edit("2024-06-27,61.53\n", row)
    with pytest.raises(InputError, match=cause):
        job.update()


def test_a_crash_goes_through_and_a_broken_revision_of_it_does_not(job):
    job.start("one_day0")
    assert job.put("one_day1").edit("27,61.53\n", "27,49.42").update().info["new_hits"] == 1
    with pytest.raises(InputError, match="held back"):
        job.edit("27,49.42", "27,4.94").update()


def test_an_accepted_row_can_be_withdrawn(job):
    job.start("one_day0")
    assert "update.accept" in said(job.update("one_day1_wrong_year", accept=True))
    before = job.read()
    with pytest.raises(InputError, match="update.withdraw=2025-06-27"):
        job.update("one_day1_close")
    assert job.status("update.withdraw=2025-06-27", "update.hit_status=3") == 3
    result = job.update()
    assert job.read().startswith(before) and var(result) == var(job.forecast())
    assert list(result.forecasts["date"].astype(str)) == ["2024-06-27"]
    assert result.forecasts["return"][0] == pytest.approx(np.log(57.46 / 61.78))


def test_a_withdrawn_day_that_comes_after_all_is_reissued(job):
    job.start("one_day0")
    job.put("one_day1").edit("2024-06-27", "2024-06-28").update()
    job.update("one_day1", withdraw="2024-06-28")
    assert var(job.update("one_day2")) == var(right := job.forecast())
    result = job.edit("62.19\n", "62.19\n2024-07-01,62.00\n").update()
    assert not result.ledger["as_of"].duplicated().any() and result.record["days"][0] == 3
    assert result.record["var"][0] == var(right)


def test_a_close_corrects_the_intraday_row(job):
    job.start("one_day0")
    assert var(job.update("one_day1_intraday")) == pytest.approx(-0.0253, abs=5e-5)
    before, result = job.read(), job.update("one_day1_close")
    assert var(result) == pytest.approx(-0.0521, abs=5e-5) and job.read() == before
    assert result.info["new_hits"] == 1 and result.record["hits"][0] == 1
    assert result.record["var"][0] == result.ledger["var"][0]
    assert "an exception to the 99% VaR (corrected)" in repr(result)
    assert repr(result).startswith("There is no new day, but the record has been corrected.")
    assert repr(job.update()).startswith("There is no new day. This is how the ledger stands.")
    first = job.read("corrections.csv")
    assert job.update().info["new_hits"] == 0 and job.read("corrections.csv") == first
    assert job.update("one_day1").record["hits"][0] == 0
    assert job.read("corrections.csv").startswith(first)


def test_holdings_given_on_a_day_with_no_new_row_are_kept(job):
    job.start("book_day0", "h_small")
    large = HERE / "cases/h_large.csv"
    result = job.update(**{"data.holdings": large})
    assert var(result) == var(job.forecast(holdings=large))
    result = job.update("book_day1")
    assert var(result) == pytest.approx(-156_071, abs=1)
    assert result.record["return"][0] == pytest.approx(-115)
    assert result.movement["from_positions"][0] == 0


@pytest.mark.parametrize(
    ("before", "after", "stale", "right"),
    [
        ("book_day0", "book_day1_split", "h_dated", {"A": 4000, "B": 500}),
        ("prices_before_split", "prices", {"ALDR": 45, "BRCH": 700, "CEDR": 200}, "plain"),
    ],
)
def test_a_split_that_the_quantity_misses_is_held_back(before, after, stale, right, job):
    stale, right = (HERE / f"cases/{x}.csv" if isinstance(x, str) else x for x in (stale, right))
    job.put(before).forecast(out=job.folder, holdings=stale)
    with pytest.raises(InputError, match="split, and its quantity"):
        job.update(after)
    assert var(job.update(**{"data.holdings": right})) == var(job.forecast(holdings=right))


def test_a_wholly_new_book_goes_on(job):
    job.start("book_day0", "h_small")
    result = job.update("book_day1", "h_other")
    assert "wholly new" in said(result) and var(result) == var(job.forecast())
    assert result.record["return"][0] == pytest.approx(-115)


def test_missed_days_say_whose_holdings_they_have(job):
    job.start("book_day0", "h_small")
    result = job.update("book_day2", "h_large")
    assert "missed days (2024-06-27)" in said(result)
    assert list(result.ledger["fallback"]) == ["", "later holdings", ""]


def test_a_missed_day_with_nothing_held_is_not_counted(job):
    rows = "date,symbol,quantity\n2023-06-01,A,9\n2024-06-27,A,0\n2024-06-28,A,9\n"
    job.holdings.write_text(rows)
    job.start("book_day0")
    job.put("book_day2")
    result = job.edit("69.57,62.35\n", "69.57,62.35\n2024-07-01,62.00,76.00,69.00,62.00\n").update()
    assert len(result.ledger) == 4 and result.record["days"][0] == 2 and not result.failures


def test_a_late_member_is_named_and_then_corrected(job):
    job.start("book_day0", "h_small")
    result = job.update("book_day2_B_stops")
    assert "B (last on 2024-06-26)" in said(result) and var(result) == var(job.forecast())
    assert list(result.ledger["fallback"].str.endswith("filled: B")) == [False, True, True]
    assert job.status("update.stale_status=5", "data.end=2024-06-28") == 5
    result = job.update("book_day2")
    np.testing.assert_allclose(result.forecasts["return"], [-250 + 135, 660 + 170])
    assert var(result) == var(job.forecast()) and "Revised" not in said(result)


def test_a_late_fund_does_not_hide_a_hit(job):
    job.start("prices_to_friday", "plain")
    result = job.update("prices_fund_a_day_late")
    assert result.info["new_hits"] == 1 and "There is no price" in said(result)
    assert sum("CEDR" in text for text in result.warnings) == 1


def test_a_breach_of_the_limit_is_told_once_in_the_report(job):
    job.start("one_day0")
    job.update("one_day1_close", reporters=["html"], limit="3%")
    assert job.read("report.html").count(b"is above the limit") == 1


def test_data_that_has_stopped(job, monkeypatch):
    job.start("one_day2")
    for today, status in (("2024-07-01", 0), ("2024-07-02", 0), ("2024-07-03", 5)):
        monkeypatch.setattr(screening, "today", lambda today=today: np.datetime64(today))
        assert job.status("update.stale_status=5") == status
    assert job.status() == 0 and "not moved since 2024-06-28" in said(job.update())


def test_the_change_is_split_between_positions_and_the_market(job):
    old = job.start("book_day0", "h_small")
    with_new_positions = job.put(holdings="h_large").forecast()
    result = job.update("book_day1")
    row = result.movement.iloc[0]
    assert row["from_positions"] == pytest.approx(var(old) - var(with_new_positions))
    assert row["from_market"] == pytest.approx(var(with_new_positions) - var(result))
    assert result.movers["var_change"].sum() == pytest.approx(row["change"])
    assert "Check the size of A." in said(result) and "(traded)" in repr(result)


def test_the_limit_is_kept_and_sets_the_status(job):
    job.start("one_day0", position=1e6)
    assert job.status("update.limit=3%") == 0
    assert job.put("one_day1_close").status("reporters=[html]") == 4 and job.status() == 4
    assert b"against its limit" in job.read("report.html")
    assert re.search(rb"<h2[^>]*>(.*?)</h2>", job.read("report.html"))[1] == b"Conclusion"
    use = job.update(limit=60_000).limit["use"]
    assert use.iloc[-1] == pytest.approx(job.forecast(position=1e6).next["var_amount"][0] / 60_000)
    assert job.status("update.limit=1000") == 4 and job.status("update.limit=null") == 0
    with pytest.raises(InputError, match="positive amount"):
        job.update(limit="high")


def test_a_hit_is_raised_until_a_command_gets_to_its_end(job, monkeypatch):
    job.start("one_day0")
    at_exit = []
    monkeypatch.setattr(sys, "argv", ["tailsweep"])
    monkeypatch.setattr(atexit, "register", lambda *call: at_exit.append(call))
    assert job.put("one_day1_close").status("update.hit_status=3") == 3
    # That process was killed before it could exit, and the next one is over its limit.
    at_exit.clear()
    assert job.status("update.hit_status=3", "update.limit=1%") == 4 and not at_exit
    assert job.status("update.hit_status=3", "update.limit=null") == 3
    ((function, *arguments),) = at_exit
    function(*arguments)
    assert job.status("update.hit_status=3") == 0


@pytest.mark.parametrize("started", [False, True])
def test_a_copy_reads_its_own_files(started, job, tmp_path):
    job.put("book_day0", "h_small").forecast(out=job.folder)
    if started:
        job.update()
    copy = Project(shutil.copytree(job.root, tmp_path / "copy"))
    assert var(copy.update("book_day1", "h_large")) == pytest.approx(-156_071, abs=1)
    assert len(job.update().ledger) == 1


def test_an_older_state_changes_no_published_row(job):
    job.start("one_day0")
    older = job.read("ledger_state.npz")
    job.update("one_day1_intraday")
    job.update("one_day1_close")
    files = job.read(), job.read("corrections.csv")
    (job.folder / "ledger_state.npz").write_bytes(older)
    (job.folder / "ledger.csv").unlink()
    with pytest.raises(InputError, match="older than"):
        job.update()
    (job.folder / "ledger.csv").write_bytes(files[0])
    result = job.update()
    assert "older than" in said(result) and (job.read(), job.read("corrections.csv")) == files
    assert var(result) == var(job.forecast()) and result.record["hits"][0] == 1


def test_a_month_of_old_rows_may_go(job):
    job.start("one_day0")
    pd.read_csv(HERE / "cases/one_day1.csv")[22:].to_csv(job.prices, index=False)
    assert var(job.update()) == pytest.approx(var(job.put("one_day1").forecast()))


def test_a_line_break_in_a_symbol(job):
    job.start("symbol_line_break", assets="all", **{"data.end": "2024-06-26"})
    result = job.update(reporters=["html"], limit="2.3%")
    assert not result.failures and b"is above the limit" in job.read("report.html")
    assert list(result.record["days"]) == [2, 2] and len(result.ledger) == 6


def test_a_ledger_of_release_0_2_goes_on(job):
    """That release made it from book_day0, book_day1 and h_small, in a project at /srv/var."""
    shutil.copytree(HERE / "release_0_2", job.folder)
    before = job.read()
    assert var(job.update("book_day1", "h_small")) == pytest.approx(-1750, abs=1)
    assert job.read() == before and not (job.folder / "corrections.csv").exists()
    result = job.put("book_day2").edit("27,61.53", "27,58.00").update()
    assert job.read().splitlines()[:2] == before.splitlines()[:2]
    np.testing.assert_allclose(result.forecasts["return"], [-3780 + 135, 4190 + 170])
    assert result.info["new_hits"] == 1 and var(result) == var(job.forecast())


@pytest.mark.parametrize("started", [False, True], ids=["a forecast", "a ledger"])
@pytest.mark.parametrize("several", [False, True], ids=["one asset", "two"])
def test_auto_keeps_its_members_through_an_upgrade(two, started, several, monkeypatch):
    two.prices = two.prices if several else two.prices[["A"]]
    settings = {
        "levels": [0.01],
        "n_jobs": 1,
        "reporters": [],
        "assets": "all" if several else None,
    }
    with monkeypatch.context() as earlier:
        earlier.setattr("core._results.format._versions", lambda: {"tailsweep": "0.2.0.old"})
        earlier.setattr("tailsweep_update.upgrade.version", lambda name: "0.2.0.old")
        earlier.setattr("tailsweep_auto.suited_to", lambda data: ("gjr", "ewma"))
        core.forecast(two.write(400).file, out=two.folder, **settings)
        if started:
            two.update(401)
    assert "keeps the members" in " ".join(two.update(402, quantile="auto").notes)
    result = two.update(403)
    same = core.forecast(two.file, quantile={"name": "auto", "models": ["gjr", "ewma"]}, **settings)
    assert result.ledger["method"].nunique() == 1 and var(result) == var(same)
    words = "quantile.models=null", "update.change_method=true"
    assert main(["update", str(two.write(404).folder), *words]) == 0
    assert var(two.update()) == var(core.forecast(two.file, **settings)) != var(same)


def test_a_revision_corrects_every_outcome_of_a_horizon_in_the_upper_tail(desk):
    settings = {"horizon": 3, "horizon_method": "scale", "position": -1e6}
    desk.start("run", **settings)
    desk.update(402)
    desk.prices.iloc[401] *= 1.09
    result = desk.update(402, limit=50_000)
    outcomes = np.log(desk.prices["Close"][:402]).diff(3)[-5:]
    np.testing.assert_allclose(result.forecasts["return"][-5:], outcomes)
    assert result.info["new_hits"] == 1 and result.info["over_limit"]
    assert var(result) == desk.forecast(**settings)["var"][0]


def test_among_several_assets_only_the_broken_one_is_held_back(two):
    two.start(assets="all")
    two.update(401)
    two.prices.iloc[401, 1] *= 10
    two.prices.iloc[400, 0] *= 0.9
    two.write(402)
    assert main(["update", str(two.folder)]) == 2
    result = two.update()
    assert result.ledger.groupby("asset").size().to_dict() == {"A": 6, "B": 4}
    assert set(result.corrections["asset"]) == {"A"}
    two.prices.iloc[401, 1] /= 10
    result = two.update(402, withdraw=str(two.prices.index[400].date()))
    # That day was the last of B, so B's forecast from it is reissued.
    assert list(result.record["days"]) == [1, 1, 2, 2] and not result.failures


def test_rows_without_dates_are_corrected_and_withdrawn(sp500, job):
    returns = sp500.to_numpy()[:401].copy()
    core.forecast(returns[:400], out=job.folder, **METHOD)
    core.update(job.folder, returns)
    returns[-1] = -0.1
    assert core.update(job.folder, returns, limit=0.02).record["hits"][0] == 1
    result = core.update(job.folder, returns, withdraw=401)
    assert result.record["hits"][0] == 1 and var(result) == var(core.forecast(returns, **METHOD))


def test_a_backtested_outcome_of_weights_is_corrected(two):
    two.start("run", weights={"A": 0.6, "B": 0.4})
    two.prices.iloc[390, 0] *= 0.95
    outcomes = np.log1p(two.prices[:401].pct_change() @ [0.6, 0.4])
    np.testing.assert_allclose(two.update(401).forecasts["return"], outcomes[-81:])

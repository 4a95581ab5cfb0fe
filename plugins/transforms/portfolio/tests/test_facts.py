"""Net assets, the UCITS limit and proposed trades."""

import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import core
from core import InputError

pytestmark = pytest.mark.filterwarnings("ignore::core.TailsweepWarning")
BOOKS = Path(__file__).with_name("books")
PRICES, FILE = BOOKS / "prices.csv", BOOKS / "positions_cash_total.csv"
QUICK = {"model": "ewma", "window": 250, "levels": [0.01, 0.05], "n_jobs": 1}
AFTER = {"ALDR": 450, "BRCH": 700, "DOGW": -800}
TRADES = {"cedr": -200, "DOGW": -800}


@pytest.mark.parametrize(("given", "net_assets"), [(None, 81_392.05), (20_000, 20_000)])
def test_var_is_a_share_of_net_assets_and_meets_the_ucits_limit(given, net_assets):
    result = core.forecast(PRICES, holdings=FILE, net_assets=given, rules="ucits", **QUICK)
    for measure in ("var", "es"):
        wanted = result.next[f"{measure}_amount"] / net_assets
        np.testing.assert_allclose(result.next[f"{measure}_of_net_assets"], wanted)
    limit = result.rules.iloc[0]
    assert limit["var_20_days"] == pytest.approx(result.next.var_of_net_assets[0] * math.sqrt(20))
    assert limit["within_limit"] == (given is None)


def test_a_book_that_lists_no_cash_has_no_net_assets():
    result = core.forecast(PRICES, holdings=AFTER, rules="ucits", **QUICK)
    facts = dict.fromkeys(["name", "currency", "net_assets", "cash", "what_if"])
    assert result.info["assets"][0]["book"] == facts and "var_of_net_assets" not in result.next
    assert any("Set data.net_assets" in note for note in result.notes)


@pytest.mark.parametrize(
    ("command", "settings"),
    [
        (core.forecast, {"levels": [0.01], "n_jobs": 1}),
        (core.forecast, QUICK | {"horizon": 10, "paths": 2000, "seed": 3}),
        (core.stress, QUICK),
        (core.run, QUICK | {"dependence": "ewma", "refit": 100, "backtests": []}),
    ],
)
def test_what_if_agrees_with_two_separate_jobs(command, settings):
    result = command(PRICES, holdings=FILE, what_if=TRADES, **settings)
    for when, holdings in (("before", FILE), ("after", AFTER)):
        wanted = command(PRICES, holdings=holdings, **settings).next
        found = result.tables["what_if"][[f"var_{when}", f"es_{when}"]]
        np.testing.assert_allclose(found, wanted[["var_amount", "es_amount"]], rtol=1e-6)
    facts = result.info["assets"][0]["book"]
    assert facts["what_if"] == {"CEDR": -200, "DOGW": -800}
    assert facts["net_assets"] == pytest.approx(81_392.05)


def test_what_if_in_a_sweep_uses_the_winner():
    settings = QUICK | {"distribution": "normal", "dependence": "none", "backtests": []}
    result = core.sweep(PRICES, holdings=FILE, what_if=TRADES, refit=100, **settings)
    winner = result.info["assets"][0]["winner"]["settings"]
    wanted = core.forecast(PRICES, holdings=FILE, **(QUICK | winner)).next
    np.testing.assert_allclose(result.tables["what_if"]["var_before"], wanted["var_amount"])


def test_proposed_trades_start_no_ledger(tmp_path):
    core.forecast(PRICES, holdings=FILE, what_if=TRADES, out=tmp_path / "today", **QUICK)
    with pytest.raises(core.InputError, match="the book as it is held"):
        core.update(tmp_path / "today")
    assert not (tmp_path / "today/ledger.csv").exists()


def test_a_proposed_trade_counts_contracts():
    holdings = BOOKS / "futures_multiplier.csv"
    (book,) = core.read(BOOKS / "prices_futures.csv", holdings=holdings, what_if={"ES": -1}).assets
    assert book.book.exposures[-1, 0] == pytest.approx(50 * 5617.855)


def test_a_setting_does_not_displace_a_saved_holdings_file(tmp_path):
    core.forecast(PRICES, holdings=FILE, out=tmp_path / "today", **QUICK)
    words = ["-cn", tmp_path / "today/config.yaml", "data.holdings.DOGW=-800", f"out={tmp_path}/b"]
    done = subprocess.run([sys.executable, "-m", "core", *words], capture_output=True, text=True)
    assert done.returncode and "data.what_if={DOGW:-800}" in done.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"holdings": {"ALDR": 1}, "what_if": {"ALDR": -1}}, "closes every position"),
        ({"holdings": {"ALDR": 1}, "what_if": {"SPY": 1}}, r"no asset 'SPY'.*data\.what_if"),
        ({"weights": "equal", "what_if": {"ALDR": 1}}, "Give its data.holdings too"),
        ({"holdings": {"ALDR": 1}, "net_assets": -5}, "above zero"),
    ],
)
def test_bad_settings(options, message):
    with pytest.raises(InputError, match=message):
        core.read(PRICES, **options)

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import core

NAMES = ["=cmd|' /C calc'!A0", "'quoted", "-1+1", "@x", "NA", 'é, "x"']


@pytest.fixture(scope="module")
def saved(sp500, tmp_path_factory):
    book = pd.DataFrame({name: sp500[:900] * (1 + i / 10) for i, name in enumerate(NAMES)})
    folder = tmp_path_factory.mktemp("saved") / "out"
    chosen = {"model": "ewma", "distribution": "t", "window": [300, None], "refit": None}
    chosen |= {"backtests": ["kupiec", "traffic_light"], "reporters": [], "n_jobs": 1}
    return folder, core.sweep(book, out=folder, **chosen, **{"data.assets": "all"})


def test_a_saved_result_opens_whole(saved):
    folder, result = saved
    loaded = core.load(folder)
    assert (loaded.command, loaded.config, loaded.notes) == ("sweep", result.config, result.notes)
    assert loaded.info["assets"] == result.info["assets"]
    assert list(loaded.tables) == list(result.tables)
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(
            loaded.tables[name], table, check_dtype=False, check_exact=True
        )


def test_no_name_opens_as_a_formula(saved):
    cells = pd.read_csv(saved[0] / "scores.csv", keep_default_na=False)["asset"].unique()
    assert len(cells) == len(NAMES)
    assert not any(cell.startswith(tuple("=+-@")) for cell in cells)


def test_backtest_of_our_own_file_repeats_the_run(saved):
    folder, result = saved
    again = core.backtest(folder / "forecasts.csv", backtests=["kupiec", "traffic_light"])
    pd.testing.assert_frame_equal(again.backtests, result.backtests, check_exact=True)
    pd.testing.assert_frame_equal(again.scores, result.scores, check_exact=True)


def test_a_newer_format_and_a_stray_folder_are_refused(tmp_path):
    with pytest.raises(core.InputError, match="not a finished result folder"):
        core.load(tmp_path)
    (tmp_path / "manifest.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(core.InputError, match="Upgrade tailsweep"):
        core.load(tmp_path)


def test_a_missing_input_leaves_the_other_tests_running(sp500):
    days = core.run(sp500, model="ewma", refit=None, levels=0.05, backtests=[]).forecasts
    tests = core.backtest(days[["date", "return", "var_0.05"]]).backtests.set_index("test")
    assert tests.loc["berkowitz", "verdict"] == "undefined"
    assert tests.loc["berkowitz", "note"] == "needs PIT, which the forecasts lack"
    assert tests.loc["kupiec", "verdict"] in ("pass", "reject")


@pytest.mark.parametrize("kind", ["log", "simple"])
def test_money_amounts_are_positive_losses(sp500_prices, kind):
    chosen = {"model": "garch", "position": 2e6, "data.returns": kind}
    table = core.forecast(sp500_prices["Adj Close"], **chosen).next
    growth = np.exp(table["var"]) if kind == "log" else 1 + table["var"]
    np.testing.assert_allclose(table["var_amount"], 2e6 * (1 - growth))
    assert (table["es_amount"] > table["var_amount"]).all() and (table["var_amount"] > 0).all()


def test_python_callers_get_no_files_no_output_and_no_hydra(tmp_path):
    code = "import core, sys; core.forecast(model='ewma'); assert 'hydra' not in sys.modules"
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    assert not list(tmp_path.iterdir())

"""What a new user tries first: three years of prices, a mistyped key, and a notebook."""

import shlex

import pandas as pd
import pytest
from nbclient import NotebookClient
from nbformat import v4

import core
from core._cli.main import main

pytestmark = pytest.mark.filterwarnings("ignore::core.TailsweepWarning")

QUICK = {"model": "ewma", "distribution": "normal", "backtests": ["kupiec"], "n_jobs": 1}


@pytest.mark.parametrize("command", [core.run, core.forecast])
def test_three_years_get_an_expanding_window_that_is_saved(sp500, command, tmp_path):
    result = command(sp500[:750], out=tmp_path, reporters=[], **QUICK)
    assert any("an expanding one is used" in note for note in result.notes)
    assert result.config["window"] is None
    assert result.next.equals(command(sp500[:750], window=None, **QUICK).next)
    tomorrow = core.forecast(sp500[:751], window=None, **QUICK).next["var"]
    assert list(core.update(tmp_path, sp500[:751]).next["var"]) == pytest.approx(list(tomorrow))
    with pytest.raises(core.InputError, match="Too little data"):
        command(sp500[:750], window=1000, **QUICK)


def test_only_the_short_asset_of_a_panel_expands(sp500, tmp_path):
    pd.DataFrame({"old": sp500[:1500], "new": sp500[750:1500]}).to_csv(tmp_path / "two.csv")
    first = core.run(
        tmp_path / "two.csv", assets="all", refit=None, out=tmp_path / "a", reporters=[], **QUICK
    )
    assert main(["-cn", str(tmp_path / "a/config.yaml"), f"out={tmp_path / 'b'}"]) == 0
    for result in (first, core.load(tmp_path / "b")):
        windows = [facts["candidate"].split(", ")[1] for facts in result.info["assets"]]
        assert windows == ["window 1000", "expanding"] and not result.failures


@pytest.mark.parametrize("more", [["data.column=A"], ["data.holdings={A:10,B:-4}"]])
def test_the_printed_command_backtests_the_default_forecast(sp500_prices, tmp_path, capsys, more):
    close = sp500_prices["Close"][-750:]
    pd.DataFrame({"A": close, "B": close.to_numpy()[::-1]}).to_csv(tmp_path / "prices.csv")
    data = [f"data.path={tmp_path / 'prices.csv'}", "n_jobs=1", *more]
    assert main([*data, f"out={tmp_path / 'a'}", "forecast"]) == 0
    printed = capsys.readouterr().out.partition("To backtest this method: python -m core ")[2]
    quick = ["split.test=0.01", "reporters=[]", "backtests=[]", f"out={tmp_path / 'b'}"]
    assert main([*shlex.split(printed.splitlines()[0]), *quick]) == 0
    ahead, tested = core.load(tmp_path / "a"), core.load(tmp_path / "b")
    assert list(tested.next["var"]) == pytest.approx(list(ahead.next["var"]), rel=1e-3)
    assert 'core.run with the same arguments and quantile="auto"' in repr(ahead)
    assert tested.command == "run" and "No method was named" not in " ".join(tested.notes)


def test_a_run_with_no_method_says_how_to_test_the_default_forecast(sp500):
    plain = core.run(sp500[:750], refit=None, backtests=[], n_jobs=1)
    assert any("garch / t / parametric" in n and "add quantile=auto" in n for n in plain.notes)
    assert "quantile=auto" not in repr(core.run(sp500[:750], **QUICK))


def test_an_unknown_key_gets_the_nearest_few(capsys):
    assert main(["zzzqqq=1"]) == 2
    message = capsys.readouterr().err
    assert "Unknown key 'zzzqqq'. The nearest are" in message and len(message) < 200


def test_a_result_is_one_output_in_a_real_kernel(tmp_path):
    sweep = f"""
import warnings
import core
warnings.simplefilter("ignore")
result = core.sweep(end="2004-12-31", window=300, refit=None, yardstick=None, **{QUICK})
result"""
    cells = [sweep, "print(result)", "result.summary()"]
    notebook = v4.new_notebook(cells=[v4.new_code_cell(text) for text in cells])
    client = NotebookClient(notebook, timeout=300, resources={"metadata": {"path": str(tmp_path)}})
    client.execute()
    (shown,), printed, (summary,) = (
        [output for output in cell.outputs if output.get("name") != "stderr"]
        for cell in notebook.cells
    )
    text = "".join(output.text for output in printed)
    assert text.strip() == shown.data["text/plain"] and text.startswith("Top-ranked of")
    assert "Top-ranked of" in shown.data["text/html"] and "<img" in shown.data["text/html"]
    assert "kupiec" in summary.data["text/plain"]

import numpy as np
import pandas as pd
import pytest

import core
from core.plugin import resolve

pytestmark = pytest.mark.filterwarnings("ignore::core.TailsweepWarning")


def test_each_desk_has_a_row_and_each_exception_is_listed(tmp_path, capsys):
    calm = np.random.default_rng(0).uniform(-70_000, 70_000, 250).round()
    data = pd.DataFrame({"Date": pd.bdate_range("2024-01-01", periods=250)})
    for desk in ("FX", "<Rates>"):
        data = data.assign(**{f"{desk} {kind}": calm for kind in ("APL", "HPL", "RTPL")})
        data[f"{desk} VaR 99%"] = 100_000.0
    data.loc[10:50:10, "FX APL"] = -123_456
    data.loc[100, "FX VaR 99%"] = np.nan
    result = core.backtest(data, rules="frtb", backtests=["traffic_light"], out=tmp_path)
    resolve("reporter", "console").report(result, tmp_path)
    page, printed = (tmp_path / "report.html").read_text("utf-8"), capsys.readouterr().out
    assert "<Rates" not in page and "capital multiplier of FRTB is 1.76" in page
    assert "Under FRTB: amber zone (FX)." in page
    for text in (page, printed):
        assert all(f"{date:%Y-%m-%d}" in text for date in data["Date"][[10, 20, 30, 40, 50, 100]])
        assert all(word in text for word in ("amber", "1.76", "1.50", "123,456", "Spearman"))
        assert text.count(">23,456" if text is page else " 23,456") == 5


def test_the_verdict_comes_first_and_the_charge_is_shown(tmp_path, capsys):
    pnl = np.random.default_rng(0).uniform(-70_000, 70_000, 250).round()
    pnl[10:60:10] = -123_456
    data = pd.DataFrame({"PnL": pnl, "VaR 99%": 1e5, "VaR 99% 10d": 3e5, "sVaR 10d": 7e5})
    result = core.backtest(data, rules="crr", backtests=["traffic_light"], out=tmp_path)
    resolve("reporter", "console").report(result, tmp_path)
    page, notebook = (tmp_path / "report.html").read_text("utf-8"), result._repr_html_()
    for text in (page, notebook, capsys.readouterr().out):
        assert "3,400,000" in text and "square root" not in text
    assert "multiplier of the CRR is 3.40" in page
    assert notebook.index("Verdict: pass") < notebook.index("Under CRR: yellow zone")


def test_a_young_ledger_neither_passes_nor_is_green(sp500, tmp_path):
    settings = {"model": "ewma", "distribution": "normal", "n_jobs": 1}
    core.forecast(sp500[:1100], out=tmp_path, **settings)
    young = core.update(tmp_path, sp500[:1106])
    assert (young.verdict["verdict"][0], young.rules["zone"][0]) == ("undefined", "undefined")
    assert (
        "A pass needs 60 days" in young._repr_html_() and "single test" not in young._repr_html_()
    )
    assert "is for a single test" in core.update(tmp_path, sp500[:1170])._repr_html_()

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

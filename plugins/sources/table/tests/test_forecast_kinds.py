"""Forecast files of the kinds that banks and other packages write."""

import numpy as np
import pandas as pd
import pytest

import core
from core import InputError

pytestmark = pytest.mark.filterwarnings("ignore::core.TailsweepWarning")


def backtest(data, **settings):
    keys = {
        f"data.{k}" if k in ("var_for", "start", "assets") else k: v for k, v in settings.items()
    }
    return core.backtest(data, backtests=["kupiec"], **keys)


def hits(result):
    return list(result.backtests["hits"])


@pytest.fixture(scope="module")
def desk(sp500):
    """P&L, and a 99% VaR from the day before, with losses positive."""
    sigma = np.sqrt((sp500**2).ewm(alpha=0.06).mean()).shift()
    frame = pd.DataFrame({"pnl": sp500 * 1e7, "var": 2.33e7 * sigma})[100:600].round()
    return frame.rename_axis("Date")


def table(**columns):
    return pd.DataFrame(columns).reset_index()


def exceeded(desk, side=-1):
    return int((side * desk["pnl"] > desk["var"]).sum())


@pytest.mark.parametrize(
    ("file", "settings", "expected", "warning"),
    [
        ("var_t_minus_1", {"levels": [0.05]}, [8], None),
        ("bank_var_same_row", {}, [9], "data.var_for=next"),
        ("bank_var_same_row", {"var_for": "next"}, [19], None),
        ("bank_var_same_row", {"var_for": "same"}, [9], None),
        ("var_same_day", {}, [3], "its own day's outcome"),
        ("var_day_before", {}, [10], None),
        ("upper_tail", {}, [9], "tail=upper"),
        ("upper_tail", {"tail": "upper"}, [77], None),
        ("upper_tail", {"position": -1}, [77], None),
        ("both_tails", {}, [19], None),
        ("both_tails", {"tail": "upper"}, [39], None),
        ("bank_missing_var", {}, [4], "6 days are missing"),
        ("rugarch_roll", {}, [3, 24], None),
        ("bank_thousands", {}, [2], None),
        ("bank_wide", {}, [2, 2], None),
    ],
)
def test_reported_files(file, settings, expected, warning, shared):
    result = backtest(shared / f"cases/{file}.csv", **settings)
    assert hits(result) == expected
    assert warning in result.warnings[0] if warning else not result.warnings


@pytest.mark.parametrize(
    "header",
    ["VaR (T-1)", "VaR t+1", "VaR lag 1", "VaR 1Y", "VaR 250", "VaR 2024", "VaR v2", "VaR model 5"]
    + ["VaR GARCH(1,1)", "VaR EWMA 0.94", "VaR (EUR 000s)", "VaR 1d", "VaR 10", "VaR 60"],
)
def test_other_numbers_in_a_header_are_no_level(header, desk):
    scale = 1000 if "000s" in header else 1
    data = table(PnL=desk["pnl"], **{header: 1.1 * desk["var"] / scale})
    with pytest.raises(InputError, match=r"levels=\[0.01\]"):
        backtest(data)
    assert list(backtest(data, levels=[0.025]).backtests["level"]) == [0.025]


@pytest.mark.parametrize(
    ("header", "level"),
    [
        ("VaR 99 (T-1)", 0.01),
        ("VaR_99_250", 0.01),
        ("VaR_1_99", 0.01),
        ("VaR 95% GARCH(1,1)", 0.05),
        ("Corporation VaR 99%", 0.01),
        ("VaR.99.", 0.01),
        ("alpha.2.5..", 0.025),
        ("q05", 0.05),
        ("quantile_0.01", 0.01),
        ("1%", 0.01),
    ],
)
def test_a_level_among_other_things(header, level, desk):
    result = backtest(table(realized=desk["pnl"], **{header: -desk["var"]}))
    assert list(result.backtests["level"]) == [level] and hits(result) == [exceeded(desk)]


@pytest.mark.parametrize(
    ("pnl", "pnl_size", "var", "var_size", "unit"),
    [
        ("P&L (EUR)", 1, "VaR 99% (EUR '000)", 1e3, "EUR"),
        ("P&L", 1, "VaR 99 in thousands", 1e3, ""),
        ("PnL USD", 1, "VaR99 $m", 1e6, "USD"),
        ("PnL (kEUR)", 1e3, "VaR 99% (MEUR)", 1e6, "EUR thousands"),
        ("P&L (GBP millions)", 1e6, "VaR 99% (£)", 1, "GBP millions"),
        ("P&L (CHF mn)", 1e6, "VaR 99%", 1e6, "CHF millions"),
        ("pnl_k", 1e3, "var_99_mm", 1e6, "thousands"),
        ("GuV TEUR", 1e3, "VaR 99% (in 1.000 EUR)", 1e3, "EUR thousands"),
    ],
)
def test_money_in_the_units_of_its_header(pnl, pnl_size, var, var_size, unit, desk):
    result = backtest(table(**{pnl: desk["pnl"] / pnl_size, var: desk["var"] / var_size}))
    np.testing.assert_allclose(result.forecasts["var_0.01"], -desk["var"] / pnl_size)
    units = result.info["assets"][0]["units"]
    assert (units["measure"], units["name"]) == ("money", unit) and not result.warnings


def test_basis_points_of_a_return_and_of_a_yield(desk):
    pnl, var = desk["pnl"] / 1e3, desk["var"] / 1e3
    result = backtest(table(**{"Return (bps)": pnl, "VaR 99% (%)": var / 100}))
    np.testing.assert_allclose(result.forecasts[["return", "var_0.01"]], desk * [1e-7, -1e-7])
    result = backtest(table(**{"Yield move (bp)": pnl, "VaR 99%": var}), tail="upper")
    assert result.info["assets"][0]["units"]["name"] == "bp"
    np.testing.assert_array_equal(result.forecasts["var_0.01"], var)


def test_units_that_cannot_be_compared_are_refused(desk):
    with pytest.raises(InputError, match="in USD, and the P&L in EUR"):
        backtest(table(**{"P&L (EUR)": desk["pnl"], "VaR 99% (USD)": desk["var"]}))
    with pytest.raises(InputError, match="same units"):
        backtest(table(**{"P&L (EUR)": desk["pnl"], "VaR 99% (bp)": desk["var"]}))


def test_a_running_total_is_no_outcome(desk):
    with pytest.raises(InputError, match="running total"):
        backtest(table(PnL=desk["pnl"].cumsum(), VaR99=desk["var"]))
    beside = table(**{"YTD P&L": desk["pnl"].cumsum(), "P&L": desk["pnl"], "VaR99": desk["var"]})
    assert hits(backtest(beside)) == [exceeded(desk)]
    ten_days = table(PnL=desk["pnl"].rolling(10).sum(), VaR99=3 * desk["var"]).dropna()
    assert backtest(ten_days, horizon=10).backtests["n"][0] == 50


@pytest.mark.parametrize(("column", "code"), [("ret", -99.99), ("VaR99", -999), ("VaR99", 0)])
def test_a_code_for_a_gap_is_a_missing_day(column, code, desk):
    data = table(ret=desk["pnl"] / 1e5, VaR99=desk["var"] / 1e5)
    data.loc[40, column] = code
    assert list(backtest(data).missing_days["date"]) == [desk.index[40]]


@pytest.mark.parametrize(
    ("lower", "upper", "sign"),
    [("VaR 1%", "VaR 99%", -1), ("q_0.01", "q_0.99", -1), ("VaR99 long", "VaR99 short", 1)],
)
def test_both_tails_in_one_file(lower, upper, sign, desk):
    data = table(ret=desk["pnl"] / 1e7, **{lower: sign * desk["var"] / 1e7, upper: 0.015})
    assert hits(backtest(data)) == [exceeded(desk)]
    assert hits(backtest(data, tail="upper")) == [(desk["pnl"] > 150_000).sum()]


def test_the_wrong_tail_is_refused(desk):
    returns, var = desk["pnl"] / 1e7, desk["var"] / 1e7
    with pytest.raises(InputError, match="tail=upper"):
        backtest(table(ret=returns, q99=var))
    with pytest.raises(InputError, match="seems to forecast the lower tail"):
        backtest(table(ret=returns, VaR99=-var), tail="upper")
    with pytest.raises(InputError, match="Leave out position"):
        backtest(table(PnL=desk["pnl"], VaR99=desk["var"]), position=-1)


@pytest.mark.parametrize("tail", [None, "upper"])
def test_losses_are_tested_where_they_are_large(tail, desk):
    result = backtest(table(Loss=-desk["pnl"], VaR99=desk["var"]), tail=tail)
    assert hits(result) == [exceeded(desk)] and not result.warnings


def test_var_for_next_moves_each_desk_on_its_own(desk):
    right = table(PnL=desk["pnl"], VaR99=desk["var"])
    early = right.assign(VaR99=right["VaR99"].shift(-1))
    both = pd.concat([early.assign(Desk="A"), early[:300].assign(Desk="B")]).sort_values("Date")
    found = backtest(both[::-1], var_for="next").forecasts.set_index("asset")
    np.testing.assert_array_equal(found.loc["A", "var_0.01"], -desk["var"][1:])
    np.testing.assert_array_equal(found.loc["B", "var_0.01"], -desk["var"][1:300])
    later = backtest(early, var_for="next", start=str(desk.index[200].date())).forecasts
    np.testing.assert_array_equal(later["var_0.01"], -desk["var"][200:])


def test_blank_weekends_are_no_missing_days_and_a_gap_moves_with_its_var(desk):
    early = desk.assign(var=desk["var"].shift(-1)).set_axis(pd.bdate_range("2020", periods=500))
    early.iloc[9, 1] = np.nan
    every_day = early.asfreq("D").set_axis(["PnL", "VaR99"], axis=1)
    result = backtest(every_day, var_for="next")
    assert list(result.missing_days["date"]) == [early.index[10]]
    np.testing.assert_array_equal(result.forecasts["var_0.01"], -np.delete(desk["var"], [0, 10]))


@pytest.mark.parametrize("method", ["ewma", "slow", "historical"])
def test_only_a_var_that_knows_its_own_day_gets_the_warning(method, sp500):
    var = {
        "ewma": 2.33 * np.sqrt((sp500**2).ewm(alpha=0.06).mean()),
        "slow": 2.33 * np.sqrt((sp500**2).rolling(500).mean()),
        "historical": -sp500.rolling(250).quantile(0.01),
    }[method]
    for lag in (0, 1, 2):
        warnings = backtest(table(ret=sp500, VaR99=var.shift(lag)).dropna()).warnings
        assert any("data.var_for=next" in text for text in warnings) == (lag == 0)


@pytest.mark.parametrize(
    ("pnl", "var", "names"),
    [
        ("{} P&L (EUR)", "{} VaR 99% (EUR)", ["Rates", "Rates EM"]),
        ("PnL_{}", "VaR99_{}", ["1", "2"]),
        ("{}PnL", "{}VaR99", ["Equity", "Credit"]),
        ("{} P&L", "{} 1d VaR 99", ["EUR", "USD"]),
        ("{}", "VaR 99% {}", ["G10 FX", "Desk 5"]),
    ],
)
def test_desks_side_by_side(pnl, var, names, desk):
    columns = {}
    for name, side in zip(names, (1, -1), strict=True):
        columns |= {pnl.format(name): side * desk["pnl"], var.format(name): desk["var"]}
    result = backtest(table(**columns))
    assert list(result.backtests["asset"]) == names
    assert hits(result) == [exceeded(desk), exceeded(desk, 1)]
    assert hits(backtest(table(**columns), assets=names[1:])) == [exceeded(desk, 1)]


def test_desks_may_differ_in_their_levels_and_days(desk):
    columns = {"A P&L": desk["pnl"], "A VaR 99%": desk["var"], "A VaR 97.5%": 0.84 * desk["var"]}
    columns |= {"B P&L": desk["pnl"][100:], "B VaR 99%": desk["var"][100:]}
    result = backtest(table(**columns))
    assert list(result.backtests["n"]) == [500, 500, 400] and not result.warnings


@pytest.mark.parametrize(
    "names",
    [
        ("Actual P&L", "Hypothetical P&L", "Risk-theoretical P&L"),
        ("APL", "HPL", "RTPL"),
        ("actual_pnl", "hypo_pnl", "rt_pnl"),
        ("Dirty PnL", "Clean PnL", "Theoretical PnL"),
        ("P&L", "Hypothetical", "Risk theoretical"),
    ],
)
@pytest.mark.parametrize("prefixes", [[""], ["FX ", "Rates "]])
def test_three_kinds_of_pnl(names, prefixes, desk):
    columns = {f"{prefix}VaR 99%": desk["var"] for prefix in prefixes}
    columns |= {p + name: desk["pnl"] + fee for fee, name in enumerate(names) for p in prefixes}
    found = backtest(table(**columns)).forecasts
    assert len(found) == 500 * len(prefixes)
    kinds = found[["actual", "hypothetical", "risk_theoretical"]]
    assert (kinds.sub(found["return"], axis=0) == [-1, 0, 1]).all(axis=None)


def test_a_tested_bank_file_reads_back_as_it_was(desk, tmp_path):
    in_millions = desk / 1e6
    data = table(**{"APL (EUR m)": in_millions["pnl"], "HPL (EUR m)": 1.1 * in_millions["pnl"]})
    first = backtest(data.assign(VaR99=in_millions["var"].to_numpy()), out=tmp_path, reporters=[])
    again = backtest(tmp_path / "forecasts.csv")
    pd.testing.assert_frame_equal(again.forecasts, first.forecasts, check_dtype=False)
    assert again.info["assets"] == first.info["assets"]


def test_a_row_for_each_desk_and_level(desk):
    parts = [
        table(PnL=side * desk["pnl"], VaR=size * desk["var"], Unit=name, Confidence=level)
        for name, side in (("EQ", 1), ("FX", -1))
        for level, size in (("99%", 1), ("95%", 0.7))
    ]
    with pytest.raises(InputError, match="one at a time"):
        backtest(pd.concat(parts))
    assert hits(backtest(pd.concat(parts), levels=[0.01])) == [exceeded(desk), exceeded(desk, 1)]
    assert list(backtest(parts[1]).backtests["level"]) == [0.05]


def test_figures_beside_the_days_var_are_left_alone(desk):
    beside = {"Stressed VaR 99%": 3 * desk["var"], "VaR 99% 60d avg": 2e5, "VaR limit": 1e6}
    assert hits(backtest(table(PnL=desk["pnl"], VaR99=desk["var"], **beside))) == [exceeded(desk)]


@pytest.mark.parametrize(("name", "measure"), [("Adj Close", "log"), ("Change", "change")])
def test_an_outcome_under_another_name(name, measure, desk):
    result = backtest(table(**{name: desk["pnl"] / 1e5, "1%": desk["var"] / 1e5}))
    assert hits(result) == [exceeded(desk)]
    assert result.info["assets"][0]["units"]["measure"] == measure


@pytest.mark.parametrize(
    ("name", "unit", "role"),
    [
        ("Stressed VaR 99%", 1, "stressed_var"),
        ("sVaR", 1, "stressed_var"),
        ("SVaR 99% (000s)", 1000, "stressed_var"),
        ("SVaR 99% 10d", 1, "ten_day_stressed_var"),
        ("10-day stressed VaR", -1, "ten_day_stressed_var"),
        ("VaR 99% 10d", 1, "ten_day_var"),
        ("Stressed VaR 95%", 1, None),
        ("Stressed VaR 60d avg", 1, None),
        ("SVaR limit", 1, None),
        ("Stressed ES", 1, None),
        ("Stressed VaR", 1e5, None),
    ],
)
def test_the_figures_of_a_capital_charge_are_kept(name, unit, role, desk):
    result = backtest(table(PnL=desk["pnl"], VaR99=desk["var"], **{name: 3 * desk["var"] / unit}))
    assert hits(result) == [exceeded(desk)]
    for found in (result.forecasts, backtest(result.forecasts).forecasts):
        assert list(found.filter(regex="stressed|ten_day")) == [role] * bool(role)
        assert role is None or np.allclose(found[role], 3 * found["var_0.01"])


def test_each_desk_has_its_own_stressed_var(desk):
    columns = {}
    for name, times in (("US", 2), ("US EM", 3), ("Rates", None)):
        columns |= {f"{name} P&L": desk["pnl"], f"{name} VaR 99%": desk["var"]}
        columns |= {f"{name} SVaR 99%": times * desk["var"]} if times else {}
    found = backtest(table(**columns)).forecasts
    ratios = (found["stressed_var"] / found["var_0.01"]).groupby(found["asset"]).mean()
    assert ratios.dropna().to_dict() == pytest.approx({"US": 2, "US EM": 3})

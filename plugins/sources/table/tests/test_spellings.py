"""Ties, names that are spelled in two ways, headers on two lines, and unformatted dates."""

import unicodedata

import numpy as np
import pandas as pd
import pytest

import core

DAYS = pd.bdate_range("2023-01-02", periods=250, name="Date")
PNL = np.random.default_rng(0).uniform(-2e5, 2e5, 250).round()
PRICES = (100 * np.exp(PNL.cumsum() / 2e7)).round(2)


def backtest(data, **settings):
    return core.backtest(data, backtests=["kupiec"], **settings)


@pytest.mark.parametrize(
    ("file", "exceptions"),
    [("tie_in_thousands", [4]), ("desk_case", [6, 6]), ("var_header_line_break", [1])],
)
def test_desk_cases(shared, file, exceptions):
    assert backtest(shared / f"cases/desks/{file}.csv").rules["exceptions"].tolist() == exceptions


def test_price_cases(shared, read):
    broken = read(shared / "cases/desks/header_line_break.csv", assets=["all"])
    assert [asset.name for asset in broken.assets] == ["Fund A", "B"]
    for options in ({}, {"date_format": "dmy"}):
        data = read(shared / "cases/desks/unformatted_dates.csv", assets=["all"], **options)
        ends = {asset.name: str(asset.dates[-1])[:10] for asset in data.assets}
        assert ends == {"UKX Index": "2021-07-16", "HSI Index": "2021-07-28"}


@pytest.mark.parametrize(("loss", "exceptions"), [(256_400.0, 0), (256_400.01, 1)])
def test_a_loss_equal_to_var_is_no_exception_in_any_kind_of_pnl(loss, exceptions):
    desk = pd.DataFrame({"Hypothetical P&L": PNL, "Actual P&L": PNL, "VaR 99% (000s)": 256.4}, DAYS)
    desk.iloc[10, 0] = desk.iloc[20, 1] = -loss
    assert len(backtest(desk, rules="frtb").tables.get("exceptions", ())) == 2 * exceptions


@pytest.mark.parametrize(
    ("one", "other", "desks"),
    [
        ("Equity", "EQUITY", 1),
        ("U.S. Rates", "US Rates", 1),
        ("Crédit", unicodedata.normalize("NFD", "Crédit"), 1),
        ("FX 1", "ＦＸ\xa01\u200b", 1),
        ("Book 1.1", "Book 11", 2),
        ("AA+", "AA-", 2),
    ],
)
def test_spellings_of_a_desk(one, other, desks):
    table = pd.DataFrame({"P&L": PNL, "VaR 99%": 1.96e5, "Desk": [one] * 150 + [other] * 100}, DAYS)
    both = pd.concat([table, table.assign(Desk="Another")])
    result = backtest(both)
    assert result.verdict["asset"].tolist() == [one, other][:desks] + ["Another"]
    assert any("taken as one" in text for text in result.warnings) == (desks == 1)


def test_alike_names_with_the_same_days_stay_apart():
    table = pd.DataFrame({"P&L": PNL, "VaR 99%": 1.96e5}, DAYS)
    result = backtest(pd.concat([table.assign(Desk="Equity"), table.assign(Desk="EQUITY")]))
    assert len(result.verdict) == 2 and "kept apart" in result.warnings[0]


def test_spellings_of_a_desk_in_headers():
    names = ["U.S. Actual P&L", "us Hypothetical P&L", "FX P&L"]
    table = pd.DataFrame(dict.fromkeys(names, PNL) | {"US VaR 99%": 2e5, "FX VaR 99%": 2e5}, DAYS)
    days = backtest(table).forecasts.groupby("asset")[["actual", "hypothetical"]].count()
    assert days.loc["U.S"].tolist() == [250, 250]


@pytest.mark.parametrize("options", [{}, {"header": 2}])
@pytest.mark.parametrize("name", ["Fund\nA", "Fund\r\n(class 2, 97,5)\nB", 'The "A"\nfund'])
def test_line_breaks_in_a_header(tmp_path, read, name, options):
    text = pd.DataFrame({name: PRICES, "Other\none": PRICES}, DAYS).to_csv(sep=";")
    (tmp_path / "a.csv").write_bytes(f"Title\n{text}".encode())
    assets = read(tmp_path / "a.csv", assets=["all"], **options).assets
    assert [asset.name for asset in assets] == [" ".join(name.split()), "Other one"]
    assert assets[0].returns == pytest.approx(np.diff(np.log(PRICES)))


@pytest.mark.parametrize("form", ["excel", "digits"])
def test_a_second_column_of_dates_as_numbers(read, form):
    later = pd.Series(DAYS.shift(7)).iloc[:200]
    serials = (later - pd.Timestamp("1899-12-30")).dt.days
    numbers = serials if form == "excel" else later.dt.strftime("%Y%m%d").astype(int)
    table = pd.DataFrame(
        {"Date": pd.Series(DAYS), "A": PRICES, "x": numbers, "B": pd.Series(PRICES[:200])}
    )
    first, second = read(table, assets=["all"]).assets
    assert (first.dates[-1], second.dates[-1]) == (DAYS[-1], later.iloc[-1])
    assert [asset.name for asset in read(table.drop(columns="B"), assets=["all"]).assets] == ["A"]

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import core
from core import InputError

pytestmark = pytest.mark.filterwarnings("ignore::core.TailsweepWarning")
FILE = Path(__file__).with_name("books") / "prices_local_currency.csv"
ALL = pd.read_csv(FILE, index_col="Date", parse_dates=True)
PRICES, RATES = ALL.iloc[:, :3], ALL.iloc[:, 3:]
IN_DOLLARS = (
    400 * ALL["ALDR"] + 50 * ALL["ELMW.L"] * ALL["GBPUSD"] + 2000 * ALL["7999.T"] / ALL["USDJPY"]
)
BOOK = "symbol,quantity,currency\nALDR,400,USD\nELMW.L,5000,GBp\n7999.T,2000,JPY\n"


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    folder = tmp_path_factory.mktemp("book")

    def read(prices=ALL, rates=None, book=BOOK, **options):
        (folder / "book.csv").write_text(book)
        if rates is not None:
            rates.to_csv(folder / "fx.csv")
            options["fx"] = folder / "fx.csv"
        return core.read(prices, holdings=folder / "book.csv", **options)

    return read


@pytest.mark.parametrize("returns", ["log", "simple"])
@pytest.mark.parametrize(
    ("currency", "per_dollar"), [("USD", 1), ("GBP", 1 / ALL["GBPUSD"]), ("jpy", ALL["USDJPY"])]
)
def test_the_profit_is_the_change_of_the_value_in_the_books_currency(
    read, currency, per_dollar, returns
):
    (book,) = read(currency=currency, returns=returns).assets
    np.testing.assert_allclose(book.returns, (IN_DOLLARS * per_dollar).diff()[1:], atol=1e-6)
    assert book.facts["currency"] == currency.upper()


@pytest.mark.parametrize("names", [["GBPUSD=X", "JPY=X"], ["GBP/USD", "JPY per USD"]])
def test_a_file_of_rates(read, names):
    (book,) = read(PRICES, RATES.set_axis(names, axis=1), currency="USD").assets
    np.testing.assert_allclose(book.returns, IN_DOLLARS.diff()[1:], atol=1e-6)


def test_foreign_cash_carries_its_currencys_risk(read):
    (book,) = read(book=BOOK + "GBP,1000,GBP\nCash,500,USD\n", currency="USD").assets
    value = IN_DOLLARS + 1000 * ALL["GBPUSD"] + 500
    np.testing.assert_allclose(book.returns, value.diff()[1:], atol=1e-6)
    assert book.facts["net_assets"] == pytest.approx(value.iloc[-1])
    assert book.facts["cash"] == pytest.approx(500 + 1538)


def test_values_in_each_markets_own_currency_agree(read):
    book = "symbol,qty,ccy,value\nELMW.L,5000,GBP,60675\n7999.T,2000,JPY,6840638\n"
    dataset = read(book=book, currency="USD")
    np.testing.assert_allclose(
        dataset.assets[0].book.exposures[-1], [50 * 1213.505 * 1.538, 2000 * 3420.319 / 205.048]
    )
    assert not dataset.warnings


@given(st.integers(100, 600), st.integers(1, 99))
def test_no_day_uses_a_later_rate(read, end, hole):
    rates = RATES.drop(RATES.index[[end - hole, end]])
    (whole,) = read(PRICES, rates, currency="USD").assets
    (early,) = read(PRICES[: end + 1], rates[: ALL.index[end]], currency="USD").assets
    np.testing.assert_allclose(early.returns, whole.returns[:end])


def test_a_saved_config_finds_the_rates_from_anywhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("book.csv").write_text(BOOK)
    RATES.to_csv("fx.csv")
    result = core.forecast(
        PRICES, holdings="book.csv", fx="fx.csv", currency="USD", model="ewma", window=500
    )
    assert Path(result.config["data"]["fx"]) == (tmp_path / "fx.csv").resolve()


def test_undeclared_currencies_are_doubted():
    dataset = core.read(PRICES, holdings={"ALDR": 1, "7999.T": 1})
    assert "ALDR, 7999.T seem to trade in different countries" in dataset.warnings[0]


@pytest.mark.parametrize(
    ("rates", "options", "message"),
    [
        (None, {}, "GBP, JPY, USD, which do not add up"),
        (None, {"currency": "USD"}, "holds GBP, but there is no exchange rate"),
        (RATES.set_axis(["GBP", "JPY"], axis=1), {"currency": "USD"}, "'GBP' is unclear"),
        (RATES.set_axis(["GBPUSD", "JPYUSD"], axis=1), {"currency": "USD"}, "name it USDJPY"),
        (RATES[:-30], {"currency": "USD"}, "GBPUSD has no rate in the week"),
        (RATES, {"currency": "USD", "returns": "change"}, "only returns can be converted"),
        (RATES, {"book": "symbol,quantity\nALDR,1\n"}, "no position is declared in another"),
        (None, {"currency": "USD", "fx": "absent.csv"}, "Check data.fx"),
        (None, {"currency": "dollars"}, "a code such as USD"),
    ],
)
def test_what_cannot_be_converted_is_refused(read, rates, options, message):
    with pytest.raises(InputError, match=message):
        read(PRICES, rates, **options)

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import core
from core import InputError

FILE = Path(__file__).with_name("two_stocks.csv")
PRICES = pd.read_csv(FILE, index_col="Date", parse_dates=True)


def read(holdings, data=FILE, **options):
    return core.read(data, **{f"data.{k}": v for k, v in {"holdings": holdings, **options}.items()})


def written(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "book.csv"
    path.write_text(text, encoding=encoding)
    return path


def shares_of(dataset, prices=PRICES):
    book = dataset.assets[0].book
    names = [member.name for member in book.members]
    return pd.DataFrame(book.exposures, prices.index, names) / prices[names]


def test_the_profit_is_the_shares_times_the_change_of_price():
    (book,) = read({"A": 200, "B": -100}).assets
    assert book.units.measure == "money"
    np.testing.assert_allclose(book.returns, PRICES.diff()[1:] @ [200, -100], atol=1e-8)
    np.testing.assert_allclose(book.book.exposures, PRICES * [200, -100])


def test_a_book_of_no_net_value_is_forecast_in_money():
    shares = dict(10_000 / PRICES.iloc[-1] * [1, -1])
    result = core.forecast(FILE, **{"data.holdings": shares}, levels=0.05, n_jobs=1)
    assert result.contributions["exposure"].tolist() == pytest.approx([10_000, -10_000])
    sample = -(PRICES.pct_change() @ [10_000, -10_000]).quantile(0.05)
    assert result.next["var_amount"][0] == pytest.approx(sample, rel=0.3)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("symbol,quantity\nA,2000\nB,-100.5\n", "utf-8"),
        ("A,2000\nB,-100.5\n", "utf-8-sig"),
        ("Ticker\tShares\r\nA\t2000\r\nB\t-100.5\r\n", "utf-16"),
        ("Qty;Symbol;Name\n2.000,0;A;Société\n-100,5;B;Bé\n", "cp1252"),
        ('My account\n\nSymbol,Quantity,Price\nA,"2,000",1\nB,(100.5),2\n', "utf-8"),
        ("symbol,side,quantity\nA,Long,2000\nB,Short,100.5\n", "utf-8"),
        ("symbol,quantity\nA,1500\nB,-100.5\nA,500\nZ,0\n", "utf-8"),
        ("as of,symbol,quantity\n2030-01-31,A,2000\n2030-01-31,B,-100.5\n", "utf-8"),
        ("date,A,B\n31.01.2022,2000,-100.5\n", "utf-8"),
    ],
)
def test_files_of_holdings(tmp_path, text, encoding):
    shares = shares_of(read(written(tmp_path, text, encoding)))
    np.testing.assert_allclose(shares, np.tile([2000, -100.5], (len(PRICES), 1)))


def test_a_workbook_of_holdings(tmp_path):
    table = pd.DataFrame(
        {"Date": pd.Timestamp("2023-01-02"), "Symbol": ["B", "A"], "Shares": [1, 2]}
    )
    table.to_excel(tmp_path / "book.xlsx", index=False)
    assert dict(shares_of(read(tmp_path / "book.xlsx")).iloc[-1]) == pytest.approx({"A": 2, "B": 1})


DATED = "date,symbol,quantity\n2022-06-01,A,200\n2022-06-01,B,-100\n2023-03-04,A,50\n"


def test_dated_holdings_are_held_from_that_days_close(tmp_path):
    dataset = read(written(tmp_path, DATED))
    # The second date is a Saturday.
    wanted = np.where(PRICES.index >= "2023-03-03", 50, 200)
    np.testing.assert_allclose(shares_of(dataset)["A"], wanted)
    profit = wanted[:-1] * PRICES["A"].diff()[1:] - 100 * PRICES["B"].diff()[1:]
    np.testing.assert_allclose(dataset.assets[0].returns, profit, atol=1e-8)
    assert any(note.startswith("Up to 2022-06-01") for note in dataset.notes)


def test_a_position_that_a_date_omits_is_kept_with_a_warning_unless_told(tmp_path):
    path = written(tmp_path, DATED)
    assert "does not list B on every date, first on 2023-03-04" in read(path).warnings[0]
    for unlisted, shares in (("keep", -100), ("close", 0)):
        dataset = read(path, unlisted=unlisted)
        assert shares_of(dataset)["B"].iloc[-1] == pytest.approx(shares)
        assert not dataset.warnings


def test_holdings_after_the_prices_end_are_not_used(tmp_path):
    dataset = read(written(tmp_path, DATED), end="2023-01-31", unlisted="keep")
    assert shares_of(dataset, PRICES[:"2023-01-31"])["A"].iloc[-1] == pytest.approx(200)
    assert "holdings from 2023-03-04 on were not used" in dataset.warnings[0]


def test_a_member_whose_prices_end_after_its_sale_does_not_end_the_book():
    prices = PRICES.assign(B=PRICES["B"][:"2023-01-31"])
    holdings = {"2022-01-03": {"A": 200, "B": -100}, "2023-01-20": {"A": 200, "B": 0}}
    method = {"model": "ewma", "quantile": "empirical", "dependence": "dcc", "window": 150}
    method |= {"refit": 60, "backtests": [], "n_jobs": 1}
    found, wanted = (
        core.run(prices, **method, **{"data.holdings": h}) for h in (holdings, {"A": 200})
    )
    pd.testing.assert_frame_equal(found.forecasts, wanted.forecasts)


def quoted():
    """A splits two for one, and its adjusted close lies 10% below what was quoted since."""
    quotes = PRICES["A"] / 0.9 * np.where(PRICES.index < "2023-06-01", 2, 1)
    return pd.DataFrame({"Symbol": "A", "Close": quotes, "Adj Close": PRICES["A"]})


@pytest.mark.parametrize("holdings", [{"A": 200}, {"2022-03-01": {"A": 100}}])
def test_a_position_is_valued_at_its_quote_and_survives_a_split(holdings):
    dataset = read(holdings, quoted())
    np.testing.assert_allclose(shares_of(dataset), 200 / 0.9)
    assert any("valued at the quoted price (Close)" in note for note in dataset.notes)


def test_an_adjusted_close_is_said_to_be_one_and_a_quote_replaces_it(tmp_path):
    adjusted = quoted().drop(columns="Close")
    assert any("may not be the quote" in note for note in read({"A": 200}, adjusted).notes)
    dataset = read(written(tmp_path, "symbol,quantity,quote\nA,200,70\n"), adjusted)
    np.testing.assert_allclose(shares_of(dataset), 200 * 70 / PRICES["A"].iloc[-1])


def test_returns_need_a_price(tmp_path):
    returns = np.log(PRICES).diff()[1:]
    with pytest.raises(InputError, match="returns of A but no prices"):
        read({"A": 200}, returns)
    path = written(tmp_path, f"symbol,quantity,price\nA,200,{PRICES['A'].iloc[-1]}\n")
    np.testing.assert_allclose(shares_of(read(path, returns)), 200)


def test_the_saved_config_finds_the_file_from_anywhere(tmp_path, monkeypatch):
    path = written(tmp_path, "A,200\n")
    monkeypatch.chdir(tmp_path)
    result = core.forecast(FILE, **{"data.holdings": path.name}, model="ewma", window=100)
    assert Path(result.config["data"]["holdings"]) == path.resolve()


@pytest.mark.parametrize(
    ("holdings", "message"),
    [
        ({"A": 1, "Z": 1}, r"no asset 'Z'.*data\.holdings"),
        ({"A": 0}, "holds nothing"),
        ({}, "holds nothing"),
        ({"A": "many"}, "the quantity of A is 'many'"),
        ({"A": float("nan")}, "the quantity of A"),
        ({"2022-01-03": {"A": 1}, "2024-01-03": {"A": 0}}, "Nothing is held after 2024-04-19"),
        ("absent.csv", "Cannot read the holdings file"),
        ("\n", "is empty"),
        ("symbol,weight\nA,0.5\n", "has the columns symbol, weight"),
        ("symbol,quantity\nA,\n", "the quantity of A is empty"),
        ("symbol,quantity\nA,1,000\n", "more cells than the header"),
        ("symbol;quantity\nA;1.000\n", "thousands or for decimals"),
        ("symbol,quantity,side\nA,10,flat\n", "line 2: A has 'flat'.*long or short"),
        ("symbol,quantity,currency\nA,1,USD\nB,1,EUR\n", "EUR, USD"),
        ("date,symbol,quantity\n01/02/2023,A,1\n", "day first or month first"),
        ("date,symbol,quantity\n5,A,1\n", "must be dates"),
    ],
)
def test_bad_holdings_get_one_clear_message(tmp_path, holdings, message):
    is_content = isinstance(holdings, str) and "\n" in holdings
    with pytest.raises(InputError, match=message):
        read(written(tmp_path, holdings) if is_content else holdings)


def test_a_perfect_hedge_is_refused():
    with pytest.raises(InputError, match="offset each other"):
        read({"A": 1, "C": -1}, PRICES.assign(C=PRICES["A"]))

"""Holdings as brokers export them, and the exposures that they must give."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import core
from core import InputError

pytestmark = pytest.mark.filterwarnings("ignore::core.TailsweepWarning")
BOOKS = Path(__file__).with_name("books")
PRICES = pd.read_csv(BOOKS / "prices.csv", index_col="Date", parse_dates=True)
CONTROL = {"ALDR": 45_636.75, "BRCH": 19_406.10, "CEDR": 15_099.20}


@pytest.fixture
def read(tmp_path):
    def read(holdings, prices=PRICES, **options):
        if isinstance(holdings, str) and "\n" in holdings:
            (tmp_path / "book.csv").write_text(holdings, encoding="utf-8")
            holdings = tmp_path / "book.csv"
        elif isinstance(holdings, str):
            holdings = BOOKS / f"{holdings}.csv"
        prices = BOOKS / f"{prices}.csv" if isinstance(prices, str) else prices
        return core.read(prices, holdings=holdings, **options)

    return read


def today(dataset):
    book = dataset.assets[0].book
    return {m.name: x for m, x in zip(book.members, book.exposures[-1], strict=True) if x}


@pytest.mark.parametrize(
    ("name", "cash"),
    [
        ("plain", None),
        ("trades_action", None),
        ("trades_trade_date", None),
        ("ib_summary_and_lots", None),
        ("yahoo_portfolio", None),
        ("positions_then_transactions", None),
        ("positions_cash_total", 1250),
        ("fund_blank_ticker", 310),
    ],
)
def test_each_export_gives_the_control(read, name, cash):
    dataset = read(name)
    assert today(dataset) == pytest.approx(CONTROL)
    facts = dataset.assets[0].facts
    assert facts["cash"] == cash and not dataset.warnings
    assert facts["net_assets"] == (cash and pytest.approx(80_142.05 + cash))


@pytest.mark.parametrize(
    ("holdings", "prices", "exposure"),
    [
        ("futures_multiplier", "prices_futures", 960_522),
        ("bond_face_value", "prices_bond", 84_999),
        ("held_before_split", "prices_yahoo_split", 65_043),
        ("fund_market_currency", "prices_local_currency", 232_898),
        ({"ALDR": 450, "BRCH": 700, "MMFXX": 5000}, "prices_money_fund", 65_043),
    ],
)
def test_exposures_that_are_not_quantity_times_price(read, holdings, prices, exposure):
    dataset = read(holdings, prices)
    assert round(sum(today(dataset).values())) == exposure and not dataset.warnings


LAYOUTS = {
    "sections": "Stocks\nSymbol,Qty\nALDR,450\nBRCH,700\nTotal,1150\n\nFunds\n"
    "Ticker,Units\nCEDR,200\n",
    "pages": "Symbol,Qty\nALDR,450\nPage 1 of 2\nSymbol,Qty\nBRCH,700\n"
    "CEDR,200\nPrinted on,2025-06-30\n",
    "bare total": "Symbol,Qty,Value\nALDR,450,45636.75\nBRCH,700,19406.1\n"
    "CEDR,200,15099.2\n,,80142.05\n",
    "subtotals": "Symbol,Qty\nALDR,400\nALDR,50\nALDR Total,450\nBRCH,700\n"
    "CEDR,200\nGrand Total,1350\n",
    "nameless lots": "Symbol,Qty\nALDR,450\n01/16/2024,400\n11/20/2024,50\n"
    "BRCH,700\n,700\nCEDR,200\n",
    "dated lots": "Symbol,Date Acquired,Qty\nALDR,Various,450\nALDR,2024-01-16,400\n"
    "ALDR,2024-11-20,50\nBRCH,2024-01-16,700\nCEDR,2024-01-16,200\n",
    "statement": "Statement,Header,Field Name,Field Value\nStatement,Data,Title,Activity\n"
    "Open Positions,Header,Symbol,Quantity,Value\nOpen Positions,Data,ALDR,450,45636.75\n"
    "Open Positions,Data,BRCH,700,19406.1\nOpen Positions,Data,CEDR,200,15099.2\n"
    "Open Positions,Total,,,80142.05\nTrades,Header,Symbol,Date/Time,Quantity,Proceeds\n"
    "Trades,Data,ALDR,2025-05-19,-50,5900\nCodes,Header,Code,Meaning\nCodes,Data,A,Assignment\n",
    "dividends": "Date,Type,Symbol,Quantity,Amount\n15 Jan 2024,Buy,ALDR,450,-1\n"
    "16 Jan 2024,Market buy,BRCH,700,-1\n17 Jan 2024,Dividend,BRCH,,12\n18 Jan 2024,Deposit,,,5\n"
    "19 Jan 2024,Buy,CEDR,300,-1\n22 Jan 2024,Sell,CEDR,-100,1\n"
    "23 Jan 2024,Buy,GONE,5,-1\n24 Jan 2024,Sell,GONE,5,1\n",
    "unknown heading": "Date,B/S,Symbol,Qty\n2024-01-16,B,ALDR,500\n2024-01-16,B,BRCH,700\n"
    "2024-01-16,B,CEDR,200\n2024-02-16,S,ALDR,50\n",
    "orders": "Side,Symbol,Qty,Status\nBuy,ALDR,450,Filled\nBuy,ALDR,9,Cancelled\n"
    "Buy,BRCH,700,Filled\nBuy,CEDR,200,Filled\n",
    "accruals": "Symbol,Asset Class,Qty,Value,Term\nALDR,Cash Equity,450,45636.75,Short\n"
    "BRCH,Cash Equity,700,19406.1,Long\nCEDR,Equity,200,15099.2,Long\nUSD,,,12,\n\n"
    "Symbol,Ex Date,Quantity\nALDR,2025-06-20,450\n",
    "thousands": "Symbol,Qty,Market Value (000s)\nALDR,450,45.64\nBRCH,700,19.41\nCEDR,200,15.1\n",
    "semicolons": "Depot vom 30.06.2025\nTicker;Stück;Kurswert\nALDR;450;45.636,75\n"
    "BRCH;700;19.406,10\nCEDR;200;15.099,20\nSumme;;80.142,05\n",
    "money market": "Symbol,Description,Quantity,Current Value\nSPAXX**,HELD IN MONEY MARKET,,$5\n"
    "ALDR,US CASH COWS ETF,450,45636.75\nBRCH,100 COVERED CALL ETF,700,19406.1\n"
    "CEDR,Total Return Fund,200,15099.2\nVMFXX,Federal Money Market,70,70\n"
    "Pending Activity,,,-$3\n",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_other_layouts_give_the_control(read, layout):
    assert today(read(LAYOUTS[layout])) == pytest.approx(CONTROL)


def test_dates_beside_a_cost_are_asked_about(read):
    with pytest.raises(InputError, match=r"'Cost per share'.*holdings_kind=trades"):
        read("lots_with_purchase_date")
    assert today(read("lots_with_purchase_date", holdings_kind="trades")) == pytest.approx(CONTROL)
    last = today(read("lots_with_purchase_date", holdings_kind="positions"))
    assert round(sum(last.values())) == 11_618


@given(st.lists(st.tuples(st.integers(0, 630), st.integers(-99, 99)), max_size=8))
def test_trades_add_up_to_the_position_of_each_day(trades):
    changes = pd.Series(0.0, PRICES.index)
    for row, change in [(0, 1000), *trades]:
        changes.iloc[row] += change
    given = {str(day.date()): {"ALDR": n} for day, n in changes[changes != 0].items()}
    (book,) = core.read(PRICES, holdings=given, holdings_kind="trades").assets
    np.testing.assert_allclose(book.book.exposures[:, 0], changes.cumsum() * PRICES["ALDR"])


@pytest.mark.parametrize("cut", [{}, {"end": "2024-12-31"}, {"start": "2025-04-01"}])
@pytest.mark.parametrize("form", ["both", "adjusted", "raw", "raw beside adjusted"])
def test_a_trade_follows_later_splits_however_the_prices_show_them(read, form, cut):
    close = PRICES["ALDR"]
    raw = close * np.where(PRICES.index < "2025-03-03", 10, 1)
    columns = {"Close": raw if "raw" in form else close}
    columns |= {"Adj Close": close * 0.97} if form in ("both", "raw beside adjusted") else {}
    splits = 10.0 * (PRICES.index == "2025-03-03")
    prices = pd.DataFrame({"Ticker": "ALDR", **columns, "Stock Splits": splits})
    trades = "Date,Action,Symbol,Qty\n2024-06-28,Buy,ALDR,45\n2025-03-03,Sell,ALDR,50\n"
    (book,) = read(trades, prices, **cut).assets
    wanted = (close * np.where(PRICES.index < "2025-03-03", 450, 400))[
        cut.get("start") : cut.get("end")
    ]
    np.testing.assert_allclose(book.book.exposures[:, 0], wanted)
    np.testing.assert_allclose(book.returns, (wanted.shift() * close.pct_change()).dropna())


def test_a_value_that_is_far_off_is_taken_with_a_warning(read):
    dataset = read(
        "Symbol,Qty,Market Value\nALDR,45,45636.75\nBRCH,700,19406.1\nCEDR,200,15099.2\n"
    )
    assert today(dataset) == pytest.approx(CONTROL)
    assert "ALDR (45,637, not 4,564)" in dataset.warnings[0]


def test_a_face_value_with_nothing_to_check_it_is_doubted(read):
    assert "100 times" in read("Symbol,Face Value\nGOV2034,50000\n", "prices_bond").warnings[0]
    dataset = read("Symbol,Face Value,Multiplier\nGOV2034,50000,0.01\n", "prices_bond")
    assert today(dataset) == pytest.approx({"GOV2034": 43_515.5}) and not dataset.warnings


@pytest.mark.parametrize("suffix", ["xlsx", "parquet", "json"])
def test_other_formats(read, tmp_path, suffix):
    table, path = pd.DataFrame({"Symbol": ["ALDR"], "Qty": [1.125]}), tmp_path / f"book.{suffix}"
    table = pd.concat([table.assign(Date=PRICES.index[300]), table.assign(Date=PRICES.index[300])])
    if suffix == "json":
        table.to_json(path, orient="records", date_format="iso")
    else:
        (table.to_excel if suffix == "xlsx" else table.to_parquet)(path, index=False)
    assert today(read(path)) == pytest.approx({"ALDR": 2.25 * 101.415})


def test_an_old_file_is_checked_against_the_prices_of_its_own_day(read):
    shares = pd.Series({"ALDR": 450, "BRCH": 700, "CEDR": 200})
    table = pd.DataFrame({"Qty": shares, "Value": shares * PRICES.loc["2024-01-16"]}).dropna()
    dataset = read(table.rename_axis("Symbol").to_csv())
    assert today(dataset) == pytest.approx(CONTROL) and not dataset.warnings
    assert any("prices of 2024-01-16" in note for note in dataset.notes)


@pytest.mark.parametrize(
    "text",
    [
        "Symbol,Asset Class,Qty,Value\nES,Futures,2,561000\n",
        "Symbol,Asset Class,Qty,Multiplier,Value\nES,Futures,2,50,-1200\n",
        "Symbol,Asset Class,Qty,Market Value,Notional Value\nES,Futures,2,0,561785\n",
        "Symbol,Qty,Contract Size\nES,2,50\nCASH,9000,\n",
    ],
)
def test_a_future_counts_at_its_notional_value(read, text):
    dataset = read(text, "prices_futures")
    assert today(dataset) == pytest.approx({"ES": 561_785.5})
    assert dataset.assets[0].facts["net_assets"] is None


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Symbol,Qty\nALDR,1\n,7\n", "line 3 has no symbol"),
        ("Symbol,Name,Qty,Value\nALDR,A,1,101\n,Total Return Fund,3,900\n", "line 3 has no symbol"),
        ("Title\n\nSymbol,Qty\nALDR,1\nBRCH,lots\n", "line 5: the quantity of BRCH is 'lots'"),
        ("Symbol,Qty\nALDR,1\nBRCH\n", "line 3: the quantity of BRCH is empty"),
        ("Symbol,Qty\nALDR,1\nbrch,\n", "line 3: the quantity of brch is missing"),
        ("Symbol,Qty\nALDR,1\nNOPE,2\n", "line 3: .* no asset 'NOPE'"),
        ("Long\nSymbol,Qty\nALDR,1\nShort\nSymbol,Qty\nBRCH,2\n", "line 6: BRCH is listed under"),
        ("Symbol,Qty\nALDR,60%\n", "the quantity of ALDR is '60%'"),
        ("Symbol,Qty\nALDR,1\naldr,1\n", "as 'ALDR' and as 'aldr'"),
        ("Date,Symbol,Qty\n2024-01-16,ALDR,1\nsoon,BRCH,1\n", "line 3: 'soon' is not a date"),
        ("Action,Symbol,Qty\nBuy,ALDR,1\nStock Split,ALDR,9\n", "line 3: ALDR has 'Stock Split'"),
        ("Symbol,Qty,Value\nALDR,450,-45636\n", "negative value"),
        ("Symbol,Qty,Value\nALDR,450,45.6\n", "0.000999 times its quantity"),
        ("Symbol,Qty,Value\nALDR,450,0\n", "the value of ALDR is 0"),
        ("Symbol,Qty,Mult\nALDR,450,0\n", "multiplier of ALDR"),
        ("Symbol,Type,Qty\nALDR,Future,2\n", "size of its contract"),
        ("Symbol,Qty\nCASH,5\n", "only cash"),
        ("Symbol,Asset Class,Qty\nBRCH,STK,1\nALDR,OPT,2\n", "line 3: ALDR is an option"),
        ("Symbol,Qty,Strike\nBRCH,1,\nALDR,2,100\n", "line 3: ALDR is an option"),
        ("Symbol,Qty\nALDR  250117C00150000,2\n", "is an option"),
        ("Symbol,Qty\nALDR 01/17/2025 150.00 P,2\n", "is an option"),
        ("Symbol,Description,Qty\nALDR,ALDR JAN 17 2025 $150 CALL,2\n", "is an option"),
        ("Symbol,Qty\nBRCH,1\nOptions\nALDR,2\n", "line 4: ALDR is an option"),
    ],
)
def test_a_row_in_doubt_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_ticker_may_be_spelled_like_a_heading(read):
    dataset = read("Date,ALDR,COST\n2024-01-16,450,700\n", PRICES.rename(columns={"BRCH": "COST"}))
    assert today(dataset)["COST"] == pytest.approx(CONTROL["BRCH"])


def test_cash_is_a_ticker_where_the_prices_have_one(read):
    assert read({"ALDR": 1, "CASH": 50}).assets[0].facts["cash"] == 50
    dataset = read({"ALDR": 1, "CASH": 50}, PRICES.rename(columns={"BRCH": "CASH"}))
    assert today(dataset)["CASH"] == pytest.approx(50 * 27.723)
    assert "not as cash" in dataset.warnings[0]


def test_a_constant_price_among_weights_is_cash():
    weights = {"ALDR": 0.6, "MMFXX": 0.4}
    (found,) = core.read(BOOKS / "prices_money_fund.csv", weights=weights, returns="simple").assets
    np.testing.assert_allclose(found.returns, 0.6 * PRICES["ALDR"].pct_change()[1:])

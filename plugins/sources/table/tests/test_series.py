import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from core.plugin import InputError


def dirty(prices, cell, at=10):
    cells = prices.astype(object)
    cells.iloc[at] = cell
    return cells.to_csv()


@pytest.mark.parametrize("cell", ["", ".", "null", "#N/A", "-"])
def test_a_return_spans_a_missing_price(cell, prices, saved, read):
    dataset = read(saved(dirty(prices, cell)))
    expected = np.log(prices.drop(prices.index[10])).diff().dropna()
    np.testing.assert_array_equal(dataset.assets[0].returns, expected)
    assert "1 row with no value skipped" in dataset.notes[1]


@pytest.mark.parametrize("at", [0, 10, 59])
@pytest.mark.parametrize("cell", ["closed", "about 12.5", "inf", "12 5", "5%", "1200,5", "0", "-3"])
def test_a_bad_cell_is_refused_with_its_line(cell, at, prices, saved, one):
    with pytest.raises(InputError, match=f"line {at + 2} .*Correct or empty the cell"):
        one(saved(dirty(prices, cell, at)))


def test_rows_out_of_range_are_not_checked(prices, log_returns, saved, one):
    path = saved(dirty(prices, "closed", 30))
    np.testing.assert_array_equal(one(path, end="2003-09").returns, log_returns[:"2003-09"])
    np.testing.assert_array_equal(one(path, start=20031103).returns, log_returns["2003-11-04":])
    assert one(log_returns.tolist(), start=3, end=6).dates.tolist() == [3, 4, 5, 6]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": "2030"}, "leave no rows"),
        ({"end": "01/02/2009"}, "must be a date"),
        ({"end": "2003-02-30"}, "must be a date"),
        ({"end": "2003", "date_column": "none", "start": "2003-01-01"}, "row number"),
        ({"column": "Closs"}, "Did you mean 'Close'"),
        ({"roles": {"rw": "x"}}, "Unknown role"),
        ({"roles": {"rv": "x"}}, "no column 'x'"),
        ({"hours": "nine to five"}, "09:30-16:00"),
        ({"interval": 0}, "data.interval"),
    ],
)
def test_bad_options(options, message, prices, one):
    with pytest.raises(InputError, match=message):
        one(prices, **options)


@pytest.mark.parametrize("at", [0, 10, 59])
@pytest.mark.parametrize("date", ["2003-02-30", "2003-9"])
def test_a_bad_date_is_refused(date, at, prices, saved, one):
    content = prices.to_csv().replace(f"{prices.index[at]:%Y-%m-%d}", date)
    with pytest.raises(InputError, match=f"line {at + 2}.*not a date"):
        one(saved(content))


def test_dates_half_converted_by_a_spreadsheet_are_refused(prices, saved, one):
    spelled = [f"{d:%Y-%d-%m}" if d.day <= 12 else f"{d:%d/%m/%Y}" for d in prices.index]
    with pytest.raises(InputError, match="swapped"):
        one(saved(prices.set_axis(spelled).to_csv()))


def test_conflicting_dates_are_refused(prices, saved, one):
    with pytest.raises(InputError, match=r"line 62 \(2003-09-03\) repeats the date of line 3"):
        one(saved(pd.concat([prices, prices[1:2] + 1]).to_csv()))


@pytest.mark.parametrize("values", [[5.0] * 50, [0.0] * 50, 100 * 1.01 ** np.arange(50)])
def test_a_constant_series_is_refused(values, one):
    with pytest.raises(InputError, match="constant"):
        one(values)


def test_suspect_data_is_warned_about(sp500_prices, read):
    closes = sp500_prices["Close"]["2005":"2005"]
    assert not read(closes).warnings
    split = closes.where(closes.index < "2005-06-01", closes / 2)
    assert "split on 2005-06-01" in read(split).warnings[0]
    stale = closes.mask(closes.index.month == 3).ffill()
    assert "still for 22 days from 2005-03-01" in read(stale).warnings[0]
    assert "gap of 32 days after 2005-02-28" in read(closes[closes.index.month != 3]).warnings[0]
    assert "7 days apart" in read(closes.resample("W-FRI").last()).warnings[0]


def test_doubtful_kinds_and_units_are_asked_for(sp500, one):
    calm = sp500.rename("x")[:500] * 6
    with pytest.raises(InputError, match="data.units=percent or data.units=decimal"):
        one(calm)
    np.testing.assert_array_equal(one(calm, units="percent").returns, calm / 100)
    with pytest.raises(InputError, match="data.units"):
        one(sp500.rename("Return (%)"))
    with pytest.raises(InputError, match="money"):
        one(sp500 * 1e6)
    for doubtful in (1 + sp500.rename("x"), 1 + sp500, 100 * np.exp(sp500.cumsum())):
        with pytest.raises(InputError, match="data.kind"):
            one(doubtful)


def test_log_and_simple_returns(prices, log_returns, one):
    simple = prices.pct_change().dropna()
    asset = one(prices, returns="simple")
    assert asset.simple
    np.testing.assert_allclose(asset.returns, simple)
    np.testing.assert_allclose(one(log_returns.rename("log_ret"), returns="simple").returns, simple)
    np.testing.assert_allclose(one(simple.rename("simple_return")).returns, log_returns)
    np.testing.assert_array_equal(one(simple.rename("return")).returns, simple)


@pytest.fixture
def realized(sp500, sp500_prices):
    rv = np.log(sp500_prices["High"] / sp500_prices["Low"]) ** 2 / 2.8
    return pd.DataFrame({"return": sp500, "rv": rv, "bv": 0.9 * rv}).dropna()[:300]


def test_holes_in_realized_measures_are_filled_from_the_past(realized, one):
    holed = realized.copy()
    holed.iloc[[0, 1, 50], 1] = [np.nan, 0, 0]
    holed.iloc[[2, 60], 2] = np.nan
    holed.iloc[:2, 2] = 0
    asset = one(holed)
    rv, bv = asset.columns["rv"], asset.columns["bv"]
    assert np.isnan(rv[:2]).all() and (rv[2:] > 0).all() and (bv[2:] > 0).all()
    assert (rv[50], bv[60], bv[2]) == (rv[49], bv[59], rv[2])
    assert "On 1 day the RV is zero or missing" in asset.caveats["rv"]


def test_realized_measures_that_fit_no_units_are_refused(realized, one):
    odd = realized.assign(rv=realized["rv"] * 1e9).drop(columns="bv")
    with pytest.raises(InputError, match="data.rv_units"):
        one(odd)
    assert not one(odd, roles={"rv": None}).columns
    np.testing.assert_array_equal(one(odd, rv_units="variance").columns["rv"], odd["rv"])
    with pytest.raises(InputError, match="negative"):
        one(realized.assign(rv=np.log(realized["rv"])))


def test_join_by_date(realized, saved, one):
    second = realized[["rv", "bv"]].assign(VIX=np.arange(300.0)).drop(realized.index[40])[5:]
    path = saved(second[::-1].to_csv(sep=";", decimal=",", date_format="%d.%m.%Y"))
    asset = one(realized["return"], ["vix"], join=path)
    expected = second.reindex(realized.index).ffill()
    for ours, theirs in (("rv", "rv"), ("bv", "bv"), ("vix", "VIX")):
        np.testing.assert_array_equal(asset.columns[ours], expected[theirs])
    with pytest.raises(InputError, match=f"data.end={second.index[99]:%Y-%m-%d}"):
        one(realized["return"], join=saved(second[:100].to_csv()))


def test_a_regressor_keeps_its_units_and_is_no_asset(prices, one):
    frame = pd.DataFrame({"SPX": prices, "VIX": np.linspace(20, 80, 60)})
    np.testing.assert_array_equal(one(frame, ["VIX"]).columns["VIX"], frame["VIX"][1:])
    with pytest.raises(InputError, match="no column 'oil'"):
        one(frame, ["oil"], column="SPX")


def test_another_series_does_not_borrow_the_range(sp500_prices, one):
    frame = sp500_prices[:100].assign(VIX=sp500_prices["Close"] / 50, Mine=sp500_prices["Close"])
    assert "rv" not in one(frame, column="VIX").columns
    assert "rv" in one(frame, column="Mine").columns


@given(day=st.integers(20, 199), factor=st.floats(0.3, 3), holes=st.sets(st.integers(0, 199)))
def test_later_rows_change_no_earlier_value(sp500_prices, one, day, factor, holes):
    frame = sp500_prices[["High", "Low", "Close"]][:200].assign(x=np.arange(200.0))
    frame.iloc[sorted(holes - {5}), [0, 3]] = np.nan
    changed = frame.copy()
    # Not the same days backward, whose ranges would tell of the next return, and be moved for it.
    later = sp500_prices[["High", "Low", "Close", "Open"]][200 + day : 400]
    changed.iloc[day:] = later.to_numpy() * factor
    before, after = one(frame, ["x"]), one(changed, ["x"])
    np.testing.assert_array_equal(before.returns[: day - 1], after.returns[: day - 1])
    for name in ("rv", "x"):
        np.testing.assert_array_equal(
            before.columns[name][: day - 1], after.columns[name][: day - 1]
        )

import numpy as np
import pandas as pd
import pytest

from core.plugin import InputError


@pytest.fixture
def wide(sp500_prices):
    closes = sp500_prices["Close"]
    columns = {"NA": closes[:80].array, "LOW": closes[200:280].array, "=C": closes[400:480].array}
    frame = pd.DataFrame(columns, index=closes.index[:80])
    frame.iloc[:15, 1] = np.nan
    frame.iloc[[40, 78, 79], 2] = np.nan
    return frame


def long(wide):
    return wide.rename_axis(columns="Ticker").stack().dropna().rename("Close")


def two_level(wide):
    fields = {"Close": wide, "High": wide * 1.01, "Low": wide * 0.99}
    return pd.concat(fields, axis=1, names=["Price", "Ticker"])


SHAPES = {
    "wide": lambda w: w,
    "long": lambda w: long(w).reset_index(),
    "long, indexed": long,
    "field first": two_level,
    "ticker first": lambda w: two_level(w).swaplevel(axis=1),
    "prefixed": lambda w: w.add_suffix("_close"),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("as_file", [False, True])
def test_histories_of_different_lengths(shape, as_file, wide, saved, read, one):
    data = SHAPES[shape](wide)
    if as_file:
        data = saved(data.to_csv(index=shape != "long"))
    assets = {asset.name: asset for asset in read(data, assets="all").assets}
    assert set(assets) == set(wide)
    for name, asset in assets.items():
        expected = np.log(wide[name].dropna()).diff().dropna()
        np.testing.assert_array_equal(asset.returns, expected)
        np.testing.assert_array_equal(asset.dates, expected.index)
        assert ("rv" in asset.columns) == shape.endswith("first")
    assert one(data, assets=["low"]).name == "LOW"
    with pytest.raises(InputError, match="data.assets=all"):
        read(data)
    with pytest.raises(InputError, match="no asset 'LOX'"):
        read(data, assets=["LOX"])


def test_one_bad_asset_does_not_stop_the_others(wide, saved, read):
    frame = wide.astype(object).assign(flat=1.0, empty=np.nan, remark="fine")
    frame.iloc[5, 0] = "halted"
    dataset = read(saved(frame.to_csv()), assets="all")
    assert [asset.name for asset in dataset.assets] == ["LOW", "=C"]
    assert list(dataset.failures) == ["NA", "flat", "empty"]
    assert "line 7" in dataset.failures["NA"]


def test_series_with_dates_of_their_own_are_not_misaligned(wide, read, one):
    first, second = (wide[name].dropna()[:50].reset_index() for name in ("NA", "LOW"))
    pasted = pd.concat([first, second], axis=1)
    for asset in (read(pasted, assets="all").assets[1], one(pasted, column="LOW")):
        np.testing.assert_array_equal(asset.dates, second["Date"][1:])
        np.testing.assert_array_equal(asset.returns, np.diff(np.log(second["LOW"])))
    assert one(pasted, column="LOW", date_column="Date (2)").dates[0] == wide.index[16]


def test_all_of_a_single_asset_is_that_asset(sp500_prices, one):
    assert len(one(sp500_prices[:50], assets="all").returns) == 49


def test_assets_in_different_units_are_pointed_out(sp500, read):
    frame = pd.DataFrame({"a": sp500, "b": sp500, "c": sp500 * 100})
    assert "c as percent returns" in read(frame, assets="all").warnings[0]


@pytest.mark.parametrize("returns", ["log", "simple"])
def test_a_portfolio_combines_simple_returns(returns, wide, one):
    wide = wide.dropna()
    simple = wide.pct_change().dropna() @ [0.7, 0.5, -0.2]
    expected = simple if returns == "simple" else np.log1p(simple)
    for options in (
        {"weights": {"=C": -0.2, "NA": 0.7, "LOW": 0.5}},
        {"weights": [0.5, 0.7, -0.2], "assets": ["LOW", "NA", "=C"]},
    ):
        for data in (wide, long(wide)):
            asset = one(data, returns=returns, **options)
            np.testing.assert_allclose(asset.returns, expected, atol=1e-14)
            np.testing.assert_array_equal(asset.dates, expected.index)


def test_a_portfolio_of_log_returns(wide, one):
    logs = np.log(wide.dropna()).diff().dropna()
    expected = np.log(np.exp(logs).mean(axis=1))
    np.testing.assert_allclose(one(logs, weights="equal").returns, expected, atol=1e-14)


def test_bad_weights(wide, read):
    for weights, message in [
        ([0.5, 0.5], "2 weights for 3 assets"),
        ([50, 30, 20], "not percentages"),
        ({"X": 1}, "no asset 'X'"),
        ([300, -300, 0], "loses everything"),
    ]:
        with pytest.raises(InputError, match=message):
            read(wide, weights=weights)
    assert "add up to 0.9" in read(wide, weights=[0.3] * 3).warnings[0]


@pytest.mark.parametrize("shape", ["long", "suffixed", "named"])
def test_each_asset_joins_its_own_rv(shape, wide, saved, read):
    rv = (np.log(wide).diff() ** 2 + 1e-5).fillna(1e-4)
    second = {"long": long(rv).rename("rv5"), "suffixed": rv.add_suffix("_rv"), "named": rv}[shape]
    dataset = read(wide, assets="all", join=saved(second.to_csv()), rv_units="variance")
    assert len(dataset.assets) == 3
    for asset in dataset.assets:
        np.testing.assert_array_equal(asset.columns["rv"], rv.loc[asset.dates, asset.name])


def test_members_keep_their_prices_and_ranges(wide, one):
    fields = {"Adj Close": wide, "Close": 2 * wide, "High": wide * 2.02, "Low": wide * 1.98}
    portfolio = one(pd.concat(fields, axis=1), weights={"NA": 0.5, "=C": 0.5})
    first, closes = portfolio.book.members[0], wide["NA"]
    np.testing.assert_array_equal(first.prices.dates, closes.index)
    np.testing.assert_array_equal(first.prices.closes, closes)
    np.testing.assert_array_equal(first.prices.quotes, 2 * closes)
    assert (first.prices.name, first.prices.quote_name) == ("Adj Close NA", "Close NA")
    # The other member lacks day 40, which changes nothing of this one.
    np.testing.assert_allclose(first.columns["rv"], np.log(2.02 / 1.98) ** 2 / np.log(16))


def test_a_member_that_ends_early_is_named(wide, read):
    assert not read(wide[:78], weights="equal").warnings
    wide.iloc[60:, 1] = np.nan
    assert f"LOW ends on {wide.index[59]:%Y-%m-%d}" in read(wide, weights="equal").warnings[0]


def test_a_fault_in_the_members_rv_does_not_stop_a_portfolio(wide, read):
    dataset = read(long(wide[:78]).reset_index().assign(rv=-1.0), weights="equal")
    assert "is negative" in dataset.warnings[0] and len(dataset.assets[0].book.members) == 3

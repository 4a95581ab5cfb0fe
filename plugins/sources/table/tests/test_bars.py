import numpy as np
import pytest

import core


@pytest.fixture
def prices(sp500_prices):
    return sp500_prices[-300:].copy()


def bars_of(frame, **settings):
    return core.read(frame, **settings).assets[0].prices.bars


@pytest.mark.parametrize("adjusted", [[], ["Open", "High", "Low"]], ids=["quoted", "adjusted"])
def test_bars_are_multiples_of_the_close_that_they_go_with(prices, adjusted):
    wanted = prices[["Open", "High", "Low"]].div(prices["Close"], axis=0).join(prices["Volume"])
    for name in ("Adj Close", *adjusted):
        prices[name] *= np.linspace(0.8, 0.9, len(prices))
    np.testing.assert_allclose(bars_of(prices)[1:], wanted[1:])


def test_a_bad_cell_is_a_hole_and_stops_nothing(prices):
    prices = prices.astype({"Volume": str})
    prices.iloc[5, prices.columns.get_loc("Volume")] = "closed"
    prices.iloc[9, prices.columns.get_loc("High")] = prices["Close"].iloc[9] - 5
    holes = np.argwhere(np.isnan(bars_of(prices)[1:])).tolist()
    assert holes == [[4, 3], [8, 0], [8, 1], [8, 2]]


def test_roles_name_the_columns_or_switch_them_off(prices):
    assert np.isnan(bars_of(prices, **{"data.roles": {"volume": None}})[:, 3]).all()
    named = bars_of(prices.rename(columns={"Volume": "n"}), **{"data.roles": {"volume": "n"}})
    np.testing.assert_array_equal(named, bars_of(prices))
    assert bars_of(prices[["Close"]]) is None
    assert bars_of(prices, column="Open") is None


def test_opens_and_volume_reach_a_model(prices):
    found = [
        core.forecast(prices.drop(columns=unused), model="pretrained").next["var"][0]
        for unused in ([], ["Open"], ["Volume"])
    ]
    assert len(set(found)) == 3

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import core

pytestmark = pytest.mark.filterwarnings("ignore::core.TailsweepWarning")


def bars(days, seed=0):
    """True bars of a random walk whose volatility wanders."""
    rng = np.random.default_rng(seed)
    sigma = 0.002 * np.exp(0.5 * np.sin(np.arange(days) / 30))
    path = 100 * np.exp((sigma[:, None] * rng.standard_normal((days, 24))).cumsum())
    hours = np.column_stack([np.append(100, path[23:-1:24]), path.reshape(days, 24)])
    columns = {"High": hours.max(axis=1), "Low": hours.min(axis=1), "Close": hours[:, -1]}
    return pd.DataFrame(columns, pd.bdate_range("2015-01-01", periods=days))


def stamped_at_the_open(true, first=0):
    """From the row `first` on, each row has the range that follows its close."""
    early = true.copy()
    early.iloc[first:, :2] = true.iloc[first:, :2].shift(-1)
    return early[:-1]


def is_flagged(dataset):
    return any("next row's return" in warning for warning in dataset.warnings)


@pytest.mark.parametrize("model", ["har", "realized_garch", "pretrained"])
def test_early_ranges_give_the_forecasts_of_ranges_with_their_true_dates(model):
    true = bars(700)[:-1]
    early = stamped_at_the_open(bars(700))
    true.iloc[:2, :2] = np.nan
    assert is_flagged(core.read(early))
    # Bars with such a close are of no use, so the model that reads them must do without.
    variance = np.log(true["High"] / true["Low"]) ** 2 / np.log(16)
    found, wanted = (
        core.forecast(data, model=model, window=500).next["var"]
        for data in (early, true[["Close"]].assign(rv=variance))
    )
    np.testing.assert_allclose(found, wanted, rtol=1e-6)


@settings(max_examples=15, deadline=None, derandomize=True)
@given(st.integers(45, 600), st.integers(0, 1000))
def test_sound_ranges_are_left_alone(days, seed):
    assert not is_flagged(core.read(bars(days, seed)))


def test_a_vendor_that_changes_its_ways_is_found_out():
    assert is_flagged(core.read(stamped_at_the_open(bars(2000), first=1700)))


def test_of_real_markets_just_the_currency_pairs_are_flagged(shared):
    dataset = core.read(shared / "data/markets_2011_2026.parquet", assets="all")
    flagged = [text.partition(":")[0] for text in dataset.warnings if "next row's" in text]
    assert flagged == ["EURUSD=X", "GBPUSD=X", "JPY=X"]

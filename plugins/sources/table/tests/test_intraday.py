import numpy as np
import pandas as pd
import pytest

from core.plugin import InputError

MINUTE = pd.Timedelta("1min")


def make_bars(first="09:30", minutes=390, days=6):
    """One-minute bars, stamped at their start. The clocks change on the second weekend of March."""
    starts = pd.bdate_range("2024-03-06", periods=days) + pd.Timedelta(f"{first}:00")
    times = (starts.to_numpy()[:, None] + np.arange(minutes).astype("m8[m]")).ravel()
    path = 100 * np.exp(np.random.default_rng(0).normal(0, 5e-4, (days, minutes + 1)).cumsum(1))
    columns = {"Open": path[:, :-1].ravel(), "Close": path[:, 1:].ravel()}
    return pd.DataFrame(columns, index=pd.DatetimeIndex(times, name="Datetime")), path


def assert_measures(asset, path, step=5):
    moves = np.diff(np.log(path[1:, ::step]))
    rv, bv = (moves**2).sum(1), np.pi / 2 * np.abs(moves[:, 1:] * moves[:, :-1]).sum(1)
    np.testing.assert_allclose(asset.returns, np.diff(np.log(path[:, -1])))
    np.testing.assert_allclose(asset.columns["rv"], rv)
    np.testing.assert_allclose(asset.columns["bv"], bv)
    np.testing.assert_allclose(asset.columns["jump"], np.maximum(rv - bv, 0), atol=1e-15)


@pytest.mark.parametrize("interval", [1, 5, 30])
@pytest.mark.parametrize("shift", [0, 1])
def test_either_stamp_gives_the_same_measures(interval, shift, one):
    bars, path = make_bars()
    bars.index += shift * MINUTE
    assert_measures(one(bars, interval=interval), path, interval)


def test_trading_hours(one):
    bars, path = make_bars("04:00", 960)
    regular = path[:, 330:721]
    assert_measures(one(bars, hours="09:30-16:00"), regular)
    assert_measures(one(bars.shift(freq=MINUTE), hours="09:30-16:00"), regular)
    assert_measures(one(bars["Close"].shift(freq=MINUTE), hours="09:30-16:00"), regular)
    with pytest.raises(InputError, match="No bars lie within"):
        one(bars, hours="21:00-22:00")


def test_a_night_session_belongs_to_the_day_it_ends(one):
    bars, path = make_bars("18:00", 1380)
    asset = one(bars, hours="18:00-17:00")
    assert_measures(asset, path)
    assert asset.dates[0] == np.datetime64("2024-03-08")


def test_a_bar_that_ends_at_midnight_closes_the_day(one):
    bars, path = make_bars("00:00", 1440, days=3)
    assert_measures(one(bars), path)
    assert_measures(one(bars.shift(freq=MINUTE), stamp="end"), path)


def test_spellings_of_time(saved, one):
    bars, path = make_bars()
    zoned = bars.tz_localize("America/New_York")
    hours = {"hours": "09:30-16:00"}
    assert_measures(one(saved(zoned.to_csv()), **hours), path)
    in_utc = saved(zoned.tz_convert("UTC").to_csv(date_format="%Y-%m-%dT%H:%M:%SZ"))
    assert_measures(one(in_utc, timezone="America/New_York", **hours), path)
    for clock in ("%H:%M", "%I:%M:%S %p", "%H%M%S", "%H%M"):
        apart = bars.assign(Date=bars.index.strftime("%m/%d/%Y"), Time=bars.index.strftime(clock))
        assert_measures(one(saved(apart.to_csv(index=False)), **hours), path)


def test_bars_of_several_symbols(read):
    bars, path = make_bars()
    both = pd.concat([bars.assign(symbol="A"), (bars**2).assign(symbol="B")]).sort_index()
    first, second = read(both, assets="all").assets
    assert_measures(first, path)
    assert_measures(second, path**2)
    with pytest.raises(InputError, match="repeats the date"):
        read(both.drop(columns="symbol"))


def test_bars_in_a_joined_file(saved, one):
    bars, path = make_bars()
    closes = bars["Close"].resample("D").last().dropna()
    assert_measures(one(closes, ["jump"], join=saved(bars.to_csv())), path)


def test_later_bars_change_no_earlier_day(read):
    bars, _ = make_bars()
    whole, cut = read(bars), read(bars[:-200])
    for name, values in whole.assets[0].columns.items():
        np.testing.assert_array_equal(values[:-1], cut.assets[0].columns[name][:-1])
    assert "ends early" in cut.warnings[0]

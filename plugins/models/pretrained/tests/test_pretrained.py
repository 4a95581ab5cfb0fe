import subprocess
import sys
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import core
from core.plugin import Asset, Dataset, InputError, Prices
from tailsweep_pretrained import Pretrained, train
from tailsweep_pretrained._calendar import Calendar
from tailsweep_pretrained._means import smoothed, trailing_max
from tailsweep_pretrained._network import SHIPPED
from tailsweep_pretrained._samples import Samples

pytestmark = pytest.mark.filterwarnings("ignore::core.TailsweepWarning")
QUICK = {"model": "pretrained", "levels": [0.025], "backtests": [], "refit": 63, "n_jobs": 1}


def stock(days=1200, seed=0, start="2018-01-02", reports=True):
    """Constant volatility of 1%, but for a move of 8% on the same weekday every 13 weeks."""
    rng = np.random.default_rng(seed)
    returns = 0.01 * rng.standard_t(6, days) / np.sqrt(1.5)
    if reports:
        returns[25::65] = 0.08 * rng.choice([-1, 1], len(returns[25::65]))
    return pd.Series(returns, pd.bdate_range(start, periods=days), name="log_return")


def with_bars(returns, seed=0):
    rng, r, dates = np.random.default_rng(seed), returns.to_numpy(), returns.index.to_numpy()
    opens = -r * rng.uniform(0.2, 0.9, len(r))
    up, down = rng.exponential(0.004, (2, len(r)))
    highs, lows = np.maximum(opens, 0) + up, np.minimum(opens, 0) - down
    bars = np.exp(np.column_stack([opens, highs, lows, rng.normal(14, 0.3, len(r)) + 15 * abs(r)]))
    eve = dates[0] - np.timedelta64(1, "D")
    prices = Prices(np.append(eve, dates), np.ones(len(r) + 1), bars=np.vstack([bars[0], bars]))
    return Asset(f"S{seed}", dates, r, {"rv": (highs - lows) ** 2 / np.log(16)}, prices=prices)


def altered_weights(folder, vintage):
    """The shipped weights, but one vintage's volatility is twice as large."""
    saved = dict(np.load(SHIPPED))
    saved["last_bias"][vintage] += np.log(2)
    np.savez(folder / "weights.npz", **saved)
    return {"name": "pretrained", "weights": str(folder / "weights.npz")}


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(1, 900), st.sampled_from([0.3, 4, 500]), st.sampled_from([0.0, 0.1]))
def test_running_statistics_match_pandas(days, half_life, holes):
    rng = np.random.default_rng(days)
    values = pd.Series(np.where(rng.random(days) < holes, np.nan, rng.standard_t(3, days)))
    with np.errstate(invalid="ignore"):
        (found,) = smoothed(values.to_numpy(), [half_life])
    np.testing.assert_allclose(found, values.ewm(halflife=half_life).mean(), 1e-9, 1e-12)
    sizes = values.abs().fillna(0)
    np.testing.assert_array_equal(trailing_max(sizes.to_numpy(), 11), sizes.rolling(11, 1).max())


@pytest.mark.parametrize("week", ["1111100", "1111001", "1111111"])
def test_the_next_trading_day_follows_the_markets_own_week(week):
    days = np.busday_offset("2020-01-06", np.arange(100), weekmask=week)
    kept = np.arange(99) != 50
    wait = Calendar(days[:-1][kept]).wait
    np.testing.assert_array_equal(wait[7:], np.diff(days).astype(int)[kept][7:])


def test_it_finds_a_known_quantile_in_either_tail():
    returns, true = stock(reports=False), 0.01 * stats.t(6).ppf(0.025) / np.sqrt(1.5)
    for tail, sign in (("lower", 1), ("upper", -1)):
        var = core.run(returns, tail=tail, **QUICK).forecasts["var_0.025"]
        assert var.mean() == pytest.approx(sign * true, rel=0.1)


def test_it_expects_a_quarterly_report_and_says_so():
    returns, eve = stock(), 25 + 65 * 17
    due, usual = (core.forecast(returns[:rows], **QUICK) for rows in (eve, eve - 22))
    assert due.next["var"][0] < 1.5 * usual.next["var"][0]
    assert "a large move is usual on this date" in due.notes[-1]
    assert "a large move is usual" not in usual.info["assets"][0]["drivers"]
    panel = pd.DataFrame({"A": returns, "B": stock(seed=1, reports=False)})[:eve]
    notes = core.forecast(panel, assets="all", n_jobs=1).notes
    assert "pretrained: For A, a large move is usual on this date." in notes


@pytest.mark.parametrize("tail", ["lower", "upper"])
def test_a_fall_raises_the_risk_in_either_tail_more_than_a_rise(sp500, tail):
    def var(move):
        returns = np.append(core.read(sp500).assets[0].returns[-1500:-300], move)
        series = pd.Series(returns, pd.bdate_range("2018-01-02", periods=1201), name="log_return")
        return abs(core.forecast(series, tail=tail, **QUICK).next["var"][0])

    assert var(-0.03) > 1.1 * var(0.03)


@pytest.mark.parametrize("more", [{}, {"horizon": 5, "paths": 1000}], ids=str)
def test_run_and_forecast_agree_on_the_eve_of_a_holiday(more):
    returns = stock(400)
    data = Dataset([with_bars(returns.drop(returns.index[390]))])
    rolled = core.run(data, **QUICK | more, split={"test": str(returns.index[391].date())})
    ahead = core.forecast(data.until(returns.index[389].to_datetime64()), **QUICK | more)
    assert ahead.next["var"][0] == pytest.approx(rolled.forecasts["var_0.025"][0], rel=1e-9)


def test_a_vintage_serves_only_days_after_its_cut_off(tmp_path):
    returns = stock(1100, start="2014-01-02", reports=False)
    once = QUICK | {"refit": None, "split": {"test": "2017-06-01"}}
    shipped = core.run(returns, **once)
    other = core.run(returns, **once | {"model": altered_weights(tmp_path, -1)})
    ratios = other.forecasts["sigma"] / shipped.forecasts["sigma"]
    # The network has the share of the forecast that the downside volatility leaves it.
    shares = (1 - shipped.parameters["leverage"][0]) * (shipped.forecasts["date"] > "2017-11-10")
    np.testing.assert_allclose(ratios, 2**shares, rtol=1e-6)
    assert shipped.info["assets"][0]["vintages"] == [
        {"trained_to": "2013-12-31", "as_of": "2017-05-31"},
        {"trained_to": "2017-11-10", "as_of": "2017-11-10"},
    ]


@pytest.mark.parametrize("is_blended", [False, True])
def test_the_record_is_of_the_weights_that_were_used(tmp_path, is_blended):
    saved, path = dict(np.load(SHIPPED)), tmp_path / "own (2).npz"
    saved["cutoffs"][-1] = "2016-06-30"
    np.savez(path, **saved)
    chosen = {"model": {"name": "pretrained", "weights": str(path)}}
    if is_blended:
        chosen = {"quantile": {"name": "ensemble", "candidates": [chosen, {"model": "ewma"}]}}
    (facts,) = core.forecast(stock(), n_jobs=1, **chosen).info["assets"]
    assert facts["vintages"][0]["trained_to"] == "2016-06-30"


def test_stored_forecasts_are_not_served_after_retraining(tmp_path):
    def var(vintage, store):
        model = altered_weights(tmp_path, vintage)
        return core.forecast(stock(), model=model, store=store, n_jobs=1).next["var"][0]

    assert var(0, tmp_path / "store") != var(-1, tmp_path / "store") == var(-1, None)


@pytest.mark.parametrize(
    ("returns", "reason"),
    [
        (stock(start="1990-01-02"), "has seen the days up to 1999-12-31"),
        (stock(300).set_axis(pd.date_range("2000", periods=300, freq="ME")), "31 days apart"),
    ],
)
def test_where_it_does_not_apply_it_says_so_and_auto_leaves_it_out(returns, reason):
    with pytest.raises(InputError, match=reason):
        core.forecast(returns, **QUICK)
    assert "[gjr,tgarch,ewma]" in core.forecast(returns).info["assets"][0]["candidate"]


def test_days_are_not_aggregated():
    with pytest.raises(InputError, match="only single days"):
        core.forecast(stock(), horizon=2, horizon_method="aggregate", **QUICK)


def test_undated_data_gets_the_newest_vintage_and_is_told():
    result = core.forecast(stock().to_numpy(), **QUICK)
    assert any("no dates" in note and "2017-11-10" in note for note in result.notes)


def test_it_starts_on_sixty_days():
    returns = stock(60, reports=False)
    assert core.forecast(returns, levels=[0.025]).next["var"][0] == pytest.approx(-0.02, rel=0.3)
    with pytest.raises(InputError, match="needs 60 returns"):
        core.forecast(returns[1:])


def sigma(asset):
    return Pretrained().derived_columns(asset)["sigma"]


def test_columns_that_have_stopped_count_as_absent():
    asset = with_bars(stock())
    asset.columns["rv"][-30:] = asset.columns["rv"][-31]
    asset.prices.bars[-30:] = np.nan
    closes = replace(asset, columns={}, prices=None)
    np.testing.assert_allclose(sigma(asset)[-25:], sigma(closes)[-25:], rtol=1e-12)
    assert not np.allclose(sigma(asset)[:-30], sigma(closes)[:-30], rtol=0.01)


def test_a_misprinted_low_does_little_harm():
    sound, spoilt = with_bars(stock()), with_bars(stock())
    spoilt.columns["rv"][-3] = np.log(10) ** 2 / np.log(16)
    spoilt.prices.bars[-3, 2] /= 10
    np.testing.assert_allclose(sigma(spoilt)[-3:], sigma(sound)[-3:], rtol=0.15)


def test_a_vintage_is_trained_on_nothing_after_its_cut_off():
    assets, cutoff = [with_bars(stock(400, seed), seed) for seed in range(16)], "2019-01-31"
    later = assets[0].dates > np.datetime64(cutoff)
    changed = [replace(asset, returns=np.where(later, 0.05, asset.returns)) for asset in assets]
    first, second = Samples.of(assets, 0), Samples.of(changed, 0)
    rows = first.known_at(np.datetime64(cutoff))
    assert 0 < len(rows) < len(first.dates)
    for one, other in zip(first, second, strict=True):
        np.testing.assert_array_equal(one[rows], other[rows])


def test_bad_weights_and_small_panels_are_refused(tmp_path):
    panel = tmp_path / "panel.csv"
    pd.DataFrame({"A": stock(), "B": stock(seed=1)}).to_csv(panel)
    for path, cause in ((panel, "not this model's"), (tmp_path / "none.npz", "No such file")):
        with pytest.raises(InputError, match=cause):
            Pretrained(str(path))
    with pytest.raises(SystemExit, match="usable rows up to 2021-12-31"):
        train.main([str(panel), str(tmp_path / "out.npz"), "--cutoffs", "2021-12-31"])


def test_it_is_small_and_needs_no_other_libraries():
    assert SHIPPED.stat().st_size < 1e6
    code = (
        "import sys, numpy as np, tailsweep_pretrained as p\n"
        "from core.plugin import Asset, Gaussian, Window\n"
        "r = np.sin(np.arange(99.0)) / 100; model = p.Pretrained()\n"
        "columns = model.derived_columns(Asset('a', np.arange(99), r))\n"
        "model.estimate(Window(100 * r, columns, model.lookback), Gaussian(), None)\n"
        "sys.exit(' '.join({'torch', 'numba', 'pandas'} & set(sys.modules)) or 0)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import core

pytestmark = pytest.mark.filterwarnings("ignore::core.TailsweepWarning")

DAYS = pd.bdate_range("2020-01-01", periods=900, name="Date")
SHARES = {"A": 10, "B": 20, "C": -5}


def market():
    """A, B and C have a beta to M of 1, 1.5 and 0.5, and 0.5% of their own. Z is apart."""
    rng = np.random.default_rng(0)
    factor, own = rng.normal(0, 0.01, (len(DAYS), 1)), rng.normal(0, 0.005, (len(DAYS), 5))
    logs = factor * [1, 1.5, 0.5, 1, 0] + own * [1, 1, 1, 0, 2]
    return pd.DataFrame(100 * np.exp(logs.cumsum(axis=0)), DAYS, list("ABCMZ"))


PRICES = market()
LOGS = np.log(PRICES).diff()[1:]


def blanked(prices=PRICES, **rows):
    prices = prices.copy()
    for name, where in rows.items():
        prices.iloc[where, prices.columns.get_loc(name)] = np.nan
    return prices


def read(prices, holdings=SHARES, **options):
    return core.read(
        prices, **{f"data.{k}": v for k, v in {"holdings": holdings, **options}.items()}
    )


def returns(dataset):
    members = dataset.assets[0].book.members
    return pd.DataFrame({m.name: m.returns for m in members}, pd.DatetimeIndex(members[0].dates))


def member(dataset, name):
    return next(m for m in dataset.assets[0].book.members if m.name == name)


@pytest.mark.parametrize("rows", [np.s_[400:440], np.s_[:700], np.s_[-30:], np.s_[5::7]])
@pytest.mark.parametrize("how", [{}, {"holdings": None, "weights": {"B": 0.2, "A": 0.8}}])
def test_one_member_never_changes_the_returns_of_another(rows, how):
    dataset = read(blanked(B=rows), **how)
    np.testing.assert_array_equal(returns(dataset)["A"], returns(read(PRICES, **how))["A"])
    assert "filled" not in {*member(dataset, "A").columns, *dataset.assets[0].columns}
    assert member(dataset, "B").columns["filled"].any()


def test_a_gap_keeps_the_beta_the_residual_risk_and_the_whole_move():
    dataset = read(blanked(B=np.s_[300:800]), proxies={"B": "M"})
    found, filled = returns(dataset)["B"], member(dataset, "B").columns["filled"] > 0
    assert list(np.flatnonzero(filled)) == list(range(299, 799))
    slope, _ = np.polyfit(LOGS["M"][filled], found[filled], 1)
    assert slope == pytest.approx(1.5, abs=0.1)
    assert (found - 1.5 * LOGS["M"])[filled].std() == pytest.approx(0.005, rel=0.15)
    assert found[:800].sum() == pytest.approx(LOGS["B"][:800].sum())
    np.testing.assert_allclose(member(dataset, "B").prices.closes[800:], PRICES["B"][800:])


def test_a_file_of_returns_keeps_the_return_after_a_gap():
    dataset = read(blanked(LOGS, B=np.s_[400:440]), None, weights={"A": 0.5, "B": 0.5})
    np.testing.assert_allclose(returns(dataset)["B"][440:], LOGS["B"][440:])


@given(st.integers(0, 800), st.integers(1, 90), st.integers(1, 95), st.booleans())
def test_later_days_and_the_order_of_members_change_nothing(first, length, more, proxied):
    prices = blanked(B=np.s_[first : first + length], C=np.s_[:3], A=np.s_[50::41])
    options = {"proxies": {"B": "M"}} if proxied else {}
    cut = max(first + more, 60 if first else length + 40)
    early, whole = (
        read(prices[:cut], **options),
        read(prices, dict(reversed(SHARES.items())), **options),
    )
    found = returns(early)
    np.testing.assert_allclose(found, returns(whole)[list(SHARES)][: len(found)], atol=1e-14)
    np.testing.assert_allclose(
        early.assets[0].returns, whole.assets[0].returns[: len(found)], atol=1e-9
    )


def test_the_days_before_a_listing_use_nothing_of_it_but_its_first_price():
    prices = blanked(B=np.s_[:600])
    wilder = prices.assign(B=prices["B"] ** 3 / prices["B"].iloc[600] ** 2)
    calm, wild = (read(p).assets[0].returns[:600] for p in (prices, wilder))
    np.testing.assert_allclose(calm, wild)


def test_a_proxy_lengthens_the_history_of_a_lone_member():
    dataset = read(blanked(B=np.s_[:800]), {"B": 1}, proxies={"B": "M"})
    found = returns(dataset)["B"][:800]
    assert len(dataset.assets[0].dates) == len(LOGS)
    assert np.polyfit(LOGS["M"][:800], found, 1)[0] == pytest.approx(1, abs=0.1)
    assert (found - LOGS["M"][:800].to_numpy()).std() == pytest.approx(0.01, rel=0.15)
    assert any("B follows M until it starts on" in note for note in dataset.notes)


def test_an_exchange_stands_still_on_its_holidays_but_a_late_price_is_estimated():
    holidays = np.s_[20::40]
    prices = blanked(blanked(A=holidays, B=holidays), B=[-1])
    prices.iloc[-1, 0] *= 0.9
    dataset = read(prices, {"A": 1, "B": 1, "Z": 1})
    found = returns(dataset)
    own = np.log(prices["A"].ffill()).diff()[1:]
    np.testing.assert_allclose(found["A"], own, atol=1e-14)
    assert found["B"].iloc[-1] == pytest.approx(1.2 * own.iloc[-1], rel=0.15)
    assert f"B ends on {DAYS[-2]:%Y-%m-%d}" in dataset.warnings[0]


def test_scattered_gaps_do_not_break_a_close_hedge():
    prices = PRICES.assign(H=PRICES["M"] * (PRICES["Z"] / 100) ** 0.05)
    full, holed = (read(p, {"M": 1, "H": -1}) for p in (prices, blanked(prices, H=np.s_[70::15])))
    assert holed.assets[0].returns.std() == pytest.approx(full.assets[0].returns.std(), rel=0.1)


def test_a_member_that_is_not_held_has_no_effect():
    prices = blanked(A=np.s_[500:520], B=np.s_[[510, 600]])
    sold = {"2020-01-01": {"A": 1, "B": 1, "M": 1}, "2020-06-01": {"A": 1, "B": 1, "M": 0}}
    found, wanted = (returns(read(prices, h)).loc["2020-06-02":] for h in (sold, {"A": 1, "B": 1}))
    pd.testing.assert_frame_equal(found[["A", "B"]], wanted)


def test_weekends_count_with_monday_unless_every_member_trades_then():
    days = pd.date_range(DAYS[0], periods=len(DAYS), name="Date")
    prices = PRICES.set_axis(days)
    prices.loc[days.day_of_week > 4, "A"] = np.nan
    wanted = np.log(prices.dropna()).diff()[1:]
    np.testing.assert_allclose(returns(read(prices)), wanted[list(SHARES)], atol=1e-14)
    assert len(returns(read(prices, {"B": 1, "C": 1}))) == len(days) - 1


def test_realized_variance_is_known_and_positive_on_filled_days():
    long = blanked(B=np.r_[:100, 400:440]).melt(ignore_index=False, var_name="Symbol")
    long = long.dropna().rename(columns={"value": "Close"}).assign(RV=1e-4)
    rv = member(read(long), "B").columns["rv"]
    assert (rv > 0).all()
    assert rv[405:439].mean() == pytest.approx(LOGS["B"].var(), rel=0.5)


def test_a_proxy_for_no_member_is_warned_of():
    assert "proxy for M, which is not held" in read(PRICES, proxies={"M": "A"}).warnings[0]


def test_the_series_table_marks_the_filled_days():
    result = core.forecast(blanked(B=[-1]), holdings=SHARES, model="ewma", window=250, n_jobs=1)
    marked = result.tables["series"].query("filled")
    assert list(zip(marked["name"], marked["date"], strict=True)) == [("B", DAYS[-1])]


def test_one_share_with_missing_prices_does_not_move_a_real_book(shared):
    market = pd.read_parquet(shared / "data/markets_2011_2026.parquet")
    prices = market.pivot(index="date", columns="symbol", values="close")
    prices = prices[["AAPL", "JPM", "XOM", "MRK", "MU"]].dropna().rename(index=pd.Timestamp)

    def var(command, table, prices):
        holdings = (250_000 / prices.iloc[-1]).to_dict() | {"MU": 1}
        result = command(prices, holdings=holdings, levels=[0.01], reporters=[])
        return result.tables[table]["var_amount"][0]

    crash = prices[:"2020-03-24"]
    with_gap, listed_late = crash.copy(), prices.copy()
    with_gap.loc["2020-02-20":"2020-03-23", "MU"] = listed_late.loc[:"2025-06-30", "MU"] = np.nan
    complete = var(core.forecast, "next", crash)
    assert var(core.forecast, "next", with_gap) == pytest.approx(complete, rel=0.001)
    assert var(core.stress, "stressed", listed_late) == pytest.approx(91_585, rel=0.005)

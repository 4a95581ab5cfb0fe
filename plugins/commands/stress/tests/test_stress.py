import numpy as np
import pandas as pd
import pytest

import core
from core import InputError
from tailsweep_stress import Stress

QUICK = {"model": "ewma", "window": 100, "levels": [0.01, 0.05], "n_jobs": 1}
SHARES = {"A": 10, "B": -4}


@pytest.fixture(scope="module")
def prices(sp500_prices):
    closes = sp500_prices["Adj Close"]
    return pd.DataFrame({"A": closes["2007":"2010"]}).assign(
        B=lambda t: closes.to_numpy()[: len(t)]
    )


def stress(data, settings=None, **options):
    settings = {"data.holdings": SHARES} if settings is None else settings
    return Stress(**options).execute({"data.path": data, **QUICK, **settings}, [])


def losses(prices, days=1):
    return -(prices.pct_change(days) * prices.iloc[-1] * pd.Series(SHARES)).dropna()


def test_the_worst_days_and_stretches(prices):
    table = stress(prices, stretches=(10,)).stress
    days = table[table["kind"] == "day"]
    wanted = losses(prices).sum(axis=1).nlargest(5)
    assert list(days["first"][::2]) == list(wanted.index)
    np.testing.assert_allclose(days["total_loss"][::2], wanted)
    np.testing.assert_allclose(days["loss"], losses(prices).loc[wanted.index].to_numpy().ravel())

    stretches = table[table["kind"] == "stretch"][::2]
    assert stretches["total_loss"].iloc[0] == pytest.approx(losses(prices, 10).sum(axis=1).max())
    in_order = stretches.sort_values("first")
    assert len(in_order) == 5
    assert (in_order["first"].to_numpy()[1:] > in_order["last"].to_numpy()[:-1]).all()


def test_named_dates_run_from_the_close_before(prices):
    result = stress(prices, dates=("2008-10-15", "2008-09..2008-10", "2010..2012"))
    moves = result.stress.groupby("scenario")["move"].apply(list)
    for name, ends in {
        "2008-10-15": ("10-14", "10-15"),
        "2008-09..2008-10": ("08-29", "10-31"),
    }.items():
        wanted = prices.loc[f"2008-{ends[1]}"] / prices.loc[f"2008-{ends[0]}"] - 1
        np.testing.assert_allclose(moves[name], wanted)
    assert any("only part of 2010..2012" in warning for warning in result.warnings)


def test_shocks(prices):
    shocks = {"one": {"A": -0.2}, "both": {"A": -0.2, "all": 0.1}}
    table = stress(prices, shocks=shocks).stress.set_index(["scenario", "asset"])
    a, b = prices.iloc[-1] * pd.Series(SHARES)
    assert list(table["loss"][:4]) == pytest.approx([0.2 * a, 0, 0.2 * a, -0.1 * b])

    doubled = prices.assign(B=(1 + 2 * prices["A"].pct_change().fillna(0)).cumprod())
    followed = stress(doubled, shocks={"A": -0.2}, others="follow").stress
    assert list(followed["move"][:2]) == pytest.approx([-0.2, -0.4])


@pytest.mark.parametrize("horizon", [1, 10])
def test_stressed_var_and_es_are_those_of_the_worst_250_days(prices, horizon):
    settings = {"data.holdings": SHARES, "horizon": horizon, "horizon_method": "scale"}
    found = stress(prices, settings).stressed.iloc[1]
    outcomes = 251 - horizon
    rolling = losses(prices, horizon).sum(axis=1).rolling(outcomes)
    var = rolling.apply(lambda x: np.quantile(x, 0.95, method="weibull"), raw=True)
    assert (found["var_amount"], found["recent_var_amount"]) == pytest.approx(
        (var.max(), var.iloc[-1])
    )
    assert var[found["var_last"]] == pytest.approx(var.max())
    assert len(prices[found["var_first"] : found["var_last"]]) == 250
    # Twenty copies of each outcome make the worst 5% a whole number of them.
    es = rolling.apply(lambda x: np.sort(x.repeat(20))[-outcomes:].mean(), raw=True)
    assert found["es_amount"] == pytest.approx(es.max())


def test_a_short_in_one_asset_loses_on_the_best_day(prices):
    first = stress(prices["A"], {"position": -1000}).stress.iloc[0]
    assert first["first"] == pd.Timestamp("2008-10-13")
    assert first["loss"] == pytest.approx(1000 * prices["A"].pct_change().max())


def test_the_result_is_saved_and_opened(prices, tmp_path):
    settings = {"data.holdings": SHARES, "dependence": "ccc", "reporters": []}
    result = stress(prices, settings, shocks={"A": -0.2})
    result.save(tmp_path)
    opened = core.load(tmp_path)
    for name in ("stress", "stressed", "contributions"):
        pd.testing.assert_frame_equal(opened.tables[name], result.tables[name], check_dtype=False)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dates": ("1987-10-19",)}, "history runs from 2007-01-04"),
        ({"dates": ("2008-10-11",)}, "has no trading day in the data"),
        ({"dates": ("2008-13",)}, "cannot use '2008-13'"),
        ({"dates": ("2009..2008",)}, "cannot use"),
        ({"shocks": {"Z": -0.1}}, "Z, which is not held"),
        ({"shocks": {"A": -20}}, "such as -0.2 for -20%"),
        ({"shocks": {"A": "crash"}}, "must be a number"),
    ],
)
def test_bad_scenarios_get_one_clear_message(prices, options, message):
    with pytest.raises(InputError, match=message):
        stress(prices, **options)


def geared(prices):
    """A makes twice the moves of the market M, and B half of them."""
    moves = prices["A"].pct_change().fillna(0)
    return pd.DataFrame(
        {n: 100 * (1 + k * moves).cumprod() for n, k in zip("ABM", (2, 0.5, 1), strict=True)}
    )


@pytest.mark.parametrize("long_format", [False, True])
@pytest.mark.parametrize(
    "settings", [None, {"data.weights": {"A": 0.5, "B": 0.5}}, {"data.assets": ["A"]}]
)
def test_the_positions_follow_a_series_that_is_not_held(prices, settings, long_format):
    data = geared(prices)
    if long_format:
        data = data.melt(ignore_index=False, var_name="Symbol", value_name="Close")
    result = stress(data, settings, shocks={"m": -0.2})
    moves = result.stress.query("kind == 'shock'")["move"].tolist()
    assert moves == pytest.approx([-0.4, -0.1][: len(moves)])
    assert result.info["shocks"]["shock"]["moves"] == {"M": -0.2}


def test_one_column_follows_another(prices):
    result = stress(geared(prices), {"data.column": "B"}, shocks={"M": -0.2})
    assert result.stress["move"][0] == pytest.approx(-0.1)


@pytest.mark.parametrize(
    "options", [{"shocks": {"M": -0.2}, "others": "still"}, {"shocks": {"M": -0.2, "all": 0}}]
)
def test_a_shock_that_could_move_nothing_is_refused(prices, options):
    with pytest.raises(InputError, match="only if the positions follow it"):
        stress(geared(prices), **options)


def test_a_late_listing_is_stressed_with_the_beta_that_it_has_shown(prices):
    data = np.exp(np.log(prices[["A"]]).assign(M=lambda t: t["A"], A=lambda t: 2 * t["A"]))
    settings = {"data.holdings": {"A": 1}, "data.proxies": {"A": "M"}}
    late = stress(data.assign(A=data["A"]["2010":]), settings, dates=("2008-10",))
    whole = stress(data, settings, dates=("2008-10",))
    assert late.stress["total_loss"][0] == pytest.approx(whole.stress["total_loss"][0])
    assert late.stressed["var_amount"][0] == pytest.approx(whole.stressed["var_amount"][0])
    assert any("100% of the exposure rests on filled days" in text for text in late.warnings)


def test_several_assets_are_no_portfolio(prices):
    with pytest.raises(InputError, match="one portfolio"):
        stress(prices, {"data.assets": "all"})

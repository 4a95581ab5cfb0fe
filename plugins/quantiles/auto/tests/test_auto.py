from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import core
from core.plugin import DataAtHand, FitError, InputError, Tails, installed
from tailsweep_auto import Auto, _members

QUICK = {"refit": 126, "levels": [0.01, 0.05], "backtests": [], "split.test": 0.1, "n_jobs": 1}
TAILS = ["var_0.01", "es_0.01", "var_0.05", "es_0.05", "sigma"]
ALONE = DataAtHand(columns=(), proxies=(), days=2000, column_days={})
PANEL = replace(ALONE, assets=30, panel_days=2000)
DAILY = {"suits": lambda model: True}
MEASURED = {"column_days": {"rv": 2000}}


def auto(*models):
    return {"name": "auto", "models": list(models)}


@pytest.fixture
def bars(sp500_prices):
    return sp500_prices[["High", "Low", "Close"]][-1500:].copy()


@pytest.mark.parametrize(
    ("quantile", "weights"),
    [
        ("auto", {"pretrained": 4, "gjr": 1}),
        (auto("gjr", "tgarch", "ewma"), {"gjr": 1, "tgarch": 1, "ewma": 1}),
    ],
)
def test_it_is_the_mean_of_its_members_run_alone(sp500, quantile, weights):
    together = core.run(sp500, quantile=quantile, **QUICK)
    assert together.info["assets"][0]["candidate"].startswith(f"auto(models=[{','.join(weights)}])")
    members = [_members.MEMBERS[name] for name in weights]
    alone = [core.run(sp500, **member, **QUICK).forecasts[TAILS] for member in members]
    mean = np.average(alone, axis=0, weights=[*weights.values()])
    np.testing.assert_allclose(together.forecasts[TAILS], mean, rtol=1e-12)


def test_forecast_uses_it_only_when_no_method_is_named(sp500):
    result = core.forecast(sp500, window=500)
    assert result.config["quantile"]["name"] == "auto"
    table = result.next
    assert ((table["var_lower"] < table["var"]) & (table["es"] < table["var"])).all()
    assert core.forecast(sp500, distribution="t").config["quantile"]["name"] == "parametric"


@pytest.mark.parametrize(
    ("data", "models"),
    [
        (replace(ALONE, column_days={"rv": 2000}), "gjr har"),
        (replace(ALONE, column_days={"rv": 60}), "gjr tgarch ewma"),
        (PANEL, "pooled pooled_empirical gjr ewma"),
        (replace(PANEL, column_days={"rv": 2000}), "pooled pooled_empirical gjr har"),
        (replace(PANEL, days=70), "pooled"),
        (replace(PANEL, assets=3), "gjr tgarch ewma"),
        (replace(PANEL, horizon=10), "gjr tgarch ewma"),
        (replace(ALONE, portfolio=True), "anchored ewma_correlation"),
        (replace(ALONE, **DAILY), "pretrained gjr"),
        (replace(ALONE, **DAILY, days=70), "pretrained"),
        (replace(ALONE, **DAILY, **MEASURED, proxies=["rv"]), "pretrained gjr"),
        (replace(ALONE, **DAILY, **MEASURED), "gjr har"),
        (replace(PANEL, **DAILY), "pretrained pooled pooled_empirical gjr"),
        (replace(PANEL, **DAILY, days=70), "pretrained pooled"),
        (replace(PANEL, **DAILY, horizon=10), "pretrained_paths gjr tgarch"),
        (replace(ALONE, **DAILY, horizon=10, portfolio=True), "anchored ewma_correlation"),
        (replace(ALONE, **DAILY, portfolio=True), "anchored_pretrained ewma_correlation"),
    ],
)
def test_the_data_chooses_the_members_unless_they_are_named(data, models):
    assert Auto().for_data(data).models == tuple(models.split())
    assert Auto(("ewma",)).for_data(data).models == ("ewma",)


@pytest.mark.parametrize(
    ("lacking", "models"),
    [("har", "gjr tgarch ewma"), ("empirical", "gjr ewma"), ("skew_t empirical", "garch")],
)
def test_a_lean_installation_gets_what_it_has(monkeypatch, lacking, models):
    monkeypatch.setattr(_members, "installed", lambda k: set(installed(k)) - set(lacking.split()))
    measured = replace(ALONE, column_days={"rv": 2000})
    assert Auto().for_data(measured).models == tuple(models.split())


def test_an_unknown_member_is_refused():
    with pytest.raises(InputError, match="quantile=ensemble"):
        Auto(("egarch",))


# Exact for t(6) members; members this unlike in scale and shape show its limit.
@pytest.mark.parametrize(("freedoms", "tolerance"), [((6, 6), 1e-6), ((5, 9), 0.12)])
def test_the_pit_inverts_the_mean_quantile_function(freedoms, tolerance):
    levels, outcomes = np.array([0.01, 0.05]), np.linspace(-6, 4, 41)
    laws = [stats.t(freedoms[0], 0.05, 0.7), stats.t(freedoms[1], 0.0, 1.1)]

    def member(law):
        var = np.tile(law.ppf(levels), (len(outcomes), 1))
        return Tails(var, var - 1, np.full(len(outcomes), law.std()), law.cdf)

    def exact(x):
        return optimize.brentq(lambda p: np.mean([law.ppf(p) for law in laws]) - x, 1e-9, 1 - 1e-9)

    pair = Auto(("gjr", "har"))
    pit = pair.combine([member(law) for law in laws], outcomes[:-1], levels, 1).cdf(outcomes)
    np.testing.assert_allclose(pit, [exact(x) for x in outcomes], rtol=tolerance)


@pytest.mark.parametrize("chosen", [{}, {"horizon": 5, "paths": 1000}, {"tail": "upper"}], ids=str)
def test_the_pit_passes_a_level_on_the_days_of_its_hits(bars, chosen):
    days = core.run(bars, quantile="auto", **chosen, **QUICK).forecasts
    assert days["pit"].between(0, 1, "neither").all()
    sign, pit = (-1, 1 - days["pit"]) if "tail" in chosen else (1, days["pit"])
    for level in QUICK["levels"]:
        assert (pit < level).equals(sign * days["return"] < sign * days[f"var_{level}"])


def test_a_short_history_is_used_whole(sp500):
    short = core.forecast(sp500[-300:])
    np.testing.assert_allclose(
        short.next["var"], core.forecast(sp500[-300:], window=300).next["var"]
    )
    assert any("uses all there are" in note for note in short.notes)
    with pytest.raises(InputError, match="needs 100 returns .* are 79. Use a longer history"):
        core.forecast(sp500[-79:], quantile=auto("gjr", "ewma"))


@pytest.mark.parametrize(("fault", "first", "count"), [("stale", 57, 93), ("misprint", 51, 22)])
def test_bad_ranges_are_left_out_from_the_day_that_they_show(bars, fault, first, count):
    if fault == "stale":
        bars.loc[bars.index[-100:], ["High", "Low"]] = 2500.0
    else:
        bars.loc[bars.index[-100], "Low"] /= 10
    days = core.run(bars, quantile=auto("gjr", "har"), **QUICK).forecasts
    out = days["status"].str.startswith("har was left out")
    assert list(np.flatnonzero(out)) == list(range(first, first + count))
    alone = core.run(bars, quantile=auto("gjr"), **QUICK).forecasts
    pd.testing.assert_frame_equal(days.loc[out, [*TAILS, "pit"]], alone.loc[out, [*TAILS, "pit"]])


def test_ranges_that_stopped_long_ago_are_not_used(bars):
    bars.loc[bars.index[-400:], ["High", "Low"]] = 2500.0
    # Before the pretrained model's first vintage.
    result = core.forecast(bars.set_axis(pd.bdate_range("1990-01-01", periods=len(bars))))
    assert "gjr,tgarch,ewma" in result.info["assets"][0]["candidate"]
    assert (result.next["status"] == "ok").all()


def test_it_suits_the_data_inside_conformal_too(bars):
    result = core.forecast(bars, quantile={"name": "conformal", "base": "auto", "learn": 0})
    np.testing.assert_allclose(result.next["var"], core.forecast(bars).next["var"])


def test_a_member_that_fails_is_left_out(sp500, monkeypatch):
    def fail(*arguments):
        raise RuntimeError("no luck")

    monkeypatch.setattr(installed("model")["ewma"], "estimate", fail)
    found = core.forecast(sp500, quantile=auto("gjr", "tgarch", "ewma"), n_jobs=1).next
    assert found["status"].str.contains("ewma was left out.*no luck").all()
    others = core.forecast(sp500, quantile=auto("gjr", "tgarch")).next
    np.testing.assert_allclose(found[["var", "var_lower"]], others[["var", "var_lower"]])
    with pytest.raises(FitError, match="no luck"):
        core.forecast(sp500, quantile=auto("ewma"), n_jobs=1)


def with_a_new_listing(start):
    rng = np.random.default_rng(0)
    returns = pd.DataFrame(0.01 * rng.standard_t(6, (700, 6)), columns=list("ABCDEF"))
    returns.index = pd.bdate_range(start, periods=700)
    returns.iloc[:-65, -1] = np.nan
    result = core.forecast({"path": returns, "assets": "all"}, levels=0.05, n_jobs=1)
    used = [asset["candidate"].partition(", window")[0] for asset in result.info["assets"]]
    return result.next, used[-2:]


def test_a_newly_listed_asset_has_a_forecast_after_three_months():
    table, used = with_a_new_listing("1990-01-01")
    np.testing.assert_allclose(table["var"], [0.01 * stats.t(6).ppf(0.05)] * 6, rtol=0.35)
    assert used == ["auto(models=[pooled,pooled_empirical,gjr,ewma])", "auto(models=[pooled])"]
    assert table["var_lower"][:5].notna().all()


def test_the_pretrained_model_joins_in_for_a_newly_listed_asset():
    table, used = with_a_new_listing("2020-01-01")
    assert table["var"].iloc[-1] == pytest.approx(0.01 * stats.t(6).ppf(0.05), rel=0.35)
    assert used[-1] == "auto(models=[pretrained,pooled])"


@pytest.mark.parametrize(
    ("anchor", "models"),
    [("anchored", "gjr tgarch ewma"), ("anchored_pretrained", "pretrained gjr")],
)
def test_each_anchor_keeps_its_own_members(sp500_prices, anchor, models):
    closes = sp500_prices["Close"][-600:]
    prices = pd.DataFrame({"A": closes, "B": closes.to_numpy()[::-1]})
    book = {"holdings": {"A": 10, "B": -4}, "n_jobs": 1}
    found = core.forecast(prices, quantile=auto(anchor), **book)
    wanted = core.forecast(prices, quantile=auto(*models.split()), dependence="anchored", **book)
    np.testing.assert_allclose(found.next["var"], wanted.next["var"], rtol=1e-12)
    assert ("vintages" in found.info["assets"][0]) == ("pretrained" in models)


@pytest.mark.parametrize(
    ("method", "models"),
    [("simulate", "pretrained_paths,gjr,har"), ("scale", "gjr,har"), ("aggregate", "gjr,har")],
)
def test_over_a_horizon_the_pretrained_model_serves_only_by_paths(bars, method, models):
    result = core.forecast(bars, horizon=5, horizon_method=method, paths=1000, n_jobs=1)
    (facts,) = result.info["assets"]
    assert f"[{models}]" in facts["candidate"]
    assert ("vintages" in facts) == (method == "simulate")

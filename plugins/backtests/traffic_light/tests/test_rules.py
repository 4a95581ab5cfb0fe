import numpy as np
import pandas as pd
import pytest
from scipy import stats

import core
from core import InputError
from core.plugin import View
from tailsweep_traffic_light.attribution import attribution_zone

pytestmark = pytest.mark.filterwarnings("ignore::core.TailsweepWarning")

DAYS = 300
DATES = pd.bdate_range("2023-01-02", periods=DAYS)
CALM = np.random.default_rng(0).uniform(-70, 70, DAYS)


def pnl(exceptions, size=150.0, first=60):
    """With so many losses among the last 250 days, and 3 before them."""
    values = CALM.copy()
    values[[5, 20, 49]] = -150
    values[first + 5 * np.arange(exceptions)] = -size
    return values


def desk(**columns):
    return pd.DataFrame({"Date": DATES, "VaR 99%": 100.0, **columns})


def ruled(data, rules, **settings):
    return core.backtest(data, rules=rules, backtests=["traffic_light"], **settings)


@pytest.mark.parametrize(
    ("count", "zone", "old", "new"),
    [
        (0, "green", 3.0, 1.5),
        (4, "green", 3.0, 1.5),
        (5, "yellow", 3.4, 1.7),
        (6, "yellow", 3.5, 1.76),
        (7, "yellow", 3.65, 1.83),
        (8, "yellow", 3.75, 1.88),
        (9, "yellow", 3.85, 1.92),
        (10, "red", 4.0, 2.0),
        (14, "red", 4.0, 2.0),
    ],
)
def test_each_count_under_each_supervisor(count, zone, old, new):
    data = desk(PnL=pnl(count))
    for rules, multiplier in ((None, old), ("crr", old), ("frtb", new)):
        result = ruled(data, rules)
        named = zone.replace("yellow", "amber") if rules == "frtb" else zone
        row, light = result.rules.iloc[0], result.traffic_light.iloc[-1]
        assert (row["exceptions"], row["zone"], row["multiplier"]) == (count, named, multiplier)
        assert (light["hits"], light["zone"], light["multiplier"]) == (count, named, multiplier)
        assert row["rules"] == (rules or "basel1996")
    assert ruled(data, "ucits").rules["must_report"][0] == (count > 4)


def test_a_loss_equal_to_the_var_is_no_exception():
    assert ruled(desk(PnL=pnl(6, size=100)), "frtb").rules["exceptions"][0] == 0


def test_frtb_takes_the_greater_count_and_not_the_union():
    data = desk(APL=pnl(6), HPL=pnl(4, first=61))
    row = ruled(data, "frtb").rules.iloc[0]
    assert (row["actual"], row["hypothetical"], row["exceptions"]) == (6, 4, 6)
    assert ruled(data, "basel1996").rules["exceptions"][0] == 4


def test_the_crr_takes_the_higher_count_of_which_basel_1996_warns(shared):
    file = shared / "cases/desks/actual_worse.csv"
    row = ruled(file, "crr").rules.iloc[0]
    assert (row["exceptions"], row["zone"], row["multiplier"]) == (8, "yellow", 3.75)
    result = ruled(file, None)
    assert result.rules["multiplier"][0] == 3
    assert any("is 8" in text and "3.75" in text for text in result.warnings)
    assert "yellow on the other kind of P&L" in View.of(result).says("alerts")


@pytest.mark.parametrize(("actual", "hypothetical", "warns"), [(5, 4, 1), (4, 5, 1), (4, 1, 0)])
def test_a_warning_only_where_the_other_count_changes_the_zone(actual, hypothetical, warns):
    result = ruled(desk(APL=pnl(actual), HPL=pnl(hypothetical)), None)
    assert sum("On actual P&L" in text for text in result.warnings) == warns


RISING = 100.0 + np.arange(DAYS) / 10
WEEKLY = np.where(np.arange(DAYS) % 5 == 0, 2 * RISING, np.nan)
ROOT = 10**0.5


@pytest.mark.parametrize(
    ("columns", "capital"),
    [
        ({"Stressed VaR": 250.0}, 3.5 * ROOT * (100 + 250)),
        # The last 60 values of RISING run from 124 to 129.9.
        ({"VaR 99%": RISING, "sVaR": 2 * RISING}, 3.5 * ROOT * 3 * 126.95),
        ({"sVaR": WEEKLY}, 3.5 * ROOT * (100 + 2 * 126.75)),
        ({"sVaR": [200.0] * (DAYS - 1) + [900.0]}, ROOT * (3.5 * 100 + 900)),
        ({"sVaR 10d": 700.0}, 3.5 * (ROOT * 100 + 700)),
        ({"VaR 99% 10d": 300.0, "sVaR 10d": 700.0, "sVaR 1d": 250.0}, 3.5 * 1000),
    ],
)
def test_the_capital_charge(columns, capital, tmp_path):
    ruled(desk(APL=pnl(6), HPL=pnl(2), **columns), "crr", out=tmp_path, reporters=[])
    assert core.load(tmp_path).rules["capital"][0] == pytest.approx(capital)
    assert ruled(tmp_path / "forecasts.csv", "crr").rules["capital"][0] == pytest.approx(capital)


def test_the_capital_charge_of_the_upper_tail_and_of_a_named_column():
    data = desk(**{"return": -pnl(6) / 1e4, "VaR 99%": 0.01, "Crisis": 0.025})
    source = {"path": data, "roles": {"stressed_var": "Crisis"}}
    row = ruled(source, "crr", tail="upper").rules.iloc[0]
    assert row["capital"] == pytest.approx(3.5 * ROOT * 0.035)


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (desk(PnL=pnl(2)), "needs a column of stressed VaR"),
        (desk(PnL=pnl(2), sVaR=250.0)[:249], "needs 250 days"),
        (desk(PnL=pnl(2), sVaR=[250.0] * 240 + [np.nan] * 60), "no value in the last 60"),
    ],
)
def test_a_missing_capital_charge_is_explained(data, reason):
    result = ruled(data, "crr")
    assert "capital" not in result.rules and any(reason in note for note in result.notes)


def test_missing_days_are_exceptions_under_frtb_alone():
    data = desk(APL=pnl(3), HPL=pnl(3))
    data.loc[[201, 202], "VaR 99%"] = np.nan
    data.loc[203, "APL"] = data.loc[[204, 205], "HPL"] = np.nan
    for rules, count in (("frtb", 7), ("basel1996", 3), ("crr", 3), ("ucits", 3)):
        result = ruled(data, rules)
        assert (result.rules["exceptions"][0], result.rules["missing_days"][0]) == (count, 5)
        assert any("missing on 5 of the last 250" in text for text in result.warnings)
    listed = ruled(data, "frtb").exceptions.query("pnl == 'actual' and counted")
    assert list(listed["cause"]) == ["loss"] * 3 + ["no VaR"] * 2 + ["no P&L"]


def test_a_desk_that_skips_its_bad_days_is_red(shared):
    row = ruled(shared / "cases/bank_missing_var.csv", "frtb").rules.iloc[0]
    assert (row["exceptions"], row["zone"]) == (10, "red")


def test_every_exception_is_listed_and_saved(tmp_path):
    both = pd.concat([desk(PnL=pnl(2, size=130), Desk="A"), desk(PnL=pnl(5), Desk="B")])
    ruled(both, "frtb", out=tmp_path, reporters=[])
    result = core.load(tmp_path)
    assert list(result.rules["zone"]) == ["green", "amber"]
    listed = result.exceptions.query("asset == 'A'")
    assert list(listed["date"]) == list(DATES[[5, 20, 49, 60, 65]])
    assert list(listed["counted"]) == [False] * 3 + [True] * 2
    assert list(listed.iloc[-1][["var", "loss", "excess"]]) == [100, 130, 30]
    assert list(result.traffic_light.groupby("asset")["hits"].last()) == [2, 5]


@pytest.mark.parametrize(
    ("count", "size", "status"),
    [(12, 150, "kept"), (13, 150, "lost"), (30, 90, "kept"), (31, 90, "lost")],
)
def test_a_desk_loses_its_model(count, size, status):
    row = ruled(desk(PnL=pnl(count, size), **{"VaR 97.5%": 80.0}), "frtb").rules.iloc[0]
    assert (row["exceptions_0.025"], row["desk_model"]) == (count, status)


def test_too_few_days_or_levels_decide_nothing_in_a_desks_favour():
    assert ruled(desk(PnL=pnl(2)), "frtb").rules["desk_model"][0] == "undecided"
    row = ruled(desk(PnL=pnl(2), **{"VaR 97.5%": 80.0})[:249], "frtb").rules.iloc[0]
    assert row["desk_model"] == "undecided" and np.isnan(row["multiplier"])


@pytest.mark.parametrize(("noise", "zone"), [(5, "green"), (35, "amber"), (80, "red")])
def test_attribution_agrees_with_scipy(noise, zone):
    # Rounded, so that there are ties.
    hypothetical = CALM.round()
    theoretical = (CALM + np.random.default_rng(1).normal(0, noise, DAYS)).round()
    row = ruled(desk(HPL=hypothetical, RTPL=theoretical), "frtb").rules.iloc[0]
    last = hypothetical[-250:], theoretical[-250:]
    assert row["spearman"] == pytest.approx(stats.spearmanr(*last).statistic, abs=1e-11)
    assert row["ks"] == pytest.approx(stats.ks_2samp(*last).statistic, abs=1e-12)
    assert row["attribution"] == zone


@pytest.mark.parametrize(
    ("noise", "model", "words"),
    [(5, "kept", ""), (35, "kept", "surcharge"), (80, "lost", "standardised approach")],
)
def test_what_attribution_means_for_the_desk(noise, model, words):
    theoretical = CALM + np.random.default_rng(1).normal(0, noise, DAYS)
    result = ruled(desk(HPL=CALM, RTPL=theoretical, **{"VaR 97.5%": 80.0}), "frtb")
    said = View.of(result).says("consequences")
    assert result.rules["desk_model"][0] == model and words in said and bool(said) == bool(words)


@pytest.mark.parametrize(
    ("blank", "zone", "model"), [(50, "green", "kept"), (51, "undefined", "undecided")]
)
def test_attribution_needs_250_days(blank, zone, model):
    data = desk(HPL=CALM, RTPL=CALM + 1, **{"VaR 97.5%": 80.0})
    data.loc[100 : 99 + blank, "RTPL"] = np.nan
    result = ruled(data, "frtb")
    assert list(result.rules.loc[0, ["attribution", "desk_model"]]) == [zone, model]
    assert any("250 days" in text and "attribution" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("ranks", "zone"), [(22, "green"), (23, "amber"), (30, "amber"), (31, "red")]
)
def test_the_thresholds_of_ks_in_days(ranks, zone):
    values = np.random.default_rng(0).permutation(250) - 125.0
    data = desk()[:250].assign(HPL=values, RTPL=values + ranks)
    assert ruled(data, "frtb").rules["attribution"][0] == zone


@pytest.mark.parametrize(
    ("spearman", "ks", "zone"),
    [
        (0.801, 0.089, "green"),
        (0.8, 0.089, "amber"),
        (0.801, 0.09, "amber"),
        (0.7, 0.12, "amber"),
        (0.699, 0.0, "red"),
        (1.0, 0.121, "red"),
    ],
)
def test_the_thresholds_of_attribution(spearman, ks, zone):
    assert attribution_zone(spearman, ks) == zone


@pytest.mark.parametrize(("var", "within"), [(0.0447, True), (0.0448, False)])
def test_the_ucits_limit_for_one_day(var, within):
    data = pd.DataFrame({"Date": DATES, "return": CALM / 5000, "VaR 99%": var})
    assert ruled(data, "ucits").rules["within_limit"][0] == within


def test_rules_for_our_own_forecasts(sp500):
    settings = {"model": "ewma", "distribution": "normal", "levels": [0.01], "n_jobs": 1}
    result = core.run(sp500[:1500], rules="frtb", backtests=[], tail="upper", **settings)
    last = result.forecasts[-250:]
    assert result.rules["exceptions"][0] == (last["return"] > last["var_0.01"]).sum()
    result = core.forecast(sp500, rules="ucits", horizon=20, horizon_method="scale", **settings)
    assert result.rules["var_20_days"][0] == pytest.approx(1 - np.exp(result.next["var"][0]))


def test_forecasts_that_no_supervisor_counts():
    with pytest.raises(InputError, match="one-day VaR"):
        core.run(rules="frtb", horizon=10)
    with pytest.raises(InputError, match="Add 0.01 to levels"):
        core.run(rules="basel1996", levels=[0.05])
    with pytest.raises(InputError, match="frtb"):
        core.run(rules="ftrb")
    weekly = desk(PnL=pnl(2), Date=pd.date_range("2015", periods=DAYS, freq="W"))
    with pytest.raises(InputError, match="7 days apart"):
        ruled(weekly, "frtb")
    assert ruled(weekly, None).traffic_light["multiplier"].isna().all()


def test_a_horizon_has_no_multiplier():
    thinned = desk(PnL=pnl(2), Date=DATES[0] + pd.to_timedelta(14 * np.arange(DAYS), "D"))
    result = ruled(thinned, None, horizon=10)
    assert result.traffic_light["multiplier"].isna().all() and "rules" not in result.tables
    assert "last 250 outcomes of 10 days" in result.backtests["note"][0]

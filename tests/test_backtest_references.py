"""The whole battery: reference values, awkward samples, units, and honest p-values."""

import tracemalloc
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from core.plugin import Backtest, InputError, Outcome, Sample, Undefined, resolve
from core.testing import checks

ON_HITS = [
    "binomial",
    "conditional_coverage",
    "duration",
    "dynamic_quantile",
    "first_failure",
    "hit_size",
    "independence",
    "kupiec",
    "time_between_failures",
    "traffic_light",
]
ON_ES = ["acerbi_szekely_z1", "acerbi_szekely_z2", "mcneil_frey", "nolde_ziegel"]
ON_PIT = ["berkowitz", "du_escanciano", "du_escanciano_conditional"]
TESTS = ON_HITS + ON_ES + ON_PIT

read = cache(pd.read_csv)
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def from_file(shared, name, level):
    table = read(shared / "backtests" / name)
    columns = ("return", f"var_{level}", f"es_{level}", "sigma", "pit")
    return Sample(level, *(table[column].to_numpy() for column in columns))


def simulated(days, level, seed=0, factor=1.0, freedom=5):
    """Student t returns whose scale moves, and the true forecasts times `factor`."""
    z = np.random.default_rng(seed).standard_t(freedom, days)
    scale = 0.01 * np.exp(0.7 * np.sin(np.arange(days) / 30))
    var, es = t_tail(level, freedom)
    sigma = factor * scale
    pit = special.stdtr(freedom, z / factor)
    return Sample(level, z * scale, var * sigma, es * sigma, sigma, pit)


@cache
def t_tail(level, freedom):
    law = stats.t(freedom)
    return law.ppf(level), law.expect(ub=law.ppf(level), conditional=True)


def outcome(test, sample):
    try:
        return resolve("backtest", test).test(sample, 0)
    except Undefined as reason:
        return Outcome(np.nan, np.nan, note=str(reason))


@pytest.mark.parametrize("file", ["ewma_normal.csv", "gjr_t.csv", "no_hits.csv", "one_hit.csv"])
def test_each_reference_row(shared, file):
    rows = read(shared / "backtests/expected.csv").query("file == @file")
    assert len(rows) > 20
    for row in rows.itertuples():
        sample, test = from_file(shared, file, row.level), row.test
        assert sample.hits.sum() == row.hits
        if test in ("pinball", "fz0"):
            assert resolve("scorer", test).score(sample) == pytest.approx(row.statistic, rel=1e-9)
            continue
        if test == "dynamic_quantile_with_squared_return":
            test = {"name": "dynamic_quantile", "squared_return": True}
        found = outcome(test, sample)
        assert found.statistic == pytest.approx(row.statistic, abs=1e-6), row
        assert found.p_asymptotic == pytest.approx(row.p_asymptotic, abs=1e-6), row


COUNTING = {"binomial", "conditional_coverage", "du_escanciano", "dynamic_quantile", "kupiec"}
ONE_HIT_WILL_DO = {"acerbi_szekely_z2", "first_failure", "time_between_failures"}


@pytest.mark.parametrize(
    ("file", "defined"),
    [
        ("no_hits.csv", {*COUNTING, "traffic_light"}),
        ("one_hit.csv", {*COUNTING, *ONE_HIT_WILL_DO, "traffic_light"}),
    ],
)
def test_an_ordinary_quiet_year_passes_or_is_undefined_with_a_reason(shared, file, defined):
    for test in TESTS:
        found = outcome(test, from_file(shared, file, 0.01))
        if test in defined:
            assert found.p_value > 0.05, test
        else:
            assert np.isnan(found.p_value) and "exception" in found.note, test


def test_100_000_days_in_little_memory():
    sample = simulated(100_000, 0.05, factor=0.9)
    tracemalloc.start()
    found = {test: outcome(test, sample) for test in TESTS}
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 100e6
    assert all(np.isfinite(o.statistic) and 0 <= o.p_value <= 1 for o in found.values())
    hits = sample.hits.sum()
    logliks = stats.binom.logpmf(hits, 100_000, [hits / 100_000, 0.05])
    assert found["kupiec"].statistic == pytest.approx(2 * (logliks[0] - logliks[1]))
    assert found["nolde_ziegel"].p_value < 0.01 < found["independence"].p_value


@pytest.mark.parametrize("test", ON_HITS + ON_ES)
def test_a_return_equal_to_its_var_is_no_hit(test):
    # No longer than the traffic light's window, so that every test sees the day.
    sample = simulated(250, 0.05)
    day = np.flatnonzero(~sample.hits)[0]

    def statistic(value):
        returns = sample.returns.copy()
        returns[day] = value
        return outcome(test, replace(sample, returns=returns)).statistic

    assert statistic(sample.var[day]) == statistic(0.0)
    assert statistic(1.5 * sample.var[day]) != statistic(0.0)


@pytest.mark.parametrize("test", [*TESTS, {"name": "dynamic_quantile", "squared_return": True}])
@pytest.mark.parametrize("unit", [1e-3, 1e11])
def test_units_change_nothing(test, unit):
    sample = simulated(500, 0.05)
    parts = {name: unit * getattr(sample, name) for name in ("returns", "var", "es", "sigma")}
    plain, scaled = outcome(test, sample), outcome(test, replace(sample, **parts))
    assert (scaled.statistic, scaled.p_value) == pytest.approx((plain.statistic, plain.p_value))


@pytest.mark.parametrize("test", ON_HITS + ON_ES)
def test_var_and_es_alone_will_do(test):
    assert set(resolve("backtest", test).needs) <= {"es"}
    assert 0 < outcome(test, replace(simulated(500, 0.05), sigma=None, pit=None)).p_value <= 1


@pytest.mark.parametrize("test", TESTS)
def test_degenerate_samples_give_a_p_value_or_a_reason(test):
    usual, one = simulated(40, 0.1), np.ones(40)
    alike = np.arange(40) % 8 == 0
    samples = [simulated(days, 0.25, factor=0.2) for days in (1, 2, 3, 11, 12)] + [
        replace(usual, var=-usual.var, es=-usual.es),
        replace(usual, es=usual.var),
        replace(usual, var=0 * one, es=0 * one, sigma=0 * one),
        replace(usual, pit=np.round(usual.pit)),
        Sample(0.1, -3 * one, -one, -2 * one, one, 0.01 * one),
        Sample(0.1, -3.0 * alike, -one, -2 * one, one, np.where(alike, 0.01, 0.5)),
    ]
    for sample in samples:
        found = outcome(test, sample)
        if np.isnan(found.p_value):
            assert found.note
        else:
            assert 0 <= found.p_value <= 1 and np.isfinite(found.statistic)


def test_correct_forecasts_are_seldom_rejected():
    # A coarse guard; benchmarks/backtest_size.py measures the sizes.
    samples = [simulated(500, 0.01, seed) for seed in range(200)]
    for test in TESTS:
        p_values = np.array([outcome(test, sample).p_value for sample in samples])
        rejected, defined = (p_values <= 0.05).sum(), np.isfinite(p_values).sum()
        assert defined > 180 and rejected <= stats.binom.isf(0.001, defined, 0.05), test


def test_understated_risk_is_rejected():
    sample = simulated(2000, 0.025, factor=0.6)
    blind = {"duration", "first_failure", "hit_size", "independence", "du_escanciano_conditional"}
    for test in set(TESTS) - blind:
        assert outcome(test, sample).p_value <= 0.05, test


def test_clustered_hits_are_rejected():
    sample = simulated(1000, 0.05)
    z = sample.returns / sample.sigma
    order = np.argsort(np.arange(1000) * np.where(sample.hits, 0.15, 1))
    sample = replace(sample, returns=z[order] * sample.sigma, pit=sample.pit[order])
    for test in (
        "conditional_coverage",
        "du_escanciano_conditional",
        "duration",
        "dynamic_quantile",
        "hit_size",
        "independence",
        "time_between_failures",
    ):
        assert outcome(test, sample).p_value <= 0.05, test
    assert outcome("kupiec", sample).p_value > 0.05


@pytest.mark.parametrize("test", ["du_escanciano_conditional", "dynamic_quantile", "hit_size"])
def test_bad_lags_are_refused_by_their_key(test):
    with pytest.raises(InputError, match=f"backtest.{test}.lags must be"):
        resolve("backtest", {"name": test, "lags": 0})


@dataclass(frozen=True)
class Lottery(Backtest):
    """Rejects at random, with a known size."""

    name = "lottery"
    size: float = 0.05
    ticket: int = 0

    def test(self, sample, seed):
        rng = np.random.default_rng([self.ticket, *np.flatnonzero(sample.hits)])
        return Outcome(0.0, min(rng.random() * 0.05 / self.size, 1.0))


@pytest.mark.parametrize(("size", "fewest", "most"), [(0.05, 0, 0), (0.2, 19, 20)])
def test_the_kit_tells_a_size_of_20_percent_from_one_of_5(size, fewest, most):
    failed = 0
    for ticket in range(20):
        [check] = [check for check in checks(Lottery(size, ticket)) if check.name == "size"]
        try:
            check()
        except AssertionError:
            failed += 1
    assert fewest <= failed <= most

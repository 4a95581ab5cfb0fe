import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import core
from core.plugin import Sample, Undefined, resolve
from tailsweep_verdict._samples import observed, simulated
from tailsweep_verdict._statistics import severities, statistics

LEVELS = (0.01, 0.025, 0.05, 0.1)
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def forecasts(days, seed=0, levels=LEVELS, var=1.0, es=1.0, horizon=1):
    """Normal outcomes, and their true VaR and ES times these factors."""
    daily = np.random.default_rng(seed).standard_normal(days + horizon - 1)
    returns, flat = np.convolve(daily, np.full(horizon, horizon**-0.5), "valid"), np.ones(days)
    quantiles = stats.norm.ppf(levels)
    shortfalls = -stats.norm.pdf(quantiles) / levels
    return [
        Sample(level, returns, var * q * flat, es * e * flat if es else None)
        for level, q, e in zip(levels, quantiles, shortfalls, strict=True)
    ]


def judged(samples, step=1):
    return resolve("joint_test", "verdict").test(samples, step, 0.05, 0)


def share_rejected(cases, step=1):
    return np.mean([is_rejected(case, step) for case in cases])


def is_rejected(samples, step):
    try:
        return judged(samples, step).p_value <= 0.05
    except Undefined:
        return False


def test_the_statistics_are_those_of_the_manual():
    samples, levels = forecasts(300, var=0.8), np.array(LEVELS)
    returns, edges = samples[0].returns, [0, *LEVELS, 1]
    bands = [stats.uniform(a, b - a) for a, b in zip(edges, edges[1:], strict=False)]
    means = np.array([band.expect(lambda u: -np.log(u)) for band in bands])
    severity = (means - means[-1])[sum(~sample.hits for sample in samples)]
    counts = np.array([sample.hits.sum() for sample in samples])
    ratios = 2 * (
        stats.binom.logpmf(counts, 300, counts / 300) - stats.binom.logpmf(counts, 300, levels)
    )
    products = np.outer(severity, severity)
    chance = products[np.triu_indices(300, 1)].mean()
    lagged = np.array([(np.diag(products, lag) - chance).sum() for lag in range(1, 300)])
    kernel = sum(
        weight * np.sqrt(1 - decay**2) * decay ** np.arange(299)
        for weight, decay in ((0.5, 0.5 ** (1 / 2)), (1, 0.5 ** (1 / 15)))
    )
    residual = sum(s.hits * (returns / s.es - 1) / s.level**0.5 for s in samples)
    expected = [
        severity.mean() / (np.diff(edges) @ (means - means[-1])),
        ratios.max(),
        300**0.5 * (kernel @ lagged) / (severity @ severity),
        residual.sum() / np.linalg.norm(residual),
    ]
    assert judged(samples).tables["verdict_checks"]["statistic"] == pytest.approx(expected)


def test_the_simulated_statistics_are_distributed_as_those_of_correct_forecasts():
    levels = np.array(LEVELS)
    real = np.vstack([statistics(observed(forecasts(200, s), 1), levels) for s in range(600)])
    drawn = statistics(simulated(200, levels, np.ones(4), 5000, np.random.default_rng(0)), levels)
    assert (stats.ks_2samp(real.round(9), drawn.round(9)).pvalue > 0.01).all()
    assert drawn[:, 0].mean() == pytest.approx(1, abs=0.01) and (severities(levels) > 0).all()


def test_at_one_level_the_frequency_check_is_the_binomial_test():
    [sample] = forecasts(500, levels=[0.05], var=0.9, es=None)
    checks = judged([sample]).tables["verdict_checks"]
    exact = stats.binom.sf(sample.hits.sum() - 1, 500, 0.05)
    assert "shortfall" not in checks["check"]
    assert checks["p_value"][0] == pytest.approx(exact, abs=3 * (exact / 5000) ** 0.5)


@pytest.mark.parametrize(
    ("days", "options"),
    [
        (250, {}),
        (250, {"levels": [0.01], "es": None}),
        (30, {}),
        (100, {"levels": np.arange(1, 13) / 25}),
        (250, {"horizon": 5}),
        (250, {"horizon": 10, "levels": [0.01]}),
        (250, {"horizon": 10, "levels": [0.01], "es": None}),
    ],
)
def test_correct_forecasts_are_seldom_rejected(days, options):
    # A coarse guard; benchmarks/verdict.py measures the size.
    cases = (forecasts(days, seed, **options) for seed in range(400))
    assert (
        share_rejected(cases, options.get("horizon", 1)) <= stats.binom.isf(0.01, 400, 0.05) / 400
    )


def in_spells(samples):
    order = np.argsort(np.arange(1000) * np.where(samples[-1].hits, 0.3, 1))
    return [replace(sample, returns=sample.returns[order]) for sample in samples]


@pytest.mark.parametrize(
    ("samples", "start"),
    [
        (forecasts(1000, var=0.8), "VaR is too small (the"),
        (forecasts(1000, var=1.3, es=1.3), "VaR is too large (the"),
        (forecasts(1000, es=0.85), "ES is too small (losses beyond"),
        (in_spells(forecasts(1000)), "The exceptions come in clusters"),
        (forecasts(5, levels=[0.01], var=-3, es=None), "VaR is too small (the 99% VaR had 5 exc"),
        (
            forecasts(1000, levels=[0.01], var=0.75) + forecasts(1000, levels=[0.4]),
            "VaR is too small (the 99% VaR",
        ),
    ],
)
def test_a_fault_is_rejected_and_named_with_a_remedy(samples, start):
    found = judged(samples)
    assert found.p_value < 0.01
    assert found.note.startswith(start) and ". Try " in found.note


def test_one_gross_fault_gives_the_least_p_value_that_the_draws_allow():
    assert judged(in_spells(forecasts(1000))).p_value == pytest.approx(1 / 5001)


def test_a_pass_says_truly_what_it_would_overlook():
    assert "But with" in judged(forecasts(250, levels=[0.01], es=None)).note
    note = judged(forecasts(1000, 1, levels=[0.05], es=None)).note
    assert "But with" not in note
    surplus = float(re.search(r"detect (\d+)% too many", note)[1]) / 100
    factor = stats.norm.ppf(0.05 * (1 + surplus)) / stats.norm.ppf(0.05)
    cases = (forecasts(1000, seed, [0.05], var=factor, es=None) for seed in range(200))
    assert 0.35 < share_rejected(cases) < 0.7


def test_a_pass_owns_up_to_a_check_that_would_reject_by_itself():
    found = [judged(forecasts(500, seed)) for seed in range(60)]
    passes = [outcome for outcome in found if outcome.p_value > 0.05]
    hinted = [min(outcome.tables["verdict_checks"]["p_value"]) <= 0.05 for outcome in passes]
    assert any(hinted) and hinted == ["a hint" in outcome.note for outcome in passes]


@pytest.mark.parametrize(("days", "step"), [(1, 1), (15, 10), (40, 1)])
def test_too_few_days_are_no_pass(days, step):
    with pytest.raises(Undefined, match="longer period"):
        judged(forecasts(days, levels=[0.01], var=2), step)


@pytest.mark.parametrize(
    ("levels", "step", "needed"),
    [
        (LEVELS, 1, 60),
        ([0.05], 1, 120),
        ([0.01], 1, 200),
        ([0.005], 1, 200),
        ([0.001], 1, 500),
        (LEVELS, 10, 600),
        ([0.01], 10, 2000),
    ],
)
def test_the_days_that_are_asked_for_are_enough(levels, step, needed):
    for days in (6, needed - 1):
        with pytest.raises(Undefined, match=f"needs {needed:,} days.* only {days:,}"):
            judged(forecasts(days, 3, levels, horizon=step), step)
    assert judged(forecasts(needed, 3, levels, horizon=step), step).p_value > 0.05


def test_the_shortest_pass_has_the_stated_power():
    def doubled(seed):
        samples = forecasts(60, seed, 2 * np.array(LEVELS))
        return [replace(sample, level=sample.level / 2) for sample in samples]

    assert 0.42 < share_rejected(map(doubled, range(500))) < 0.62


def test_weekly_outcomes_are_not_called_days():
    dates = pd.date_range("2020", periods=30, freq="W").to_numpy()
    with pytest.raises(Undefined, match="needs 60 outcomes"):
        judged([replace(sample, dates=dates) for sample in forecasts(30, 3)])


def test_over_a_horizon_every_start_counts_alike():
    samples = forecasts(1000, var=0.8, es=0.8, horizon=10)
    # Each block of ten rows is turned round, so that every start takes another's outcomes.
    order = np.roll(np.arange(1000).reshape(-1, 10), 3, axis=1).ravel()
    turned = [replace(sample, returns=sample.returns[order]) for sample in samples]
    assert len({samples[-1].hits[start::10].sum() for start in range(10)}) > 3
    assert judged(turned, 10).p_value == judged(samples, 10).p_value


@given(st.integers(0, 1000), st.sampled_from([1e-6, 1e9]))
def test_units_change_nothing(seed, unit):
    samples = forecasts(250, seed, var=0.9)
    scaled = [Sample(s.level, unit * s.returns, unit * s.var, unit * s.es) for s in samples]
    assert judged(scaled).p_value == judged(samples).p_value


def test_awkward_forecasts_get_a_p_value_and_a_reason():
    usual = forecasts(100)
    changes = (
        lambda s: replace(s, var=-s.var, es=-s.es),
        lambda s: replace(s, es=s.var),
        lambda s: replace(s, var=0 * s.var, es=0 * s.es),
        lambda s: replace(s, returns=np.abs(s.returns)),
        lambda s: replace(s, es=s.es if s.level == 0.025 else None),
        lambda s: replace(s, var=usual[-1].var if s.level == 0.01 else usual[0].var),
    )
    for change in changes:
        found = judged([change(sample) for sample in usual])
        assert 0 < found.p_value <= 1 and found.note.endswith(".")


def test_each_asset_has_one_row_and_the_upper_tail_mirrors_the_lower(sp500, tmp_path):
    returns = sp500.iloc[:1500]
    settings = {"model": "ewma", "distribution": "normal", "refit": None, "window": 300}
    settings |= {"backtests": [], "reporters": [], "n_jobs": 1}
    book = {"path": pd.DataFrame({"a": returns, "b": -returns}), "assets": "all"}
    lower, upper = (core.run(book, tail=tail, **settings) for tail in ("lower", "upper"))
    assert list(lower.verdict) == ["asset", "p_value", "verdict", "reason"]
    assert lower.verdict["p_value"].tolist() == upper.verdict["p_value"].tolist()[::-1]
    lower.save(tmp_path / "saved")
    pd.testing.assert_frame_equal(core.load(tmp_path / "saved").verdict, lower.verdict)
    again = core.backtest(lower.forecasts, backtests=[]).verdict
    assert again["p_value"].tolist() == lower.verdict["p_value"].tolist()

"""The simulation of correct forecasts, against closed forms and dense arithmetic."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from core.plugin import Hits
from tailsweep_monte_carlo.nulls import _floyd


def first_days(count, days=250, level=0.05):
    return Hits.of(np.arange(days) < count, level)


def number(hits):
    return hits.counts.astype(float)


def every_draw(hits, **how):
    batches = []

    def keep(draws):
        batches.append(draws)
        return number(draws)

    hits.p_value(np.inf, keep, seed=0, **how)
    return batches


@pytest.mark.parametrize("count", [10, 16, 19, 22])
def test_p_value_agrees_with_the_binomial_tail(count):
    exact = stats.binom.sf(count - 1, 250, 0.05)
    draws = np.clip(200 / exact, 500, 5000)
    p_value = first_days(count).p_value(count, number, seed=1)
    assert p_value == pytest.approx(exact, abs=3.5 * np.sqrt(exact * (1 - exact) / draws))


def test_undefined_draws_are_left_out():
    def given_a_hit(hits):
        return np.where(hits.counts > 0, hits.counts, np.nan)

    exact = stats.binom.sf(1, 50, 0.01) / stats.binom.sf(0, 50, 0.01)
    p_value = first_days(2, 50, 0.01).p_value(2, given_a_hit, seed=0)
    assert p_value == pytest.approx(exact, abs=0.04)


def test_p_value_is_never_zero_and_ties_count():
    assert first_days(200).p_value(200, number, seed=0) == 1 / 5001
    assert first_days(7).p_value(7 + 1e-12, number, seed=0, same_count=True) == 1


def test_the_seed_decides_and_reuse_changes_nothing():
    hits, calls = first_days(18), []

    def counted(draws):
        calls.append(None)
        return number(draws)

    fresh = hits.p_value(18, number, seed=3)
    assert fresh != hits.p_value(18, number, seed=4)
    assert hits.p_value(18, counted, seed=3, reuse=True) == fresh
    calls.clear()
    assert hits.p_value(18, counted, seed=3, reuse=True) == fresh
    assert not calls


def test_every_day_is_as_likely_a_hit_and_depths_are_uniform():
    batches = every_draw(first_days(0, days=20, level=0.1))
    by_day = np.bincount(np.concatenate([draws.day for draws in batches]), minlength=20)
    assert stats.chi2.sf(((by_day - 500) ** 2 / 450).sum(), 20) > 0.001
    assert stats.kstest(np.concatenate([d.depth for d in batches]), "uniform").pvalue > 0.001


def test_every_placing_of_a_fixed_count_is_as_likely():
    batches = every_draw(first_days(3, days=7), same_count=True)
    placings = Counter(tuple(row) for draws in batches for row in draws.day.reshape(-1, 3))
    assert len(placings) == 35
    assert all(a < b < c for a, b, c in placings)
    assert stats.chisquare(list(placings.values())).pvalue > 0.001


@given(st.integers(0, 999), st.integers(1, 8), st.sampled_from([0.02, 0.3, 0.95]))
def test_sparse_sums_equal_dense_ones(seed, lags, rate):
    rng = np.random.default_rng(seed)
    dense = rng.normal(size=(6, 12)) * (rng.random((6, 12)) < rate)
    owner, day = np.nonzero(dense)
    values, centre = dense[owner, day], rng.normal(size=6)
    hits = Hits(12, 0.1, np.bincount(owner, minlength=6), day, rng.random(len(day)))
    x = dense - centre[:, None]
    expected = [(x[:, lag:] * x[:, : 12 - lag]).sum(axis=1) for lag in range(lags + 1)]
    assert hits.total(values) == pytest.approx(dense.sum(axis=1))
    assert pytest.approx(np.array(expected)) == hits.lagged_products(values, lags, centre).T


@pytest.mark.parametrize("law", [stats.norm(), stats.t(8), stats.t(4)], ids=["normal", "t8", "t4"])
@pytest.mark.parametrize("level", [0.01, 0.1])
def test_excesses_follow_the_law_with_that_ratio_of_es_to_var(law, level):
    var = law.ppf(level)
    es = law.expect(ub=var, conditional=True)
    depth = np.array([0.05, 0.2, 0.5, 0.8])
    hits = Hits(250, level, np.array([4]), np.arange(4), depth)
    expected = (var - law.ppf(depth * level)) / (var - es)
    assert hits.excesses(es / var) == pytest.approx(expected, rel=0.003)


@pytest.mark.parametrize(("days", "room"), [(1, 1), (7, 7), (250, 16), (30_000, 64)])
def test_days_chosen_for_all_rows_at_once_are_those_that_numpy_chooses(days, room):
    rng = np.random.default_rng(0)
    expected = [rng.choice(days, room, replace=False) for _ in range(50)]
    np.testing.assert_array_equal(_floyd(days, room, 50, np.random.default_rng(0)), expected)

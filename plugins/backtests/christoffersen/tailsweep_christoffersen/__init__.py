"""Christoffersen's tests of independence and of conditional coverage."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from core.plugin import Array, Backtest, Hits, Outcome, Sample, Undefined, hookimpl


@dataclass(frozen=True)
class Independence(Backtest):
    """Does an exception make an exception on the next day more likely, or less?"""

    name = "independence"
    examines = "timing of exceptions"

    def test(self, sample: Sample, seed: int) -> Outcome:
        from scipy.special import chdtrc

        hits = Hits.of(sample.hits, sample.level)
        days, count = hits.days, len(hits.day)
        if count in (0, days):
            raise Undefined("every day is an exception" if count else "no exceptions")
        repeats, first, last = _pattern(hits)
        statistic = float(_markov_ratio(days, count, repeats, first, last)[0])
        asymptotic = float(chdtrc(1, statistic))
        if count == 1:
            return Outcome(statistic, np.nan, asymptotic, "one exception cannot show clustering")
        expected = count * (count - 1) / days
        note = f"exceptions straight after an exception: {repeats[0]:.0f}, expected: {expected:.1f}"
        return Outcome(statistic, _exact_p_value(statistic, days, count), asymptotic, note)


@dataclass(frozen=True)
class ConditionalCoverage(Backtest):
    """Is the number of exceptions right, and is each independent of the day before?"""

    name = "conditional_coverage"
    examines = "number and timing together"

    def test(self, sample: Sample, seed: int) -> Outcome:
        from scipy.special import chdtrc

        hits = Hits.of(sample.hits, sample.level)
        if hits.days < 2:
            raise Undefined("needs 2 days or more")
        statistic = float(_joint_ratio(hits)[0])
        return Outcome(
            statistic,
            hits.p_value(statistic, _joint_ratio, seed=seed, reuse=True),
            float(chdtrc(2, statistic)),
            "" if len(hits.day) > 1 else "under 2 exceptions, so only their number is tested",
        )


def _pattern(hits: Hits) -> tuple[Array, Array, Array]:
    """How many hits follow a hit, and whether the first day and the last day are hits."""
    repeats = hits.lagged_products(np.ones(len(hits.day)), 1)[:, 1]
    return repeats, hits.total(hits.day == 0), hits.total(hits.day == hits.days - 1)


def _best_loglik(hits: Any, others: Any) -> Array:
    from scipy.special import xlogy

    return xlogy(hits, hits) + xlogy(others, others) - xlogy(hits + others, hits + others)


def _markov_ratio(days: int, count: Any, repeats: Any, first: Any, last: Any) -> Array:
    onsets, ends = count - first - repeats, count - last - repeats
    quiet = days - 1 - repeats - onsets - ends
    markov = _best_loglik(onsets, quiet) + _best_loglik(repeats, ends)
    return np.maximum(2 * (markov - _best_loglik(onsets + repeats, quiet + ends)), 0)


def _joint_ratio(hits: Hits) -> Array:
    count, rest = hits.counts, hits.days - hits.counts
    null = count * np.log(hits.level) + rest * np.log1p(-hits.level)
    coverage = np.maximum(2 * (_best_loglik(count, rest) - null), 0)
    return coverage + _markov_ratio(hits.days, count, *_pattern(hits))


def _exact_p_value(statistic: float, days: int, count: int) -> float:
    """Over all placings of the hits, counted by their runs of hits and runs of quiet days."""
    from scipy.special import gammaln

    def log_choose(n: int, k: Any) -> Array:
        return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)

    total = 0.0
    for first, last in ((0, 0), (0, 1), (1, 0), (1, 1)):
        runs = np.arange(1, count + 1)
        lulls = runs + 1 - first - last
        possible = (lulls >= 1) & (lulls <= days - count)
        runs, lulls = runs[possible], lulls[possible]
        ways = log_choose(count - 1, runs - 1) + log_choose(days - count - 1, lulls - 1)
        beyond = _markov_ratio(days, count, count - runs, first, last) >= statistic - 1e-8
        total += np.exp(ways[beyond] - log_choose(days, count)).sum()
    return min(float(total), 1.0)


@hookimpl
def tailsweep_backtest() -> list[type[Backtest]]:
    return [Independence, ConditionalCoverage]

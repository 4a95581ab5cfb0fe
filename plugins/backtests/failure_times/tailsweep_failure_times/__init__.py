"""Kupiec's time until first failure, and Haas's time between failures."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from core.plugin import Array, Backtest, Hits, Outcome, Sample, Undefined, hookimpl


@dataclass(frozen=True)
class FirstFailure(Backtest):
    """Did the first exception come too early, or too late?"""

    name = "first_failure"
    examines = "timing of exceptions"

    def test(self, sample: Sample, seed: int) -> Outcome:
        from scipy.special import chdtrc

        hits, level = sample.hits, sample.level
        if not hits.any():
            raise Undefined("no exceptions")
        waits = np.arange(1, len(hits) + 1)
        ratios = _ratio(1, waits, level)
        chances = np.exp(waits * np.log1p(-level))
        first = int(hits.argmax())
        statistic = float(ratios[first])
        return Outcome(
            statistic,
            p_value=min(float(chances[ratios >= statistic - 1e-9].sum() / chances.sum()), 1.0),
            p_asymptotic=float(chdtrc(1, statistic)),
            note=f"first exception on day {first + 1}, mean wait: {1 / level:.0f}",
        )


@dataclass(frozen=True)
class TimeBetweenFailures(Backtest):
    """Do the number of exceptions and the gaps between them fit the level? Haas's mixed test."""

    name = "time_between_failures"
    examines = "number and timing together"

    def test(self, sample: Sample, seed: int) -> Outcome:
        from scipy.special import chdtrc

        hits = Hits.of(sample.hits, sample.level)
        if not len(hits.day):
            raise Undefined("no exceptions")
        statistic = float(_mixed_ratio(hits)[0])
        return Outcome(
            statistic,
            p_value=hits.p_value(statistic, _mixed_ratio, seed=seed, reuse=True),
            p_asymptotic=float(chdtrc(len(hits.day) + 1, statistic)),
        )


def _ratio(hits: Any, days: Any, level: float) -> Array:
    """The likelihood ratio of so many hits in so many days."""
    from scipy.special import xlogy

    rest = days - hits
    ratio = xlogy(hits, hits / (days * level)) + xlogy(rest, rest / (days * (1 - level)))
    return np.maximum(2 * ratio, 0)


def _mixed_ratio(hits: Hits) -> Array:
    opens = np.diff(hits.owner, prepend=-1) > 0
    waits = np.where(opens, hits.day + 1, np.diff(hits.day, prepend=0))
    by_wait = _ratio(1, np.arange(1, waits.max(initial=0) + 1), hits.level)
    ratio = hits.total(by_wait[waits - 1]) + _ratio(hits.counts, hits.days, hits.level)
    return np.where(hits.counts > 0, ratio, np.nan)


@hookimpl
def tailsweep_backtest() -> list[type[Backtest]]:
    return [FirstFailure, TimeBetweenFailures]

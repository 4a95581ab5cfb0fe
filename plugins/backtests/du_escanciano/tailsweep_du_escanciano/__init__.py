"""Du and Escanciano's tests of ES, on cumulative violations."""

from dataclasses import dataclass

import numpy as np

from core.plugin import (
    Array,
    Backtest,
    Hits,
    InputError,
    Outcome,
    Sample,
    Undefined,
    hookimpl,
    option,
)


@dataclass(frozen=True)
class Unconditional(Backtest):
    """Do returns reach into the forecast's tail as often and as deep as they should?"""

    name = "du_escanciano"
    examines = "losses beyond VaR"
    needs = ("pit",)

    def test(self, sample: Sample, seed: int) -> Outcome:
        from scipy.special import ndtr

        hits = _tail(sample)
        z = float(_z_score(hits)[0])
        return Outcome(
            z,
            hits.p_value(abs(z), _distance, seed=seed, reuse=True),
            float(2 * ndtr(-abs(z))),
            "" if len(hits.day) else "no exceptions, so only their number is tested",
        )


@dataclass(frozen=True)
class Conditional(Backtest):
    """Do returns deep in the forecast's tail come close together?"""

    name = "du_escanciano_conditional"
    examines = "timing of exceptions"
    needs = ("pit",)

    lags: int = option(5, "autocorrelations in the statistic")

    def __post_init__(self) -> None:
        if self.lags < 1:
            raise InputError(f"backtest.{self.name}.lags must be 1 or more, not {self.lags}.")

    def test(self, sample: Sample, seed: int) -> Outcome:
        from scipy.special import chdtrc

        hits = _tail(sample)
        if not len(hits.day):
            raise Undefined("no exceptions")
        if hits.days <= self.lags + 1:
            raise Undefined(f"needs {self.lags + 2} days or more")
        statistic = float(_box_pierce(hits, self.lags)[0])
        asymptotic = float(chdtrc(self.lags, statistic))
        if len(hits.day) == 1:
            return Outcome(statistic, np.nan, asymptotic, "one exception cannot show clustering")
        p_value = hits.p_value(statistic, _given_two_hits, self.lags, seed=seed, reuse=True)
        return Outcome(statistic, p_value, asymptotic)


def _tail(sample: Sample) -> Hits:
    assert sample.pit is not None
    return Hits.of(sample.pit < sample.level, sample.level, sample.pit)


def _z_score(hits: Hits) -> Array:
    level, mean = hits.level, hits.total(1 - hits.depth) / hits.days
    return (mean - level / 2) / np.sqrt(level * (1 / 3 - level / 4) / hits.days)


def _distance(hits: Hits) -> Array:
    return np.abs(_z_score(hits))


def _box_pierce(hits: Hits, lags: int) -> Array:
    products = hits.lagged_products(1 - hits.depth, lags, centre=hits.level / 2)
    covariances = products / (hits.days - np.arange(lags + 1))
    return hits.days * ((covariances[:, 1:] / covariances[:, :1]) ** 2).sum(axis=1)


def _given_two_hits(hits: Hits, lags: int) -> Array:
    return np.where(hits.counts > 1, _box_pierce(hits, lags), np.nan)


@hookimpl
def tailsweep_backtest() -> list[type[Backtest]]:
    return [Unconditional, Conditional]

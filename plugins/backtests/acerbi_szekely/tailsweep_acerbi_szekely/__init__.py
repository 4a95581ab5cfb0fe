"""Acerbi and Szekely's tests of ES. Both statistics are negative if risk is understated."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from core.plugin import Array, Backtest, Hits, Outcome, Sample, Undefined, hookimpl


@dataclass(frozen=True)
class Z1(Backtest):
    """Given the exceptions, were their losses larger than ES forecast?"""

    name = "acerbi_szekely_z1"
    examines = "losses beyond VaR"
    needs = ("es",)

    def test(self, sample: Sample, seed: int) -> Outcome:
        if (count := sample.hits.sum()) < 2:
            raise Undefined(f"needs 2 exceptions or more, has {count}")
        return _test(sample, seed, _per_hit, "the mean loss on exceptions", same_count=True)


@dataclass(frozen=True)
class Z2(Backtest):
    """Were the exceptions too many or too large for the ES?"""

    name = "acerbi_szekely_z2"
    examines = "losses beyond VaR"
    needs = ("es",)

    def test(self, sample: Sample, seed: int) -> Outcome:
        return _test(
            sample, seed, _per_expected_hit, "the total loss on exceptions", same_count=False
        )


def _per_hit(hits: Hits, losses: Array) -> Array:
    return hits.total(losses) / hits.counts


def _per_expected_hit(hits: Hits, losses: Array) -> Array:
    return np.where(hits.counts > 0, hits.total(losses) / (hits.days * hits.level), np.nan)


def _test(
    sample: Sample, seed: int, average: Callable[[Hits, Array], Array], what: str, same_count: bool
) -> Outcome:
    """`average` takes each hit's loss as a multiple of its ES."""
    var, es = sample.var, sample.es
    assert es is not None
    hits = Hits.of(sample.hits, sample.level)
    if not len(hits.day):
        raise Undefined("no exceptions")
    if not (es < 0).all():
        raise Undefined("ES is not a loss on every day")
    if (es > var).any() or (es == var).all():
        raise Undefined("ES is not beyond VaR")
    gap = 1 - var / es
    ratio = es.mean() / var.mean() if var.mean() < 0 else np.inf

    def simulated(draws: Hits) -> Array:
        return average(draws, 1 + gap[draws.day] * (draws.excesses(ratio) - 1))

    multiple = float(average(hits, (sample.returns / es)[hits.day])[0])
    return Outcome(
        1 - multiple,
        hits.p_value(multiple, simulated, seed=seed, same_count=same_count),
        note=f"{what} was {multiple:.2f} times the forecast; assumes a t tail",
    )


@hookimpl
def tailsweep_backtest() -> list[type[Backtest]]:
    return [Z1, Z2]

"""Berkowitz's likelihood ratio test of the tail of the forecast distribution."""

from dataclasses import dataclass

import numpy as np

from core.plugin import Array, Backtest, Hits, Outcome, Sample, Undefined, hookimpl

_IN_PLACE_OF_ZERO = 1e-16


@dataclass(frozen=True)
class Berkowitz(Backtest):
    """Has the tail beyond VaR the weight and the shape that were forecast?"""

    name = "berkowitz"
    examines = "losses beyond VaR"
    needs = ("pit",)

    def test(self, sample: Sample, seed: int) -> Outcome:
        from scipy.special import chdtrc

        assert sample.pit is not None
        zeros = int((sample.pit <= 0).sum())
        pit = np.where(sample.pit > 0, sample.pit, _IN_PLACE_OF_ZERO)
        hits = Hits.of(pit < sample.level, sample.level, pit)
        if len(hits.day) < 2:
            raise Undefined(f"needs 2 exceptions or more, has {len(hits.day)}")
        if len(hits.day) == hits.days:
            raise Undefined("every day is an exception")
        statistic = float(_ratio(hits)[0])
        return Outcome(
            statistic,
            hits.p_value(statistic, _ratio, seed=seed, reuse=True),
            float(chdtrc(2, statistic)),
            f"days with a PIT of 0, taken as {_IN_PLACE_OF_ZERO:g}: {zeros}" if zeros else "",
        )


def _ratio(hits: Hits) -> Array:
    from scipy.special import ndtri

    cut = float(ndtri(hits.level))
    below = ndtri(hits.depth * hits.level) - cut
    defined = (hits.counts > 1) & (hits.counts < hits.days)
    sums, squares = hits.total(below)[defined], hits.total(below * below)[defined]
    ratio = np.full(len(defined), np.nan)
    ratio[defined] = 2 * _gain(hits.days, hits.counts[defined].astype(float), sums, squares, cut)
    return ratio


def _gain(days: int, count: Array, sums: Array, squares: Array, cut: float) -> Array:
    """How far the censored normal log-likelihood rises from that of the standard normal.

    With x measured from the cut, the standard score is slope x + offset. The log-likelihood is
    concave in these two, and Newton's method finds its maximum.
    """
    from scipy.special import log_ndtr, ndtri

    censored = days - count

    def loglik(slope: Array, offset: Array) -> Array:
        scores = slope**2 * squares + 2 * slope * offset * sums + count * offset**2
        return count * np.log(slope) - scores / 2 + censored * log_ndtr(-offset)

    def best_slope(offset: Array) -> Array:
        return (np.sqrt((offset * sums) ** 2 + 4 * squares * count) - offset * sums) / (2 * squares)

    offset = ndtri(count / days)
    for _ in range(50):
        slope = best_slope(offset)
        hazard = np.exp(-(offset**2) / 2 - log_ndtr(-offset)) / np.sqrt(2 * np.pi)
        gradient = -slope * sums - count * offset - censored * hazard
        curvature = count + censored * hazard * (hazard - offset)
        step = gradient / (curvature - sums**2 / (count / slope**2 + squares))
        offset = offset + np.clip(step, -1, 1)
        if np.abs(step).max(initial=0) < 1e-9:
            break
    null = loglik(np.ones_like(count), np.full_like(count, cut))
    return np.maximum(loglik(best_slope(offset), offset) - null, 0)


@hookimpl
def tailsweep_backtest() -> type[Berkowitz]:
    return Berkowitz

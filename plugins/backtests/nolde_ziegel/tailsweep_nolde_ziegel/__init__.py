"""Nolde and Ziegel's test of the joint calibration of VaR and ES."""

from dataclasses import dataclass

import numpy as np

from core.plugin import Array, Backtest, Hits, Outcome, Sample, Undefined, hookimpl


@dataclass(frozen=True)
class NoldeZiegel(Backtest):
    """Are VaR and ES both right on average? A two-sided Wald test."""

    name = "nolde_ziegel"
    examines = "losses beyond VaR"
    needs = ("es",)

    def test(self, sample: Sample, seed: int) -> Outcome:
        from scipy.special import chdtrc

        assert sample.es is not None
        hits, gap = Hits.of(sample.hits, sample.level), sample.var - sample.es
        if not len(hits.day):
            raise Undefined("no exceptions")
        if (gap < 0).any() or not gap.any():
            raise Undefined("ES is not beyond VaR")
        signed = float(_signed_wald(hits, gap, (sample.var - sample.returns)[hits.day])[0])
        statistic, side = abs(signed), np.copysign(1.0, signed)
        if np.isnan(statistic):
            raise Undefined("the days vary too little to estimate a covariance")
        asymptotic = float(chdtrc(2, statistic))
        if len(hits.day) == 1:
            return Outcome(statistic, np.nan, asymptotic, "one exception is too few to judge ES")
        ratio = sample.es.mean() / sample.var.mean() if sample.var.mean() < 0 else np.inf
        # A few small hits give huge statistics by chance. Judged against those, even a grossly
        # understated risk would pass, so each side has its own half of the significance.
        p_value = min(2 * hits.p_value(statistic, _simulated, gap, ratio, side, seed=seed), 1.0)
        note = f"losses beyond VaR were {'above' if side > 0 else 'below'} the forecast"
        return Outcome(statistic, p_value, asymptotic, f"{note}; assumes a t tail")


def _signed_wald(hits: Hits, gap: Array, excess: Array) -> Array:
    """From the gap between VaR and ES on every day, and each hit's excess over VaR.

    It is negative if the excesses add up to less than was forecast.
    """
    level, jump, gap_at_hit = hits.level, excess / hits.level, gap[hits.day]
    jumps = hits.total(jump)
    first, second = level * hits.days - hits.counts, jumps - gap.sum()
    first_squares = level**2 * hits.days + (1 - 2 * level) * hits.counts
    second_squares = gap @ gap + hits.total(jump * (jump - 2 * gap_at_hit))
    cross = level * second - jumps + hits.total(gap_at_hit)
    determinant = first_squares * second_squares - cross**2
    regular = determinant > 1e-12 * first_squares * second_squares
    form = first**2 * second_squares - 2 * first * second * cross + second**2 * first_squares
    return np.copysign(form, second) / np.where(regular, determinant, np.nan)


def _simulated(hits: Hits, gap: Array, ratio: float, side: float) -> Array:
    statistic = side * _signed_wald(hits, gap, gap[hits.day] * hits.excesses(ratio))
    return np.where(hits.counts > 1, statistic, np.nan)


@hookimpl
def tailsweep_backtest() -> type[NoldeZiegel]:
    return NoldeZiegel

"""Kupiec's proportion of failures test."""

from dataclasses import dataclass

import numpy as np

from core.plugin import Backtest, Outcome, Sample, hookimpl


@dataclass(frozen=True)
class Kupiec(Backtest):
    """Is the number of exceptions right? A likelihood ratio, with an exact p-value."""

    name = "kupiec"
    examines = "number of exceptions"

    def test(self, sample: Sample, seed: int) -> Outcome:
        from scipy.special import chdtrc, gammaln, xlogy

        days, level, observed = len(sample.returns), sample.level, int(sample.hits.sum())
        hits = np.arange(days + 1)
        rest = days - hits
        null = hits * np.log(level) + rest * np.log1p(-level)
        ratio = np.maximum(2 * (xlogy(hits, hits / days) + xlogy(rest, rest / days) - null), 0)
        chance = np.exp(gammaln(days + 1) - gammaln(hits + 1) - gammaln(rest + 1) + null)
        statistic = float(ratio[observed])
        return Outcome(
            statistic,
            p_value=min(float(chance[ratio >= statistic - 1e-9].sum()), 1.0),
            p_asymptotic=float(chdtrc(1, statistic)),
            note=f"exceptions: {observed}, expected: {days * level:.1f}",
        )


@hookimpl
def tailsweep_backtest() -> type[Kupiec]:
    return Kupiec

"""The exact binomial test of the number of hits."""

from dataclasses import dataclass

import numpy as np

from core.plugin import Backtest, Outcome, Sample, hookimpl


@dataclass(frozen=True)
class Binomial(Backtest):
    """Is the number of exceptions right? The exact two-sided binomial test."""

    name = "binomial"
    examines = "number of exceptions"

    def test(self, sample: Sample, seed: int) -> Outcome:
        from scipy.special import gammaln, ndtr

        days, level, observed = len(sample.returns), sample.level, int(sample.hits.sum())
        hits = np.arange(days + 1)
        ways = gammaln(days + 1) - gammaln(hits + 1) - gammaln(days - hits + 1)
        log_chance = ways + hits * np.log(level) + (days - hits) * np.log1p(-level)
        no_likelier = log_chance <= log_chance[observed] + 1e-7
        z = float((observed - days * level) / np.sqrt(days * level * (1 - level)))
        return Outcome(
            z,
            p_value=min(float(np.exp(log_chance[no_likelier]).sum()), 1.0),
            p_asymptotic=float(2 * ndtr(-abs(z))),
            note=f"exceptions: {observed}, expected: {days * level:.1f}",
        )


@hookimpl
def tailsweep_backtest() -> type[Binomial]:
    return Binomial

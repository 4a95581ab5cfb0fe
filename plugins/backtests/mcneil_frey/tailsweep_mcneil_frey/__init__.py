"""McNeil and Frey's test of the residuals beyond VaR."""

from dataclasses import dataclass

import numpy as np

from core.plugin import Array, Backtest, Hits, Outcome, Sample, Undefined, hookimpl


@dataclass(frozen=True)
class McNeilFrey(Backtest):
    """Are the losses on the days of exceptions larger than ES forecast? A one-sided t test."""

    name = "mcneil_frey"
    examines = "losses beyond VaR"
    needs = ("es",)

    def test(self, sample: Sample, seed: int) -> Outcome:
        from scipy.special import ndtr

        assert sample.es is not None
        hits = Hits.of(sample.hits, sample.level)
        if len(hits.day) < 2:
            raise Undefined(f"needs 2 exceptions or more, has {len(hits.day)}")
        scale = (-sample.es if sample.sigma is None else sample.sigma)[hits.day]
        if not (scale > 0).all():
            cause = "ES is not a loss" if sample.sigma is None else "sigma is not positive"
            raise Undefined(f"{cause} on the day of some exception")
        residuals = (sample.es - sample.returns)[hits.day] / scale
        if np.ptp(residuals) <= 1e-12 * np.abs(residuals).max():
            raise Undefined("all exceptions have the same size")
        statistic = float(_t_statistic(residuals[None])[0])
        return Outcome(
            statistic,
            hits.p_value(statistic, _under_a_normal_tail, seed=seed, same_count=True, reuse=True),
            float(ndtr(-statistic)),
            "no sigma, so residuals are relative to ES" if sample.sigma is None else "",
        )


def _t_statistic(residuals: Array) -> Array:
    return residuals.mean(axis=1) / residuals.std(axis=1, ddof=1) * np.sqrt(residuals.shape[1])


def _under_a_normal_tail(hits: Hits) -> Array:
    # A fatter tail makes a large t less likely, so this null is safe for all of them.
    return _t_statistic(hits.excesses().reshape(len(hits.counts), -1) - 1)


@hookimpl
def tailsweep_backtest() -> type[McNeilFrey]:
    return McNeilFrey

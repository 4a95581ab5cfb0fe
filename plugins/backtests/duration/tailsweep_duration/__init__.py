"""Christoffersen and Pelletier's Weibull test of the gaps between hits."""

from dataclasses import dataclass

import numpy as np

from core.plugin import Array, Backtest, Hits, Outcome, Sample, Undefined, hookimpl

# The likelihood has no maximum if the gaps are equal and no censored spell is longer.
_LARGEST_SHAPE = 10.0


@dataclass(frozen=True)
class Duration(Backtest):
    """Are the gaps between exceptions free of memory? Weibull against exponential."""

    name = "duration"
    examines = "timing of exceptions"

    def test(self, sample: Sample, seed: int) -> Outcome:
        from scipy.special import chdtrc

        hits = Hits.of(sample.hits, sample.level)
        if len(hits.day) < 2:
            raise Undefined(f"needs 2 exceptions or more, has {len(hits.day)}")
        if len(hits.day) == hits.days:
            raise Undefined("every day is an exception")
        ratio, shape = _fit(hits)
        statistic = float(ratio[0])
        return Outcome(
            statistic,
            hits.p_value(statistic, _ratio, seed=seed, same_count=True, reuse=True),
            float(chdtrc(1, statistic)),
            f"Weibull shape {shape[0]:.2f} (under 1: exceptions cluster)",
        )


def _ratio(hits: Hits) -> Array:
    return _fit(hits)[0]


def _fit(hits: Hits) -> tuple[Array, Array]:
    """The likelihood ratio and the Weibull shape of samples with equally many hits."""
    day = hits.day.reshape(len(hits.counts), -1)
    gaps = day.shape[1] - 1
    spells = np.diff(day, prepend=-1, append=hits.days - 1)
    spells[day[:, 0] == 0, 0] = 0
    present = spells > 0
    logs = np.log(np.maximum(spells, 1))
    # Measured from the mean complete gap, the profile log-likelihood of the shape b is
    # gaps x (ln b - ln sum(exp(b x logs))) and a constant, which is concave.
    logs -= logs[:, 1:-1].mean(axis=1, keepdims=True)

    def profile(shape: Array) -> tuple[Array, Array]:
        powers = np.exp(shape[:, None] * logs) * present
        total = powers.sum(axis=1)
        mean = np.einsum("ij,ij->i", powers, logs) / total
        variance = np.einsum("ij,ij,ij->i", powers, logs, logs) / total - mean**2
        return gaps * np.log(shape / total), (1 / shape - mean) / (1 / shape**2 + variance)

    shape = np.ones(len(day))
    exponential, step = profile(shape)
    weibull = exponential
    for _ in range(50):
        moved = np.clip(shape + step, shape / 2, np.minimum(2 * shape, _LARGEST_SHAPE))
        if np.abs(moved - shape).max() < 1e-7:
            break
        shape = moved
        weibull, step = profile(shape)
    return np.maximum(2 * (weibull - exponential), 0), shape


@hookimpl
def tailsweep_backtest() -> type[Duration]:
    return Duration

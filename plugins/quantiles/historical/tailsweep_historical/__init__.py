"""Historical simulation, plain or weighted by age."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from core.plugin import (
    Array,
    DirectQuantile,
    InputError,
    SampleLaw,
    Tails,
    Window,
    hookimpl,
    option,
)

from ._weights import WeightedSample, age_weights, starts_of_ties, summed_weights

_MOST_KEPT = 63


@dataclass(frozen=True)
class Historical(DirectQuantile):
    """Historical simulation: the quantile of the window's returns, with no model."""

    name = "historical"
    grid = {"decay": (1.0, 0.99)}

    decay: float = option(1.0, "Each day's weight relative to the next day's; 1 is equal weights.")
    rule: Literal["unbiased", "linear"] = option(
        "unbiased", "Meet the level on independent returns; or interpolate as NumPy does."
    )

    def __post_init__(self) -> None:
        if not 0 < self.decay <= 1:
            raise InputError(
                f"quantile.decay must be above 0 and at most 1, not {self.decay:g}. "
                "Use 1 for equal weights, or a value such as 0.99."
            )

    @property
    def gives(self) -> Collection[str]:
        return ("es", "pit")

    def estimate(self, window: Window, levels: Array, previous: Any) -> int:
        """Only the window's length is kept: the window itself moves on each day."""
        return window.targets.size

    def predict(self, state: int, window: Window, levels: Array, days: int) -> Tails:
        returns = window.targets[-(state + days - 1) :]
        var, es = np.empty((days, levels.size)), np.empty((days, levels.size))
        # A few days' laws are kept for the PIT, which saves sorting twice. Many would fill memory.
        kept = list(self._laws(returns, state)) if days <= _MOST_KEPT else None
        for day, law in enumerate(kept or self._laws(returns, state)):
            var[day], es[day] = law.ppf(levels), law.tail_mean(levels)

        def cdf(outcomes: Array) -> Array:
            pairs = zip(outcomes, kept or self._laws(returns, state), strict=True)
            return np.array([law.cdf(outcome) for outcome, law in pairs])

        return Tails(var, es, cdf=cdf)

    def _laws(self, returns: Array, size: int) -> Iterator[SampleLaw]:
        """One for each day, of the `size` returns before it."""
        samples = (returns[first : first + size] for first in range(returns.size - size + 1))
        if self.decay == 1:
            probabilities = np.arange(size) / (size - 1) if self.rule == "linear" else None
            yield from (SampleLaw(np.sort(sample), probabilities) for sample in samples)
            return
        weights = age_weights(self.decay, size)
        for sample in samples:
            order = np.argsort(sample)
            ordered = sample[order]
            sums = summed_weights(ordered, weights[order])
            if self.rule == "linear":
                # Equal returns all lie at the weight of the last of them.
                counts = np.diff(starts_of_ties(ordered), append=size)
                yield SampleLaw(ordered, np.repeat(sums[counts.cumsum() - 1], counts))
            else:
                yield WeightedSample(ordered, sums, self.decay)


@hookimpl
def tailsweep_quantile() -> type[Historical]:
    return Historical

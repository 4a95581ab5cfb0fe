"""Historical simulation, plain or weighted by age."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from core.plugin import Array, DirectQuantile, InputError, Tails, Window, hookimpl, option


def _tail_mean(levels: Array, var: Array, probabilities: Array, ordered: Array) -> Array:
    """The mean of the interpolated quantile function below each level."""
    end = int(np.searchsorted(probabilities, levels.max())) + 1
    # The quantile function is flat up to its first knot.
    knots = np.minimum(np.append(0.0, probabilities[:end]), levels[:, None])
    depths = np.maximum(var[:, None] - np.append(ordered[0], ordered[:end]), 0)
    areas = (knots[:, 1:] - knots[:, :-1]) * (depths[:, 1:] + depths[:, :-1]) / 2
    return var - areas.sum(axis=1) / levels


@dataclass(frozen=True)
class Historical(DirectQuantile):
    """Historical simulation: the quantile of the window's returns, with no model."""

    name = "historical"
    grid = {"decay": (1.0, 0.99)}

    decay: float = option(1.0, "Each day's weight relative to the next day's; 1 is equal weights.")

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
        for day, (probabilities, ordered) in enumerate(self._samples(returns, state)):
            var[day] = np.interp(levels, probabilities, ordered)
            es[day] = _tail_mean(levels, var[day], probabilities, ordered)

        def cdf(outcomes: Array) -> Array:
            pairs = zip(outcomes, self._samples(returns, state), strict=True)
            pit = [np.interp(x, ordered, knots, left=0.0) for x, (knots, ordered) in pairs]
            # An outcome beyond the whole sample is rare, not impossible.
            return np.clip(pit, 0.5 / state, 1 - 0.5 / state)

        return Tails(var, es, cdf=cdf)

    def _samples(self, returns: Array, size: int) -> Iterator[tuple[Array, Array]]:
        """For each day, its sample's probabilities and sorted returns."""
        samples = (returns[first : first + size] for first in range(returns.size - size + 1))
        if self.decay == 1:
            probabilities = np.arange(size) / (size - 1)
            yield from ((probabilities, np.sort(sample)) for sample in samples)
            return
        weights = np.exp(np.log(self.decay) * np.arange(size - 1, -1, -1))
        weights /= weights.sum()
        for sample in samples:
            order = np.argsort(sample)
            ordered, probabilities = sample[order], weights[order].cumsum()
            # Equal returns are one knot, so that their order cannot matter.
            last = np.append(np.diff(ordered) > 1e-9 * (ordered[-1] - ordered[0]), True)
            yield probabilities[last], ordered[last]


@hookimpl
def tailsweep_quantile() -> type[Historical]:
    return Historical

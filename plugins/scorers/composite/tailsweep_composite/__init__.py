"""The pinball loss with a penalty for missing the level."""

from dataclasses import dataclass

import numpy as np

from core.plugin import Array, InputError, Sample, Scorer, hookimpl, option


@dataclass(frozen=True)
class Composite(Scorer):
    """Pinball loss plus a penalty on the exception rate's distance from the level."""

    name = "composite"
    per_level = False

    weight: float = option(0.1, "weight of |exception rate - level| beside the pinball loss")

    def __post_init__(self) -> None:
        if self.weight < 0:
            raise InputError(f"scorer.weight must be 0 or more, not {self.weight}.")

    def losses(self, sample: Sample) -> Array:
        """The pinball part alone, as the penalty is not a mean over days."""
        return (sample.returns - sample.var) * (sample.level - sample.hits)

    def score(self, sample: Sample) -> float:
        miss = abs(np.mean(sample.hits) - sample.level)
        return float(np.mean(self.losses(sample)) + self.weight * miss)


@hookimpl
def tailsweep_scorer() -> type[Composite]:
    return Composite

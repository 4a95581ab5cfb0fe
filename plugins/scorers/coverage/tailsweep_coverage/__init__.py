"""The hit rate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.plugin import Sample, Scorer, hookimpl


@dataclass(frozen=True)
class Coverage(Scorer):
    """The exception rate; it ranks by its mean distance from the level."""

    name = "coverage"

    def score(self, sample: Sample) -> float:
        return float(np.mean(sample.hits))

    def overall(self, samples: Sequence[Sample]) -> float:
        return float(np.mean([abs(self.score(sample) - sample.level) for sample in samples]))


@hookimpl
def tailsweep_scorer() -> type[Coverage]:
    return Coverage

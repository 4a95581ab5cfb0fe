"""The pinball loss."""

from dataclasses import dataclass

from core.plugin import Array, Sample, Scorer, hookimpl


@dataclass(frozen=True)
class Pinball(Scorer):
    """Mean quantile loss, which the true VaR minimises."""

    name = "pinball"

    def losses(self, sample: Sample) -> Array:
        return (sample.returns - sample.var) * (sample.level - sample.hits)


@hookimpl
def tailsweep_scorer() -> type[Pinball]:
    return Pinball

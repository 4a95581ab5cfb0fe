"""Lopez's magnitude loss."""

from dataclasses import dataclass

from core.plugin import Array, Sample, Scorer, hookimpl


@dataclass(frozen=True)
class Lopez(Scorer):
    """Mean of 1 + the squared size of each exception; it favours the most cautious VaR."""

    name = "lopez"

    def losses(self, sample: Sample) -> Array:
        return sample.hits * (1 + (sample.returns - sample.var) ** 2)


@hookimpl
def tailsweep_scorer() -> type[Lopez]:
    return Lopez

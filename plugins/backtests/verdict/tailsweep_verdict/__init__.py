"""One verdict on VaR and ES forecasts, over all levels at once."""

from collections.abc import Sequence
from dataclasses import dataclass

from core.plugin import JointTest, Outcome, Sample, hookimpl


@dataclass(frozen=True)
class Verdict(JointTest):
    """Are the number, the timing and the size of the exceptions right, at all levels together?"""

    name = "verdict"

    def test(self, samples: Sequence[Sample], step: int, significance: float, seed: int) -> Outcome:
        from ._judging import judge

        return judge(samples, step, significance, seed)


@hookimpl
def tailsweep_backtest() -> type[Verdict]:
    return Verdict

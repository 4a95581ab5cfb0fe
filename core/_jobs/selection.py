"""One asset's candidates on their way from the validation period to the test period."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from .._rolling.candidate import Candidate
from .._rolling.forecasts import Failure, Forecasts
from .._spec.data import Asset
from .._spec.evaluation import Scorer
from .leaderboard import Entrant, standings
from .tables import settings_table


@dataclass(eq=False)
class ScoredCandidate(Entrant):
    """A candidate, with what a sweep has found out about it so far."""

    candidate: Candidate
    listed: bool = True
    """False for a yardstick that stays outside the leaderboard."""
    lead_p_value: float = np.nan
    """The p-value of the test that this candidate beat the yardstick on the validation period."""
    test: Forecasts | None = None
    next: Forecasts | Failure | None = None


@dataclass
class Selection:
    """The choice among candidates for one asset. It has no validation period in a plain run."""

    asset: Asset
    validation: range | None
    test: range
    candidates: dict[str, ScoredCandidate]
    yardstick: ScoredCandidate | None = None
    waiting: int = 0
    """The number of its forecasts that are under way."""

    def ranked(self) -> list[ScoredCandidate]:
        """Give the listed candidates that have not failed, best first, with ties in grid order."""
        standing = [c for c in self.candidates.values() if c.listed and c.failure is None]
        return sorted(standing, key=lambda scored: scored.validation_score)

    def challengers(self) -> list[ScoredCandidate]:
        """Give the ranked candidates other than the yardstick."""
        return [scored for scored in self.ranked() if scored is not self.yardstick]

    def recommended(self, significance: float) -> ScoredCandidate:
        """Give the yardstick, unless a candidate beat it beyond doubt on the validation period."""
        if self.yardstick is None or self.yardstick.failure is not None:
            return self.challengers()[0]
        clearly_better = (c for c in self.challengers() if c.lead_p_value <= significance)
        return next(clearly_better, self.yardstick)

    def finalists(self, everyone: bool) -> list[ScoredCandidate]:
        best: dict[str, ScoredCandidate] = {}
        for scored in self.ranked():
            best.setdefault(scored.candidate.key if everyone else scored.candidate.family, scored)
        return list(best.values())

    def relative_scores(self, scored: ScoredCandidate, scorer: Scorer) -> dict[str, float]:
        """Give a candidate's scores as ratios to the yardstick's, and the p-value of its lead."""
        base = self.yardstick or ScoredCandidate(scored.candidate)
        return {
            "validation_ratio": scorer.relative(scored.validation_score, base.validation_score),
            "test_ratio": scorer.relative(scored.test_score, base.test_score),
            "lead_p_value": scored.lead_p_value,
        }

    def leaderboard(self, scorer: Scorer) -> pd.DataFrame:
        failed = [c for c in self.candidates.values() if c.listed and c.failure is not None]
        rows = self.ranked() + failed
        table = standings(settings_table(row.candidate for row in rows), rows)
        relative = [self.relative_scores(row, scorer) for row in rows if self.yardstick]
        return table.join(pd.DataFrame(relative))

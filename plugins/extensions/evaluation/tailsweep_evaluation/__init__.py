"""Judge finished forecasts, and apply a supervisor's rules to a finished result."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from core.plugin import (
    Dataset,
    Extension,
    InputError,
    Sample,
    Undefined,
    hookimpl,
    installed,
    resolve,
)

if TYPE_CHECKING:
    import pandas as pd

    from core import Result
    from core.plugin import Job


@dataclass(frozen=True)
class Evaluation(Extension):
    """Adds the verdict, the backtests, the scores, a ranking and a supervisor's count."""

    name = "evaluation"

    def evaluate(self, job: Job, samples: Sequence[Sample], step: int) -> dict[str, pd.DataFrame]:
        from .tables import backtests, scores, verdict

        return verdict(job, samples, step) | backtests(job, samples, step) | scores(job, samples)

    def extend(self, result: Result, settings: dict[str, Any], dataset: Dataset | None) -> None:
        if result.command in ("sweep", "backtest") and "asset" in result.tables.get(
            "leaderboard", ()
        ):
            from .ranking import ranking

            result.tables["ranking"] = ranking(result.leaderboard)
        self._supervise(result, settings.get("rules"))

    def _supervise(self, result: Result, named: str | None) -> None:
        """Apply the rules that the user named, or the usual ones to forecasts made elsewhere."""
        is_backtest = result.command == "backtest"
        # A supervisor counts the one model in use on all its days, and not the best of several.
        is_usual = is_backtest and "leaderboard" not in result.tables
        usual = [name for name, rules in installed("rules").items() if rules.fallback and is_usual]
        for name in usual if named is None else [named]:
            if "rules" in result.info:
                return
            try:
                resolve("rules", name).apply(result)
                result.info["rules"] = name
            except Undefined as reason:
                message = f"rules={name} cannot be applied: {reason}."
                if named and is_backtest:
                    raise InputError(message) from None
                # The forecasts took time, and stand without the rules.
                if named and message not in result.warnings:
                    result.warnings.append(message)


@hookimpl
def tailsweep_extension() -> type[Evaluation]:
    return Evaluation

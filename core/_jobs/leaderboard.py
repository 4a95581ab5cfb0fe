"""The leaderboard, be it of a sweep's candidates or of forecasts that were made elsewhere."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from .._config.settings import Settings
from .._errors import Undefined
from .._rolling.forecasts import OK
from .._spec.base import Array
from .messages import Messages


@dataclass(eq=False, kw_only=True)
class Entrant:
    """What a leaderboard says of one set of forecasts."""

    validation_score: float = np.nan
    test_score: float = np.nan
    fallbacks: int = 0
    failure: str | None = None
    losses: Array | None = None
    """The daily losses of the period last scored, which are dropped after the comparison."""
    comparisons: dict[str, Any] = field(default_factory=dict)


def compare(
    entrants: Sequence[Entrant], settings: Settings, say: Messages, prefix: str = ""
) -> None:
    """Give each entrant its columns of the leaderboard, if all have losses. The best is first."""
    losses = [entrant.losses for entrant in entrants if entrant.losses is not None]
    arguments = settings["horizon"], settings["significance"], settings["seed"]
    for method in settings.methods("comparison") if len(losses) == len(entrants) else ():
        try:
            for name, values in method.compare(np.column_stack(losses), *arguments).items():
                for entrant, value in zip(entrants, values, strict=True):
                    entrant.comparisons[prefix + name] = value
        except Undefined:
            continue
        except Exception as error:
            say.fault(method, error)


def standings(names: pd.DataFrame, rows: Sequence[Entrant]) -> pd.DataFrame:
    """Add ranks, scores and comparisons to a table that names the entrants, best first."""
    table = names.assign(
        validation_score=[row.validation_score for row in rows],
        test_score=[row.test_score for row in rows],
        status=[f"failed: {row.failure}" if row.failure else OK for row in rows],
        fallbacks=[row.fallbacks for row in rows],
    )
    ranks = [None if row.failure else rank for rank, row in enumerate(rows, 1)]
    table.insert(0, "rank", pd.array(ranks, dtype="Int64"))
    for name in dict.fromkeys(name for row in rows for name in row.comparisons):
        values = [row.comparisons.get(name) for row in rows]
        flags = any(isinstance(value, bool | np.bool_) for value in values)
        table[name] = pd.Series(values, dtype="boolean" if flags else None)
    return table

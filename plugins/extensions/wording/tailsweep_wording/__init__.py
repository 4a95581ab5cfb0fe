"""The sentences that describe a result. Reporters ask for them by topic, and only lay them out."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from core.plugin import Dataset, Extension, hookimpl

if TYPE_CHECKING:
    from core import Result
    from core.plugin import View


@dataclass(frozen=True)
class Wording(Extension):
    """Describes verdicts, forecasts, sweeps, supervisors' counts, positions and fits."""

    name = "wording"

    def extend(self, result: Result, settings: dict[str, Any], dataset: Dataset | None) -> None:
        from . import advice, filled, remarks

        remarks.on_settings(result, settings)
        if dataset is None:
            return
        if "recommendation" in result.tables:
            result.recommendation["reason"] = advice.reasons(result)
        if "next" in result.tables:
            remarks.on_assigned(result, settings, dataset)
            remarks.on_method(result)
            remarks.on_position(result)
            remarks.on_precision(result)
            remarks.on_early_ends(result, dataset.assets)
            filled.measure(result, dataset.assets[0])

    def sentence(self, view: View, topic: str) -> str | None:
        from .topics import TOPICS

        return TOPICS[topic](view) if topic in TOPICS else None


@hookimpl
def tailsweep_extension() -> type[Wording]:
    return Wording

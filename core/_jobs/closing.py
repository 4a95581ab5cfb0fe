"""Evaluate one asset's finalists on the test period, and lay out its tables."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from .._config.candidates import overrides
from .._config.settings import Settings
from .._errors import Undefined
from .._rolling.candidate import Candidate
from .._rolling.forecasts import Failure, Forecasts, count_fallbacks
from .._spec.options import plain
from .._spec.panel import PanelModel
from . import remarks
from .forecasting import ForecastingJob
from .leaderboard import compare
from .periods import describe
from .scoring import scored_by
from .selection import ScoredCandidate, Selection
from .tables import forecast_columns, parameter_table, stacked

Tables = dict[str, pd.DataFrame]


def to_be_tested(selection: Selection, job: ForecastingJob) -> list[ScoredCandidate]:
    """Give the finalists, best first, and then the recommended one and the yardstick."""
    finalists = selection.finalists(everyone=job["finalists"] == "all")
    every = (*finalists, selection.recommended(job["significance"]), selection.yardstick)
    return list(dict.fromkeys(scored for scored in every if scored and scored.failure is None))


def weigh_leads(selection: Selection, settings: Settings) -> None:
    """Give each challenger the p-value of its lead, which allows for how many were tried."""
    challengers = selection.challengers()
    daily = [c.losses for c in (selection.yardstick, *challengers) if c and c.losses is not None]
    for comparison in settings.methods("comparison") if len(daily) > len(challengers) > 0 else ():
        with suppress(Undefined):
            found = comparison.beats_first(
                np.column_stack(daily), settings["horizon"], settings["seed"]
            )
            for challenger, p_value in zip(challengers, found, strict=True):
                challenger.lead_p_value = float(p_value)
            return


def close(selection: Selection, job: ForecastingJob) -> None:
    asset, winner, scorer = selection.asset, selection.ranked()[0], job.settings.scorer()
    recommended = selection.recommended(job["significance"])
    finalists = selection.finalists(everyone=job["finalists"] == "all")
    found: dict[ScoredCandidate, Tables] = {}
    for scored in to_be_tested(selection, job):
        assert scored.test is not None
        columns = forecast_columns(asset, scored.test, job.request(selection.test))
        with suppress(Undefined):
            scored.test_score, scored.losses = scored_by(scorer, columns)
        scored.fallbacks += count_fallbacks(scored.test)
        remarks.on_forecasts(job.messages, asset, scored.candidate, scored.test)
        if scored in (*finalists, recommended):
            found[scored] = {
                "forecasts": pd.DataFrame(columns),
                **job.evaluate(columns, job["horizon"]),
            }
    evaluated = {c.candidate.label: _as_finalist(found[c], job.detailed) for c in finalists}
    for scored in dict.fromkeys((winner, recommended)):
        if isinstance(scored.next, Forecasts):
            found[scored] |= job.next_tables(asset, scored.candidate, scored.next)
        elif scored.next:
            job.fail(asset, "the next forecast", Failure(scored.next.cause))

    assert winner.test is not None
    tables, facts = dict(found[winner]), job.describe(asset, winner.candidate)
    if winner.test.parameters:
        tables["parameters"] = parameter_table(asset, winner.test)
    facts |= {
        "test": describe(asset, selection.test, job["horizon"]),
        "fallbacks": count_fallbacks(winner.test),
    }
    if selection.validation is not None:
        compare(finalists, job.settings, job.messages, "test_")
        tables |= {"leaderboard": selection.leaderboard(scorer), **stacked(evaluated, "candidate")}
        facts |= {
            "validation": describe(asset, selection.validation, job["horizon"]),
            "winner": _choice(winner.candidate),
        }
    if job.result.command == "sweep":
        row = {
            "candidate": recommended.candidate.label,
            "yardstick": selection.yardstick.candidate.label if selection.yardstick else "",
            "validation_score": recommended.validation_score,
            "test_score": recommended.test_score,
            **selection.relative_scores(recommended, scorer),
        }
        tables["recommendation"] = pd.DataFrame([row])
        tables |= {f"recommended_{name}": table for name, table in found[recommended].items()}
        facts |= {"recommended": _choice(recommended.candidate), "yardstick": _yardstick(selection)}
    job.add(asset.name, tables, facts)


def _as_finalist(tables: Tables, detailed: bool) -> Tables:
    """Name a finalist's tables, less those with a row for each day, which would be large."""
    kept = {f"finalist_{name}": table for name, table in tables.items() if "date" not in table}
    return kept | ({"volatilities": tables["forecasts"][["date", "sigma"]]} if detailed else {})


def _yardstick(selection: Selection) -> dict[str, Any] | None:
    if (ran := selection.yardstick) is None or ran.failure is not None:
        return None
    return {"family": ran.candidate.family, "validation_score": ran.validation_score}


def _choice(candidate: Candidate) -> dict[str, Any]:
    return {
        "candidate": candidate.label,
        "settings": plain(candidate.settings()),
        "overrides": overrides(candidate),
        "needs_panel": any(isinstance(method, PanelModel) for method in candidate.methods()),
    }

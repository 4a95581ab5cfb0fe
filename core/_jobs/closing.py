"""Evaluate one asset's finalists on the test period, and lay out its tables."""

from collections import defaultdict
from collections.abc import Sequence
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
from .periods import describe
from .scoring import scored_by
from .selection import ScoredCandidate, Selection
from .tables import forecast_columns, labelled, parameter_table

Tables = dict[str, pd.DataFrame]


def to_be_tested(selection: Selection, job: ForecastingJob) -> list[ScoredCandidate]:
    """Give the finalists, best first, and then the recommended one and the yardstick."""
    finalists = selection.finalists(everyone=job["finalists"] == "all")
    every = (*finalists, selection.recommended(job["significance"]), selection.yardstick)
    return list(dict.fromkeys(scored for scored in every if scored and scored.failure is None))


def compare(candidates: Sequence[ScoredCandidate], job: ForecastingJob, prefix: str = "") -> None:
    """Give each candidate its columns of the leaderboard, if all have losses. The best is first."""
    losses = [scored.losses for scored in candidates if scored.losses is not None]
    arguments = job["horizon"], job["significance"], job["seed"]
    for method in job.methods("comparison") if len(losses) == len(candidates) else ():
        try:
            for name, values in method.compare(np.column_stack(losses), *arguments).items():
                for scored, value in zip(candidates, values, strict=True):
                    scored.comparisons[prefix + name] = value
        except Undefined:
            continue
        except Exception as error:
            job.messages.fault(method, error)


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
        remarks.on_forecasts(job.messages, job.settings, asset, scored.candidate, scored.test)
        if scored in (*finalists, recommended):
            found[scored] = {
                "forecasts": pd.DataFrame(columns),
                **job.evaluate(columns, job["horizon"]),
            }
    evaluated = {scored.candidate.label: dict(found[scored]) for scored in finalists}
    for scored in dict.fromkeys((winner, recommended)):
        if isinstance(scored.next, Forecasts):
            found[scored] |= job.next_tables(asset, scored.candidate, scored.next)
        elif scored.next:
            job.fail(asset, "the next forecast", Failure(scored.next.cause))

    assert winner.test is not None
    tables, facts = dict(found[winner]), job.describe(asset, winner.candidate)
    if winner.test.parameters:
        tables["parameters"] = parameter_table(asset, winner.test)
    test = describe(asset, selection.test, job["horizon"])
    facts |= {"test": test, "fallbacks": count_fallbacks(winner.test)}
    if selection.validation is not None:
        compare(finalists, job, "test_")
        tables |= {
            "leaderboard": selection.leaderboard(scorer),
            **_finalist_tables(evaluated, job.detailed),
        }
        validation = describe(asset, selection.validation, job["horizon"])
        facts |= {"validation": validation, "winner": _choice(winner.candidate)}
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


def _finalist_tables(by_label: dict[str, Tables], detailed: bool) -> Tables:
    """Join the finalists' tables, but not those with a row for each day, which would be large."""
    parts: dict[str, Tables] = defaultdict(dict)
    for label, found in by_label.items():
        for name in (name for name, table in found.items() if "date" not in table):
            parts[f"finalist_{name}"][label] = found[name]
    if detailed:
        parts["volatilities"] = {k: t["forecasts"][["date", "sigma"]] for k, t in by_label.items()}
    return {name: labelled(found, "candidate") for name, found in parts.items()}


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

"""The tables of tests and scores. A method that raises is a failure, and the others still run."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from core.plugin import Job, Method, Outcome, Sample, Undefined

Tables = dict[str, pd.DataFrame]
_BACKTEST_COLUMNS = {
    "level": float,
    "test": str,
    "n": int,
    "hits": int,
    "statistic": float,
    "p_value": float,
    "p_asymptotic": float,
    "verdict": str,
    "note": str,
}


def verdict(job: Job, samples: Sequence[Sample], step: int) -> Tables:
    """Give the verdict. If there are several joint tests, they share the significance."""
    arguments = samples, step, job["significance"], job["seed"]
    tests = job.methods("joint_test")
    outcomes = [_attempt(job, test, samples[:1], partial(test.test, *arguments)) for test in tests]
    defined = [outcome for outcome in outcomes if not np.isnan(outcome.p_value)]
    absent = Outcome(np.nan, np.nan, note="The plugin verdict is not installed.")
    least = min(defined, key=lambda o: o.p_value) if defined else [*outcomes, absent][0]
    p_value = float(np.minimum(least.p_value * len(defined), 1))
    row = {"p_value": p_value, "verdict": _decision(job, p_value), "reason": least.note}
    details = {name: pd.DataFrame(dict(t)) for o in outcomes for name, t in o.tables.items()}
    return {"verdict": pd.DataFrame([row])} | details


def backtests(job: Job, samples: Sequence[Sample], step: int) -> Tables:
    rows, tests = [], job.methods("backtest")
    details: dict[str, list[pd.DataFrame]] = defaultdict(list)
    for whole in samples:
        # Overlapping outcomes are dependent, which is fine for a mean loss but not for a test.
        sample = replace(whole, **{k: x[::step] for k, x in vars(whole).items() if np.ndim(x)})
        counts = len(sample.returns), int(sample.hits.sum())
        for test in tests:
            found = _attempt(job, test, [sample], partial(test.test, sample, job["seed"]))
            numbers = found.statistic, found.p_value, found.p_asymptotic
            rows.append(
                (
                    sample.level,
                    test.name,
                    *counts,
                    *numbers,
                    _decision(job, found.p_value),
                    found.note,
                )
            )
            for name, table in found.tables.items() if job.detailed else ():
                details[name].append(pd.DataFrame({"level": sample.level, **table}))
    joined = {name: pd.concat(parts, ignore_index=True) for name, parts in details.items()}
    return joined | {
        "backtests": pd.DataFrame(rows, columns=list(_BACKTEST_COLUMNS)).astype(_BACKTEST_COLUMNS)
    }


def scores(job: Job, samples: Sequence[Sample]) -> Tables:
    rows = []
    for scorer in job.methods("scorer"):
        parts = [(s.level, [s], partial(scorer.score, s)) for s in samples if scorer.per_level]
        for level, used, score in [*parts, (np.nan, samples, partial(scorer.overall, samples))]:
            if not isinstance(value := _attempt(job, scorer, used, score), Outcome):
                rows.append((level, scorer.name, float(value)))
    return {"scores": pd.DataFrame(rows, columns=["level", "scorer", "value"])}


def _decision(job: Job, p_value: float) -> str:
    return (
        "undefined" if np.isnan(p_value) else "reject" if p_value <= job["significance"] else "pass"
    )


def _attempt(job: Job, method: Method, samples: Sequence[Sample], run: Callable[[], Any]) -> Any:
    """Give what `run` gives, or else an undefined outcome with the reason."""
    try:
        for sample in samples:
            sample.require(method)
        return run()
    except Undefined as reason:
        return Outcome(np.nan, np.nan, note=str(reason))
    except Exception as error:
        return Outcome(np.nan, np.nan, note=job.messages.fault(method, error))

"""A sweep over the jobs' candidates, which finds every forecast in the multirun's store."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import core
from core.plugin import InputError, keys, reads, resolve

# Scores can be compared only where all of these agree.
_COMMON = sorted(
    key for key in keys("data", "target", "simulation", "scoring") if reads("sweep", key)
)
_CANDIDATES = {*keys("candidate"), "grid"}


@dataclass(frozen=True)
class Job:
    name: str
    config: dict[str, Any]
    data_hash: str
    candidates: list[dict[str, Any]]


def gather(folder: Path, settings: dict[str, Any]) -> core.Result:
    for key in settings:
        if key in (*_COMMON, *_CANDIDATES):
            raise InputError(f"gather takes {key} from the jobs. To change it, run them again.")
    jobs, failures = _read(folder)
    _check_comparable(jobs)
    shared = {
        k: v
        for k, v in jobs[0].config.items()
        if k not in (*_CANDIDATES, *keys("command", "machine"), "reporters")
    }
    # A yardstick would have to be fitted now, so it runs only if asked for.
    shared |= {"store": str(folder / "store"), "yardstick": None, **settings}
    _check_data_unchanged(jobs, shared)
    grid = {json.dumps(c, sort_keys=True): c for job in jobs for c in job.candidates}
    result = core.sweep(**shared, grid=list(grid.values()))
    result.notes.append(f"Gathered {len(jobs):,} job{'s' * (len(jobs) > 1)} from {folder}.")
    if computed := result.info["computed"]:
        result.warnings.append(
            f"{computed:,} forecasts were not in {shared['store']}, or came from other versions "
            "of the code, and were computed now."
        )
    result.failures += failures
    return result


def _read(folder: Path) -> tuple[list[Job], list[str]]:
    files = sorted(folder.rglob(".hydra/outcome.json"), key=lambda f: (len(str(f)), f))
    if not files:
        raise InputError(f"{folder} holds no jobs. Give the folder that -m printed at its end.")
    jobs, failures = [], []
    for file in files:
        name = str(file.parents[1].relative_to(folder))
        try:
            outcome = json.loads(file.read_bytes())
            title = f"job {name} ({' '.join(outcome['overrides'])})".removesuffix(" ()")
            failures += [f"{title}: {c}" for c in outcome.get("failures", ["it did not finish."])]
            if outcome.get("candidates"):
                saved = core.load(file.parents[1])
                jobs.append(
                    Job(title, saved.config, saved.info["data_hash"], outcome["candidates"])
                )
        except (OSError, ValueError, KeyError) as error:
            failures.append(f"job {name}: its result cannot be read: {error}")
    if not jobs:
        cause = failures[0] if failures else "only the commands run and sweep give one."
        raise InputError(f"No job in {folder} has a validation score; {cause}")
    return jobs, failures


def _check_comparable(jobs: list[Job]) -> None:
    first = jobs[0]
    ours = _terms(first)
    by_columns: dict[frozenset[str], Job] = {}
    for job in jobs:
        theirs = _terms(job)
        differences = [
            f"{key} is {ours.get(key)} and {theirs.get(key)}"
            for key in ours | theirs
            if ours.get(key) != theirs.get(key)
        ]
        other = first
        if not differences:
            other = by_columns.setdefault(_extra_columns(job.candidates), job)
            differences += ["the data changed between them"] * (other.data_hash != job.data_hash)
        if differences:
            raise InputError(
                f"The scores of {other.name} and {job.name} cannot be compared: {differences[0]}. "
                "Gather a multirun that varies only the model, distribution, quantile, dependence, "
                "window and refit."
            )


def _terms(job: Job) -> dict[str, Any]:
    terms: dict[str, Any] = {key: job.config.get(key) for key in _COMMON}
    for section in ("data", "split"):
        terms |= {f"{section}.{key}": value for key, value in terms.pop(section).items()}
    levels = terms["levels"] if isinstance(terms["levels"], list) else [terms["levels"]]
    return terms | {"levels": sorted(set(levels)), "scorer": resolve("scorer", terms["scorer"])}


def _extra_columns(candidates: list[dict[str, Any]]) -> frozenset[str]:
    """Name the columns that are read only on demand, and then count in the data's hash."""
    methods = (resolve(k, c[k]) for c in candidates for k in ("model", "quantile") if k in c)
    return frozenset(column for method in methods for column in method.needs) - {"rv", "bv"}


def _check_data_unchanged(jobs: list[Job], settings: dict[str, Any]) -> None:
    for job in jobs:
        best = job.candidates[0]
        if _extra_columns([best]) == _extra_columns(job.candidates):
            if core.forecast(**settings, **best).info["data_hash"] != job.data_hash:
                raise InputError(
                    f"{job.config['data']['path']} has changed since {job.name} read it. "
                    "Restore it, or run the multirun again."
                )
            return

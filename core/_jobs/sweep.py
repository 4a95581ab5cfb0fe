"""`sweep` and `run`: select on validation, then report on the untouched test period."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from .._config.grid import is_open, swept, yardstick_of
from .._errors import Undefined
from .._results.result import Result
from .._rolling.candidate import Candidate
from .._rolling.forecasts import Failure, Forecasts, count_fallbacks
from .._runtime.tasks import Task, tasks_for
from .._spec import faults
from .._spec.data import Asset, constituents
from . import remarks
from .closing import close, to_be_tested, weigh_leads
from .forecasting import ForecastingJob
from .job import DETAILED_ASSETS
from .leaderboard import compare
from .periods import periods
from .requirements import Requirement, missing_requirement
from .scoring import scored_by
from .selection import ScoredCandidate, Selection
from .tables import forecast_columns


def run(settings: Mapping[str, Any], validate: bool) -> Result:
    """Sweep one candidate, which needs no validation period unless a sweeper is to tune on it."""
    job = ForecastingJob("run", settings)
    return _Sweep(job, [job.read_for_one()], None, validate).perform()


def sweep(settings: Mapping[str, Any]) -> Result:
    job = ForecastingJob("sweep", settings)
    (candidates, duplicates), yardstick = swept(job.settings), yardstick_of(job.settings)
    if constituents(job.read([*candidates, *filter(None, [yardstick])]).assets[0]):
        (candidates, duplicates), yardstick = (
            swept(job.settings, True),
            yardstick_of(job.settings, True),
        )
    job.check(candidates)
    job.result.info["duplicates"] = duplicates
    return _Sweep(job, candidates, yardstick, validate=True).perform()


class _Sweep:
    def __init__(
        self,
        job: ForecastingJob,
        candidates: Sequence[Candidate],
        yardstick: Candidate | None,
        validate: bool,
    ) -> None:
        self.job, self.candidates, self.yardstick, self.validate = (
            job,
            candidates,
            yardstick,
            validate,
        )
        self.scorer, self.say = job.settings.scorer(), job.messages
        self.dropped: Counter[str] = Counter()

    def perform(self) -> Result:
        job = self.job
        selections = {s.asset.name: s for s in job.each_asset(self._begin)}
        if self.validate:
            self._validate(selections)
        for reason, number in self.dropped.items():
            across = " over all assets" if self.say.several else ""
            self.say.note(f"Skipped {number:,} candidate{'s' * (number > 1)}{across}: {reason}.")
        # A finalist that fails gives way to the next best, hence the loop.
        while tasks := [task for s in selections.values() for task in self._final_tasks(s)]:
            self._test(selections, tasks)
        if not job.detailed:
            self.say.note(
                f"Above {DETAILED_ASSETS} assets, the day-by-day detail tables are left out."
            )
        job.result.failures.sort()
        job.result.warnings.sort()
        if store := job.executor.store:
            job.result.info |= {"reused": store.reused, "computed": store.computed}
        return job.finish()

    def _begin(self, asset: Asset) -> Selection:
        job = self.job
        validation, test = periods(asset, job.settings, self.validate)
        origin = (validation or test).start
        asset, candidates = job._prepare(asset, self.candidates, origin)
        missing = job.within_history(asset, candidates, lambda c: self._missing(asset, c, origin))
        self.dropped.update(requirement.reason for requirement in missing.values() if requirement)
        able = {c.key: ScoredCandidate(c) for c in missing if not missing[c]}
        selection = Selection(asset, validation, test, able)
        if self.yardstick is not None:
            selection.asset, [yardstick] = job._prepare(asset, [self.yardstick], origin)
            if requirement := self._missing(selection.asset, yardstick, origin):
                self.say.note(f"The sweep has no benchmark (yardstick): {requirement.reason}.")
            else:
                beside = ScoredCandidate(yardstick, listed=is_open(job.settings))
                selection.yardstick = able.setdefault(yardstick.key, beside)
        remarks.on_columns(self.say, asset, [scored.candidate for scored in able.values()])
        return selection

    def _missing(self, asset: Asset, candidate: Candidate, origin: int) -> Requirement | None:
        period = f"the {'validation' if self.validate else 'test'} period"
        unmet = missing_requirement(asset, candidate, origin, period)
        lacking = sorted(set(self.scorer.needs) - set(candidate.quantile.gives))
        if unmet or not (self.validate and lacking):
            return unmet
        reason = f"{self.scorer.name} scores {lacking[0]}, and {candidate.quantile.name} gives none"
        return Requirement(reason, f"{reason}. Choose another scorer.")

    def _validate(self, selections: dict[str, Selection]) -> None:
        tasks = []
        for selection in selections.values():
            assert selection.validation is not None
            candidates = [scored.candidate for scored in selection.candidates.values()]
            tasks += tasks_for(selection.asset, candidates, self.job.request(selection.validation))
            selection.waiting = len(candidates)
        for task, candidate, attempt in self.job.executor.run(tasks, "Validation"):
            selection = selections[task.asset.name]
            scored = selection.candidates[candidate.key]
            failure = (
                attempt if isinstance(attempt, Failure) else self._score(scored, task, attempt)
            )
            has_others = (
                sum(other.listed for other in selection.candidates.values()) > 1
                if failure
                else False
            )
            if failure and failure.bad_input and has_others and scored is not selection.yardstick:
                # The method itself says that these settings cannot work.
                self.dropped[failure.cause.rstrip(".")] += 1
                del selection.candidates[candidate.key]
            elif failure:
                self._fail(selection, scored, failure)
            selection.waiting -= 1
            if selection.waiting == 0 and (ranked := selection.ranked()):
                compare(ranked, self.job.settings, self.say)
                weigh_leads(selection, self.job.settings)
                for scored in selection.candidates.values():
                    scored.losses = None

    def _score(self, scored: ScoredCandidate, task: Task, forecasts: Forecasts) -> Failure | None:
        columns = forecast_columns(task.asset, forecasts, task.request)
        try:
            score, scored.losses = scored_by(self.scorer, columns)
        except Exception as error:
            cause = str(error) if isinstance(error, Undefined) else faults.record(error)
            return Failure(f"{self.scorer.name} cannot score it: {cause}")
        if not np.isfinite(score):
            return Failure(f"its {self.scorer.name} score is not a finite number")
        scored.validation_score, scored.fallbacks = score, count_fallbacks(forecasts)
        return None

    def _fail(self, selection: Selection, scored: ScoredCandidate, failure: Failure) -> None:
        if scored.failure is None:
            scored.failure, scored.comparisons, label = failure.cause, {}, scored.candidate.label
            if scored.listed:
                self.job.fail(selection.asset, label, failure)
            else:
                self.say.warn(f"The benchmark failed. {label}: {failure.cause}", selection.asset)

    def _final_tasks(self, selection: Selection) -> list[Task]:
        if not selection.ranked():
            return []
        asset, job = selection.asset, self.job
        chosen = [selection.ranked()[0], selection.recommended(job["significance"])]
        untested = [c.candidate for c in to_be_tested(selection, job) if c.test is None]
        unforecast = list(dict.fromkeys(c.candidate for c in chosen if c.next is None))
        selection.waiting = len(untested) + len(unforecast)
        tasks = tasks_for(asset, untested, job.request(selection.test, parameters=job.detailed))
        return tasks + tasks_for(asset, unforecast, job.next_request(asset))

    def _test(self, selections: dict[str, Selection], tasks: Sequence[Task]) -> None:
        for task, candidate, attempt in self.job.executor.run(tasks, "Test"):
            selection = selections[task.asset.name]
            scored = selection.candidates[candidate.key]
            if task.request.start == len(selection.asset.returns):
                scored.next = attempt
            elif isinstance(attempt, Failure):
                self._fail(selection, scored, attempt)
            else:
                scored.test = attempt
            selection.waiting -= 1
            if selection.waiting == 0 and selection.ranked() and not self._final_tasks(selection):
                # Its forecasts are let go at once, since there may be hundreds of assets.
                close(selections.pop(task.asset.name), self.job)

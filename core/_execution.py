"""Run the rolling driver for many candidates in parallel, through the store."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from joblib import Parallel, delayed, effective_n_jobs
from threadpoolctl import threadpool_limits

from ._candidate import Candidate
from ._data import digest, head
from ._progress import progress_bar
from ._protocols.io import Asset
from ._rolling.driver import Attempt, roll
from ._rolling.forecasts import Forecasts, Request
from ._settings import Settings
from ._store import Store, entry_key


@dataclass(frozen=True)
class Task:
    """A whole period, never a part of one, so that results cannot depend on `n_jobs`."""

    asset: Asset
    candidates: Sequence[Candidate]
    request: Request


def tasks_for(asset: Asset, candidates: Iterable[Candidate], request: Request) -> list[Task]:
    """One task for each group of candidates that share their fits."""
    sharing = defaultdict(list)
    for candidate in candidates:
        sharing[candidate.fit_key].append(candidate)
    # What lies after the period is not even sent.
    visible = head(asset, request.stop + request.horizon - 1)
    return [Task(visible, group, request) for group in sharing.values()]


class Executor:
    def __init__(self, settings: Settings, store: Store | None) -> None:
        self.settings, self.store = settings, store

    def run(self, tasks: Sequence[Task], title: str) -> Iterator[tuple[Task, Candidate, Attempt]]:
        """Each candidate of each task, in no particular order."""
        total = sum(len(task.candidates) for task in tasks)
        with progress_bar(title, total, bool(self.settings.progress)) as advance:
            for finished in self._run(tasks):
                advance()
                yield finished

    def _run(self, tasks: Sequence[Task]) -> Iterator[tuple[Task, Candidate, Attempt]]:
        pending = []
        for task in tasks:
            missing = []
            for candidate in task.candidates:
                stored = self.store.get(_key(task, candidate)) if self.store else None
                if stored is None:
                    missing.append(candidate)
                else:
                    yield task, candidate, stored
            if missing:
                pending.append(replace(task, candidates=missing))
        for index, attempts in self._compute(pending):
            task = pending[index]
            for candidate, attempt in zip(task.candidates, attempts, strict=True):
                if self.store and isinstance(attempt, Forecasts):
                    self.store.put(_key(task, candidate), attempt)
                yield task, candidate, attempt

    def _compute(self, tasks: Sequence[Task]) -> Iterable[tuple[int, list[Attempt]]]:
        workers = effective_n_jobs(self.settings.n_jobs) if len(tasks) > 2 else 1
        parallel = Parallel(workers, return_as="generator_unordered", max_nbytes=None)
        return parallel(delayed(_perform)(index, task) for index, task in enumerate(tasks))


def _key(task: Task, candidate: Candidate) -> str:
    return entry_key(digest([task.asset]), candidate, task.request)


def _perform(index: int, task: Task) -> tuple[int, list[Attempt]]:
    with threadpool_limits(1):
        return index, roll(task.asset, task.candidates, task.request)

"""Run the rolling driver for many candidates in parallel, through the store."""

import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import groupby
from typing import Any

from threadpoolctl import threadpool_limits

from .._config.settings import Settings
from .._errors import InputError
from .._registry import installed, registry, resolve
from .._rolling.candidate import Candidate
from .._rolling.forecasts import Failure, Forecasts
from .._spec import faults
from .._spec.io import Backend
from .local import THIS_MACHINE, is_isolating
from .progress import progress_bar
from .store import Store, entry_key
from .tasks import Attempts, Task, perform
from .versions import Versions, classes_of


class Executor:
    def __init__(self, settings: Settings) -> None:
        # A debugger needs the code to run, and the terminal to itself.
        folder = None if settings["debug"] else settings.folder("store")
        self.settings, self.store = settings, Store(folder) if folder else None
        self._shows_progress = bool(settings["progress"]) and not settings["debug"]
        self._versions = Versions()
        self._backend, self._n_jobs = _chosen_backend(settings)
        self._is_small: bool | None = None
        if settings["scheduler"] is not None and not isinstance(self._backend, Backend):
            choices = " or ".join(f"backend={name}" for name in installed("backend"))
            raise InputError(
                f"scheduler is for {choices or 'a cluster'}. Add that, or set scheduler=null."
            )

    def run(
        self, tasks: Sequence[Task], title: str | None
    ) -> Iterator[tuple[Task, Candidate, Forecasts | Failure]]:
        """Give each candidate's attempt, in an order that depends on the tasks alone.

        A progress bar is shown under the `title`, if there is one.
        """
        # Assets stay together, so that each is done with early. Long tasks first leave no tail.
        by_asset = groupby(tasks, key=lambda task: task.asset.name)
        tasks = [t for _, group in by_asset for t in sorted(group, key=lambda task: -task.size)]
        missing = [replace(task, candidates=self._missing(task)) for task in tasks]
        total = sum(len(task.candidates) for task in tasks)
        with (
            threadpool_limits(1),
            progress_bar(title if self._shows_progress else None, total) as advance,
            closing(self._compute([t for t in missing if t.candidates], advance)) as computed,
        ):
            for task, part in zip(tasks, missing, strict=True):
                attempts = next(computed) if part.candidates else []
                fresh = dict(zip(part.candidates, attempts, strict=True))
                for candidate in task.candidates:
                    attempt = fresh.get(candidate) or self._stored(task, candidate)
                    if isinstance(attempt, Failure) and attempt.fault is not None:
                        faults.record(attempt.fault)
                    yield task, candidate, attempt
                    if candidate not in fresh:
                        advance()
            # Closed before its end, joblib would stop the workers.
            next(computed, None)

    def _missing(self, task: Task) -> list[Candidate]:
        store, versions = self.store, self._versions
        return [
            c for c in task.candidates if not (store and store.has(self._key(task, c), versions))
        ]

    def _stored(self, task: Task, candidate: Candidate) -> Forecasts | Failure:
        assert self.store is not None
        if found := self.store.get(self._key(task, candidate), self._versions):
            return found
        # It has been deleted or damaged since the job began.
        [[attempt]] = self._compute([replace(task, candidates=[candidate])], lambda: None)
        return attempt

    def _compute(self, tasks: Sequence[Task], advance: Callable[[], None]) -> Generator[Attempts]:
        def save(task: Task, attempts: Attempts) -> None:
            for candidate, attempt in zip(task.candidates, attempts, strict=True):
                if self.store and isinstance(attempt, Forecasts):
                    self.store.put(self._key(task, candidate), attempt, self._versions.looked_up())
                advance()

        if not tasks:
            return
        if self.store:
            self.store.computed += sum(len(task.candidates) for task in tasks)
        if self._stays_here(tasks):
            for task in tasks:
                save(task, attempts := perform(task))
                yield attempts
            return
        from . import parallel, workers

        if isinstance(self._backend, Backend):
            from . import remote

            methods = classes_of(c for task in tasks for c in task.candidates)
            with remote.connected(self._backend, self.settings["scheduler"], methods) as dispatcher:
                yield from dispatcher.in_order(tasks, save)
        elif self._backend is not None:
            yield from parallel.Dispatcher(self._backend, self._n_jobs).in_order(tasks, save)
        else:
            local = parallel.LocalDispatcher(workers.allowed(self._n_jobs), self._versions)
            yield from local.in_order(tasks, save)

    def _stays_here(self, tasks: Sequence[Task]) -> bool:
        """Say whether to compute in this process, as Python does for n_jobs=1 or a fit or two."""
        if self.settings["debug"] or isinstance(self._backend, Backend):
            return self.settings["debug"]
        if self._backend is not None:
            return self._backend.effective_n_jobs(self._n_jobs) == 1
        if self._is_small is None:
            is_unset = (
                "n_jobs" not in self.settings.given and self._n_jobs == self.settings["n_jobs"]
            )
            self._is_small = len(tasks) <= 2 and is_unset
        if not is_isolating.get() and (self._n_jobs == 1 or self._is_small):
            return True
        from .workers import allowed

        return allowed(self._n_jobs) == 0

    def _key(self, task: Task, candidate: Candidate) -> str:
        return entry_key(task.asset, candidate, task.request, self._versions)


def _chosen_backend(settings: Settings) -> tuple[Any, int]:
    """Give a cluster's plugin, a back end of joblib or None for this machine, and `n_jobs`."""
    name, n_jobs = settings["backend"], settings["n_jobs"]
    if name == THIS_MACHINE and (is_isolating.get() or "joblib" not in sys.modules):
        return None, n_jobs
    from joblib.parallel import BACKENDS, get_active_backend

    backend = None
    active, configured_jobs = get_active_backend()
    # In a worker of joblib's, the active back end is not the user's choice.
    if not active.nesting_level:
        if configured_jobs is not None and "n_jobs" not in settings.given:
            n_jobs = configured_jobs
        if "backend" not in settings.given:
            backend = active
            name = next((key for key, cls in BACKENDS.items() if cls is type(active)), "")
    if name == THIS_MACHINE:
        return None, n_jobs
    if name in installed("backend"):
        return resolve("backend", name), n_jobs
    if backend is None and name not in BACKENDS:
        raise registry().missing("backend", name, [*BACKENDS, *installed("backend")])
    return backend or BACKENDS[name](nesting_level=0), n_jobs

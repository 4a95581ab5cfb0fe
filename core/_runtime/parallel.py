"""Perform tasks through `joblib.Parallel`, on any back end, and find the culprit of a crash."""

import re
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import cloudpickle
from joblib import Parallel, ParallelBackendBase, delayed

from .._rolling.forecasts import Failure
from .._spec.lookups import lookups
from . import workers
from .tasks import Attempts, Reply, Task, perform, perform_pickled
from .versions import Versions

Save = Callable[[Task, Attempts], None]

# Results that may wait for a busy parent before the workers are made to wait instead.
MOST_HELD = 500
# A worker takes about a second to start, which is some 3,000 refits. A job that looks smaller
# gets more workers only once it has proved slow.
_LARGE = 3000
_PATIENCE_SECONDS = 3.0


@dataclass
class Dispatcher:
    backend: ParallelBackendBase
    n_jobs: int
    dumps: Callable[[Task], bytes] = cloudpickle.dumps
    serve: Callable[[bytes], Reply] = perform_pickled
    """What a worker does with the pickled task."""

    def in_order(self, tasks: Sequence[Task], save: Save) -> Generator[Attempts]:
        """Save each result as it finishes, and give them in the order of the tasks."""
        unfinished, held, due = dict(enumerate(tasks)), {}, 0

        def admitted(waiting: dict[int, Task], reach: int) -> Iterator[tuple[int, Task]]:
            """End a batch that runs too far ahead, since joblib holds any number of results."""
            for index, task in waiting.items():
                if index >= due + reach or self._is_understaffed():
                    return
                yield index, task

        while unfinished:
            reach = 4 * self._staff(list(unfinished.values()))
            # A back end with no generator gives nothing to save until its batch ends.
            if self.backend.supports_return_generator:
                reach = max(reach, MOST_HELD // max(len(task.candidates) for task in tasks))
            with closing(self._surviving(admitted(dict(unfinished), reach))) as results:
                for index, attempts in results:
                    save(unfinished.pop(index), attempts)
                    held[index] = attempts
                    while due in held:
                        yield held.pop(due)
                        due += 1

    def _staff(self, tasks: Sequence[Task]) -> int:
        """Give the number of workers for a batch of these tasks."""
        return self.backend.effective_n_jobs(self.n_jobs)

    def _is_understaffed(self) -> bool:
        return False

    def _surviving(self, batch: Iterable[tuple[int, Task]]) -> Generator[tuple[int, Attempts]]:
        """Perform a batch. After a crash, run alone each task that may have been running."""
        sent: dict[int, Task] = {}
        try:
            yield from self._performed(batch, sent)
        except BrokenExecutor:
            for index in list(sent)[: self.backend.effective_n_jobs(self.n_jobs)]:
                yield index, self._alone(sent[index])

    def _alone(self, task: Task) -> Attempts:
        try:
            [(_, attempts)] = self._performed([(0, task)], {})
        except BrokenExecutor as error:
            if len(task.candidates) == 1:
                return [Failure(f"it ended its worker process{_manner(error)}")]
            return [attempt for part in task.one_by_one() for attempt in self._alone(part)]
        return attempts

    def _performed(
        self, batch: Iterable[tuple[int, Task]], sent: dict[int, Task]
    ) -> Generator[tuple[int, Attempts]]:
        """Call joblib once. `sent` holds the tasks that it has taken and not answered."""

        def calls() -> Iterator[Any]:
            for index, task in batch:
                sent[index] = task
                try:
                    payload: bytes | Failure = self.dumps(task)
                except Exception as error:
                    payload = Failure.of(error)
                yield delayed(_numbered)(index, self.serve, payload)

        streams = self.backend.supports_return_generator
        return_as = "generator_unordered" if streams else "list"
        replies = Parallel(self.n_jobs, self.backend, return_as, batch_size=1)(calls())
        try:
            for index, reply in replies:
                yield index, _accepted(sent.pop(index), reply)
        finally:
            if streams:
                # joblib warns of the work that it drops after Ctrl-C or a full disk.
                with warnings.catch_warnings(action="ignore"):
                    replies.close()


class LocalDispatcher(Dispatcher):
    """A dispatcher for this machine, which starts no more workers than the job can use."""

    def __init__(self, most: int, versions: Versions) -> None:
        super().__init__(workers.of_this_thread(), most)
        self._versions, self._useful = versions, 1
        self._slow_at = time.monotonic() + _PATIENCE_SECONDS

    def in_order(self, tasks: Sequence[Task], save: Save) -> Generator[Attempts]:
        candidates = {candidate for task in tasks for candidate in task.candidates}
        self.backend.expect(self._versions.loaded_by(candidates))
        yield from super().in_order(tasks, save)
        # They may have looked up further plugins meanwhile.
        self.backend.expect(self._versions.loaded_by(candidates))

    def _staff(self, tasks: Sequence[Task]) -> int:
        # A forecast from one origin is about an eighth of a task.
        units = sum(1 if task.request.days > 1 else 1 / 8 for task in tasks)
        wanted = self._useful = max(1, min(self.n_jobs, int(units)))
        if time.monotonic() < self._slow_at:
            wanted = min(wanted, 2 + int(sum(task.size for task in tasks) // _LARGE))
        self.backend.resize(wanted, self.n_jobs)
        return self.backend.size

    def _is_understaffed(self) -> bool:
        return self.backend.size < self._useful and time.monotonic() > self._slow_at


def _numbered(
    index: int, serve: Callable[[bytes], Reply], payload: bytes | Failure
) -> tuple[int, Reply]:
    return index, payload if isinstance(payload, Failure) else serve(payload)


def _accepted(task: Task, reply: Reply) -> Attempts:
    if isinstance(reply, Failure):
        warnings.warn(f"Computed in the main process: {reply.cause}", stacklevel=1)
        return perform(task)
    attempts, looked_up = reply
    lookups.update(looked_up)
    return attempts


def _manner(error: BaseException) -> str:
    match = re.search(r"\{(\w+)\((-?\d+)\)\}", str(error))
    if match is None:
        return ""
    if match[1] == "EXIT":
        return f" with exit status {match[2]}"
    return " with SIGKILL (out of memory?)" if match[1] == "SIGKILL" else f" with {match[1]}"

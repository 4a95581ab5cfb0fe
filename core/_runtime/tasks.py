"""The unit of work, and its performance in whichever process gets it."""

import pickle
from collections import defaultdict
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any

from .._rolling.candidate import METHOD_KEYS, Candidate, fit_key
from .._rolling.forecasts import Failure, Forecasts, Request
from .._spec import services
from .._spec.data import Asset, head
from .._spec.dependence import modelled_series
from .._spec.lookups import Lookup, lookups

Attempts = list[Forecasts | Failure]
Reply = tuple[Attempts, set[Lookup]] | Failure
"""What a worker computed and looked up, or else why the task could not be handed to it."""

_COLD_START = 20


@dataclass(frozen=True)
class Task:
    """The forecasts of a whole period. It is never split, so results cannot depend on `n_jobs`."""

    asset: Asset
    candidates: Sequence[Candidate]
    request: Request

    @property
    def size(self) -> float:
        """Give a rough cost, in refits on 1,000 days."""
        first, request = self.candidates[0], self.request
        refits = _COLD_START + request.days / (first.refit or request.days)
        series = len(modelled_series(self.asset, first.dependence))
        return (
            refits * (first.window or request.start) / 1000 * max(1, len(first.components)) * series
        )

    def __reduce__(self) -> tuple[Any, ...]:
        # joblib pickles in a thread, while this one may fill a cached property of the originals.
        copies = [
            replace(candidate, **{key: copy(getattr(candidate, key)) for key in METHOD_KEYS})
            for candidate in self.candidates
        ]
        found = {kind: services.service_if_installed(kind) for kind in services.SERVICES}
        return _arrived, (self.asset, copies, self.request, found)

    def one_by_one(self) -> list["Task"]:
        return [replace(self, candidates=[candidate]) for candidate in self.candidates]


def _arrived(asset: Asset, candidates: list[Candidate], request: Request, found: Any) -> Task:
    services.found.update(found)
    return Task(asset, candidates, request)


def tasks_for(asset: Asset, candidates: Iterable[Candidate], request: Request) -> list[Task]:
    """Make one task for each group of candidates that share their fits."""
    sharing = defaultdict(list)
    for candidate in candidates:
        sharing[fit_key(candidate)].append(candidate)
    # What lies after the period is not even sent.
    visible = head(asset, request.stop + request.horizon - 1)
    return [Task(visible, group, request) for group in sharing.values()]


def perform(task: Task) -> Attempts:
    from .._rolling.driver import roll

    return roll(task.asset, task.candidates, task.request)


def perform_pickled(payload: bytes) -> Reply:
    """Unpickle and perform a task. The back end itself would take a failed import for a crash."""
    try:
        task = pickle.loads(payload)
    except Exception as error:
        return Failure.of(error)
    try:
        return perform(task), set(lookups)
    except KeyboardInterrupt as error:
        # Raised by a plugin: a real Ctrl-C ends the parent, which then reads no reply.
        return [Failure.of(error)] * len(task.candidates), set()

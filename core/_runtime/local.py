"""What the command line asks of this machine's workers. It loads joblib only when it must."""

import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import Any

THIS_MACHINE = "loky"
is_isolating = ContextVar("is_isolating", default=False)


@contextmanager
def isolating() -> Iterator[None]:
    """Forecast in a worker even for n_jobs=1, so that no candidate can end the program."""
    token = is_isolating.set(True)
    try:
        yield
    finally:
        is_isolating.reset(token)
        if not is_isolating.get() and (workers := sys.modules.get(f"{__package__}.workers")):
            workers.of_this_thread().stop_if_unused()


def start_early(settings: Mapping[str, Any], workers: int) -> None:
    """Let workers do their imports while the command line does its own and reads the data."""
    is_here = settings.get("backend", THIS_MACHINE) == THIS_MACHINE and not settings.get("debug")
    if is_here and is_isolating.get() and isinstance(n_jobs := settings.get("n_jobs", -1), int):
        from .workers import allowed, of_this_thread

        if most := allowed(n_jobs):
            with suppress(OSError):
                of_this_thread().warm_up(min(workers, most))

"""The joblib back end for this machine.

joblib's own `loky` back end computes in the calling process for n_jobs=1, where a crash is fatal,
and has one pool for a whole program, where a crash would end the work of every thread.

Only this module uses the copy of loky inside joblib, so pyproject.toml bounds joblib's version. The
package loky will not do in its place. The two copies take over each other's start method, after
which a user's own `joblib.Parallel` prints tracebacks and loses track of its temporary files.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from typing import Any

from joblib import ParallelBackendBase, cpu_count
from joblib.externals import loky
from joblib.externals.loky.backend import resource_tracker as loky_tracker

from .._spec.services import service_if_installed
from . import inside

_IDLE_SECONDS = 300


class Workers(ParallelBackendBase):
    """Processes with one thread each, which are kept for the next job."""

    supports_retrieve_callback = True

    def __init__(self) -> None:
        super().__init__(nesting_level=0)
        self.size = 0
        self._pool: Any = None
        self._loaded: dict[str, Any] = {}
        self._used = False

    def expect(self, code: Mapping[str, str]) -> None:
        """Keep the running processes only if they would compute what this one would."""
        variables = {k: v for k, v in os.environ.items() if k.startswith(("TAILSWEEP_", "NUMBA_"))}
        needed = {**code, "path": list(sys.path), "environment": variables}
        if any(self._loaded.get(key, now) != now for key, now in needed.items()):
            self.abort_everything()
            self._loaded.clear()
        self._loaded |= needed

    def resize(self, least: int, most: int) -> None:
        if not least <= self.size <= most:
            self.abort_everything()
            self.size = least

    def warm_up(self, count: int) -> None:
        if not self._used:
            self.expect({})
            self.resize(count, count)
            self.start_call()
            for _ in range(count):
                self._pool.submit(inside.warm_up, service_if_installed("engine"))

    def stop_if_unused(self) -> None:
        """Stop processes that were started in vain, which Python would wait for at its exit."""
        if not self._used:
            self.abort_everything()

    def effective_n_jobs(self, n_jobs: int) -> int:
        # At 1, joblib would not use the back end.
        return max(2, self.size)

    def start_call(self) -> None:
        if self._pool is None:
            with _deaf_to_interrupts():
                self._pool = loky.ProcessPoolExecutor(
                    max_workers=self.size,
                    timeout=_IDLE_SECONDS,
                    initializer=inside.prepare,
                    initargs=(os.getpid(),),
                    env=dict.fromkeys(self.MAX_NUM_THREADS_VARS, "1"),
                )
                # The first call starts the processes.
                self._pool.submit(os.getpid)

    def submit(self, func: Callable[[], Any], callback: Callable[[Any], None]) -> Future[Any]:
        self._used = True
        try:
            future = self._pool.submit(func)
        except Exception as error:
            # The pool has just broken or been stopped, and this may be one of its own threads.
            future = Future()
            future.set_exception(error)
        future.add_done_callback(callback)
        return future

    def retrieve_result_callback(self, future: Future[Any]) -> Any:
        return future.result()

    def abort_everything(self, ensure_ready: bool = False) -> None:
        pool, self._pool, self._used = self._pool, None, False
        if pool is not None:
            pool.shutdown(kill_workers=True)


_thread = threading.local()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: vars(_thread).clear())


def of_this_thread() -> Workers:
    if not hasattr(_thread, "workers"):
        _thread.workers = Workers()
    return _thread.workers


def allowed(n_jobs: int) -> int:
    """Give the most workers to start, which is 0 where this process may have no children."""
    if multiprocessing.current_process().daemon:
        return 0
    return n_jobs if n_jobs > 0 else max(1, cpu_count() + 1 + n_jobs)


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """Mask Ctrl-C while children start, so that none prints a traceback during its imports."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    # Starting these would lift the mask. After a kill they tidy up, and need not say so.
    sys.warnoptions.append("ignore:resource_tracker")
    with suppress(OSError):
        resource_tracker.ensure_running()
        loky_tracker.ensure_running()
    sys.warnoptions.pop()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)

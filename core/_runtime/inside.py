"""The start and the end of a worker process."""

import atexit
import gc
import os
import signal
import sys
import threading
import time
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .._spec.engine import Engine


def prepare(parent: int) -> None:
    # Ctrl-C reaches the whole process group, and it is for the parent to end its workers.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    end_with(parent)
    collect_garbage_seldom()
    # The parent waits for this process to end, and taking compiled code apart is slow.
    atexit.register(_leave)


def collect_garbage_seldom() -> None:
    """Keep Python from searching the many lasting objects of imports again and again."""
    gc.set_threshold(10_000)


@cache
def end_with(parent: int) -> None:
    """End this process when its parent ends, since a parent that is killed cannot do so."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os._exit(1)

    # Windows keeps no such tie, and may put a launcher between the two.
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()


def _leave() -> None:
    try:
        sys.stdout.flush()
        sys.stderr.flush()
    finally:
        os._exit(0)


def warm_up(engine: "Engine | None") -> None:
    from .._rolling import driver  # noqa: F401

    if engine is not None:
        # This loads the compiler. The function itself is never called, and so never compiled.
        engine.compile(_leave)

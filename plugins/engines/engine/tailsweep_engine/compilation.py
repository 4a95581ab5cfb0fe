"""The decorators that compile a function with Numba, and keep its code on disk."""

import atexit
import gc
import os
import sys
import tempfile
from collections.abc import Callable
from contextlib import ExitStack, suppress
from functools import cache
from multiprocessing import parent_process
from pathlib import Path
from typing import Any, TypeVar

import numba.extending

from .cache import DiskCache
from .elementary import vector_exp, vector_log
from .numba_internals import INTERPRETED, NOT_FOR_PYTHON, WITHOUT_ALLOCATION, CacheAdapter, compiler

F = TypeVar("F", bound=Callable[..., Any])

NOTICE = "Compiling numerical code. This takes some seconds, and is done only once."
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
}
for _function in (vector_log, vector_exp):
    numba.extending.register_jitable(forceinline=True, **_OPTIONS)(_function)


def compiled(function: F, optimise: bool = True, **options: Any) -> F:
    """Compile the function when it is first called, unless the disk has its code."""
    dispatcher: Any = numba.njit(**_OPTIONS, **options)(function)
    if INTERPRETED:
        return dispatcher
    disk, compile_now = DiskCache(function), dispatcher.compile

    def compile_in_turn(signature: Any) -> Any:
        with compiler(optimise), disk.turn(), ExitStack() as afterwards:
            if gc.isenabled():
                # The compiler makes millions of objects, and searching them costs it a tenth.
                gc.disable()
                afterwards.callback(gc.enable)
            return compile_now(signature)

    dispatcher.compile = compile_in_turn
    CacheAdapter(dispatcher, disk, on_miss=_announce)
    return dispatcher


def compiled_in_place(function: F) -> F:
    """Compile a function that makes no array, which is quicker to compile and to call."""
    return compiled(function, **WITHOUT_ALLOCATION)


def compiled_quickly(function: F) -> F:
    """Compile in place a function whose short loops would gain nothing from being vectorised."""
    return compiled(function, optimise=False, **WITHOUT_ALLOCATION)


def subroutine(function: F) -> F:
    """Mark a part of a function that is compiled in place. Python cannot call it."""
    return numba.njit(**_OPTIONS, **WITHOUT_ALLOCATION, **NOT_FOR_PYTHON)(function)


@cache
def _announce() -> None:
    """Say that code is being compiled, once for a process and its workers together."""
    if os.environ.get("TAILSWEEP_COMPILE_NOTICE") == "0" or sys.stderr is None:
        return
    parent = parent_process()
    with suppress(OSError):
        family = parent.pid if parent else os.getpid()
        marker = Path(tempfile.gettempdir(), f"tailsweep-compiling-{family}")
        try:
            marker.touch(exist_ok=False)
        except FileExistsError:
            return
        atexit.register(marker.unlink, missing_ok=True)
    # A worker shares its terminal with the progress bar, whose line it takes over.
    clear_line = "\r\x1b[K" if parent and sys.stderr.isatty() else ""
    print(clear_line + NOTICE, file=sys.stderr, flush=True)

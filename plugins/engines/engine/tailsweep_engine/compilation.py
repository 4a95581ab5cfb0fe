"""The decorators that compile a function with Numba, and keep its code on disk."""

import gc
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from multiprocessing import parent_process
from typing import Any, TypeVar

import numba.extending

from .cache import DiskCache
from .elementary import vector_exp, vector_log
from .numba_internals import (
    INTERPRETED,
    NOT_FOR_PYTHON,
    WITHOUT_ALLOCATION,
    CacheAdapter,
    compiler,
    give_to_compiled_callers,
)
from .numba_pipeline import LEAN

F = TypeVar("F", bound=Callable[..., Any])

NOTICE = (
    "Compiling numerical code, which is kept in {}. "
    "Each other method adds a moment when it is first used, without this notice."
)
NOT_KEPT = (
    "Compiling numerical code. No cache folder can be written to, so every command will do this. "
    "Set NUMBA_CACHE_DIR to a folder that can."
)
_OPTIONS: dict[str, Any] = {
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "no_cfunc_wrapper": True,
    **LEAN,
}
for _function in (vector_log, vector_exp):
    numba.extending.register_jitable(forceinline=True, **_OPTIONS)(_function)


def compiled(function: F, optimise: bool = True, **options: Any) -> F:
    """Compile the function when it is first called, unless the disk has its code."""
    dispatcher: Any = numba.njit(**_OPTIONS, **options)(function)
    if INTERPRETED:
        return dispatcher
    part = partial(numba.njit(**_OPTIONS, **options, **NOT_FOR_PYTHON), function)
    give_to_compiled_callers(dispatcher, cache(part))
    disk, compile_now = DiskCache(function), dispatcher.compile

    def compile_in_turn(signature: Any) -> Any:
        with compiler(optimise), disk.turn(), _without_collection():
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


@contextmanager
def _without_collection() -> Iterator[None]:
    """The compiler makes millions of objects, and searching them would cost it a seventh."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            if not gc.get_freeze_count():
                # They join the oldest objects, which are seldom searched.
                gc.freeze()
                gc.unfreeze()
            gc.enable()


@cache
def _announce() -> None:
    """Say that code is being compiled, once for each cache and each version of the engine."""
    if os.environ.get("TAILSWEEP_COMPILE_NOTICE") == "0" or sys.stderr is None:
        return
    notice = NOT_KEPT
    if marked := DiskCache(compiled).leave_mark():
        folder, is_new = marked
        if not is_new:
            return
        is_shared = folder.name != "__pycache__"
        notice = NOTICE.format(folder.parent if is_shared else f"{folder} and each plugin's own")
    # A worker shares its terminal with the progress bar, whose line it takes over.
    clear_line = "\r\x1b[K" if parent_process() and sys.stderr.isatty() else ""
    print(clear_line + notice, file=sys.stderr, flush=True)

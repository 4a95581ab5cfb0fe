"""Errors in a plugin's code: the line that they come from, and their tracebacks."""

import os
import re
import sys
import time
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from types import CodeType
from typing import Any

from .._errors import FitError, InputError
from .base import Method
from .fingerprints import package_of
from .services import SERVICES


def describe(error: BaseException) -> str:
    """Describe an error in one line, with the last line of a plugin that it passed through."""
    uncoloured = re.sub(r"\x1b\[\d+m", "", str(error))
    first_paragraph = " ".join(uncoloured.strip().partition("\n\n")[0].split())
    place = _place(error)
    return f"{type(error).__name__}: {first_paragraph}" + (f" ({place})" if place else "")


def _place(error: BaseException) -> str | None:
    # Compiled code has no frames, but Numba's errors carry the place.
    location = getattr(error, "loc", None)
    if os.path.isfile(getattr(location, "filename", "")):
        return f"{location.filename}, line {location.line}"  # type: ignore[union-attr]
    # A service, like core, only passes on the faults of the methods that it runs.
    methods = (cls for cls in _descendants(Method) if getattr(cls, "kind", "") not in SERVICES)
    plugins = {package_of(cls.__module__) for cls in methods} - {"core"}
    for frame, line in reversed(list(traceback.walk_tb(error.__traceback__))):
        is_plugin = package_of(frame.f_globals.get("__name__", "")) in plugins
        # A module that fails while it is imported may have defined no method yet.
        if is_plugin or frame.f_code.co_name == "<module>":
            return f"{file_of(frame.f_code, frame.f_globals)}, line {line}"
    return None


def file_of(code: CodeType, namespace: Mapping[str, Any]) -> str:
    """Name the file of some code, which may have lost that name on its way to a worker."""
    is_lost = code.co_filename == "<dynamic-code>"
    return namespace.get("__file__", code.co_filename) if is_lost else code.co_filename


def _descendants(cls: type) -> Iterator[type]:
    children: list[type] = cls.__subclasses__()
    for child in children:
        yield child
        yield from _descendants(child)


@dataclass
class Faults:
    """The errors in plugins' code that one job has met."""

    debug: bool = False
    """If this is true, the first error is raised as it is, for a debugger."""
    log: Path | None = None
    first: BaseException | None = None
    _seen: set[str] = field(default_factory=set)
    _logged: bool = False

    def add(self, error: BaseException) -> None:
        if self.debug:
            raise error
        self.first = self.first or error
        if (text := traceback_text(error)) in self._seen:
            return
        self._seen.add(text)
        if os.environ.get("HYDRA_FULL_ERROR") == "1":
            print(text, file=sys.stderr)
        if self.log is not None:
            with suppress(OSError), open(self.log, "a", encoding="utf-8") as file:
                print(f"--- {time.strftime('%Y-%m-%d %H:%M:%S')}\n{text}", file=file)
                self._logged = True

    @property
    def pointers(self) -> list[str]:
        """Give the sentence that leads to the tracebacks, if any were kept."""
        return [f"The full traceback is in {self.log}."] if self._logged else []


_current: ContextVar[Faults | None] = ContextVar("faults", default=None)


@contextmanager
def collected(debug: bool, log: Path | None = None) -> Iterator[Faults]:
    """Collect a job's faults. One that ends the job is raised as the cause of a `FitError`."""
    faults = Faults(debug, log)
    token = _current.set(faults)
    try:
        yield faults
    except FitError as error:
        if faults.first is None:
            raise
        raise FitError("\n".join([str(error), *faults.pointers])) from faults.first
    except (InputError, OSError):
        raise
    except Exception as error:
        if _place(error) is None:
            raise
        faults.add(error)
        raise FitError("\n".join([describe(error), *faults.pointers])) from error
    finally:
        _current.reset(token)


def record(error: BaseException) -> str:
    """Keep the traceback of an error that the job survives, and describe it."""
    (_current.get() or Faults()).add(error)
    return describe(error)


class WorkerTraceback(Exception):
    """The traceback of an error in another process, as the cause of its copy in this one."""


@dataclass(frozen=True)
class Portable:
    """An error on its way to another process, where it arrives as its nearest built-in class."""

    error: BaseException

    def __reduce__(self) -> tuple[Any, ...]:
        built_in = next(cls for cls in type(self.error).__mro__ if cls.__module__ == "builtins")
        return _arrived, (built_in, str(self.error), traceback_text(self.error))


def _arrived(built_in: type[BaseException], message: str, text: str) -> BaseException:
    try:
        error = built_in(message)
    except TypeError:
        error = RuntimeError(message)
    error.__cause__ = WorkerTraceback(f"\n{text}")
    return error


def traceback_text(error: BaseException) -> str:
    if isinstance(error.__cause__, WorkerTraceback):
        return str(error.__cause__).lstrip()
    report = traceback.TracebackException.from_exception(error)
    report.stack = traceback.StackSummary.from_list(
        traceback.FrameSummary(file_of(frame.f_code, frame.f_globals), line, frame.f_code.co_name)
        for frame, line in traceback.walk_tb(error.__traceback__)
    )
    return "".join(report.format())

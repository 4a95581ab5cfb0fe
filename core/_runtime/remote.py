"""Perform tasks on a cluster, whose workers may have other code and share no disk."""

import io
import multiprocessing
import os
import pickle
import socket
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from functools import partial
from typing import Any

import cloudpickle

from .._registry import installed, registry
from .._rolling.forecasts import Failure
from .._spec.base import Method
from .._spec.io import Backend
from .._spec.lookups import lookups
from .parallel import Dispatcher, LocalDispatcher
from .tasks import Reply, Task
from .versions import FORECASTING_KINDS, Versions, classes_of, core_source, looked_up_classes

Sources = Mapping[str, str]
"""The hash of each installed method's source, by its title, and of tailsweep's own."""
_CORE = "package 'tailsweep'"


@contextmanager
def connected(
    cluster: Backend, scheduler: str | None, methods: Iterable[type[Method]]
) -> Iterator[Dispatcher]:
    sources, titles = _sources(), _titles(methods)

    # Local, so that it travels whole, even to a worker that has no tailsweep.
    def check() -> str | None:
        try:
            from core._runtime.remote import lacking
        except ImportError as error:
            return f"cannot import tailsweep ({error})"
        return lacking(sources, titles)

    with cluster.connect(scheduler, check) as backend:
        yield Dispatcher(backend, -1, _dumps_by_name, partial(_serve, sources))


def lacking(sources: Sources, titles: Iterable[str]) -> str | None:
    """Say how this machine's installation falls short of the one that sends the work."""
    here, found = _sources(), []
    for title in [_CORE, *titles]:
        if title not in here:
            found.append(f"lacks the {title}")
        elif here[title] != sources.get(title):
            found.append(f"has another version of the {title}")
    return " and ".join(found) or None


def _sources() -> Sources:
    versions = Versions()
    methods: list[Any] = [
        method for kind in FORECASTING_KINDS for method in installed(kind).values()
    ]
    return {_CORE: core_source()} | {_title(m): versions.source(m) for m in methods}


def _title(method: type[Method]) -> str:
    return f"{method.kind} plugin '{method.name}'"


def _titles(methods: Iterable[type[Method]]) -> list[str]:
    return sorted(_title(m) for m in methods if m.kind in FORECASTING_KINDS and _is_installed(m))


def _serve(sources: Sources, payload: bytes) -> Reply:
    """Perform a task in a child of the cluster's worker, so that a crash spares the cluster."""
    count, pickled = pickle.loads(payload)

    def refusal(cause: str) -> Reply:
        where = f"the worker on {socket.gethostname()} (process {os.getpid()})"
        return [Failure(f"{where} {cause}")] * count, set()

    try:
        task = pickle.loads(pickled)
    except Exception as error:
        return refusal(f"cannot load it: {Failure.of(error).cause}")
    # A daemon may have no children lest they outlive it, and ours end with their parent.
    multiprocessing.current_process().daemon = False
    [attempts] = LocalDispatcher(1, Versions()).in_order([task], save=lambda task, attempts: None)
    # Only now is it known what the methods look up as they forecast.
    if lack := lacking(sources, _titles(classes_of(task.candidates) | looked_up_classes())):
        return refusal(lack)
    return attempts, set(lookups)


class _ByName(cloudpickle.Pickler):
    """A pickler that sends methods by name, since a bundled plugin's module has another name."""

    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, Method) and _is_installed(type(obj)):
            options = {field.name: getattr(obj, field.name) for field in fields(obj) if field.init}
            return _method, (obj.kind, obj.name, options)
        return super().reducer_override(obj)


def _dumps_by_name(task: Task) -> bytes:
    buffer = io.BytesIO()
    _ByName(buffer).dump(task)
    return pickle.dumps((len(task.candidates), buffer.getvalue()))


def _method(kind: str, name: str, options: dict[str, Any]) -> Method:
    return registry().entry(kind, name).method(**options)


def _is_installed(method: type[Method]) -> bool:
    return installed(method.kind).get(method.name) is method

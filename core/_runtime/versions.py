"""Which code a candidate's forecasts depend on."""

import sys
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import fields
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any
from uuid import uuid4

from .._registry import installed, registry
from .._rolling.candidate import METHOD_KEYS, Candidate
from .._spec.base import Method
from .._spec.fingerprints import fingerprint, package_files, package_of
from .._spec.lookups import EVERY, Lookup, lookups
from .._spec.requirements import declared_libraries
from .._spec.services import SERVICES, service_if_installed

FORECASTING_KINDS = (*METHOD_KEYS, *SERVICES)


class Versions:
    """The versions of methods. Each job has its own, since a plugin may be reloaded between two."""

    def __init__(self) -> None:
        self.source, self.library = cache(_source), cache(_library)
        self.of, self.of_lookup = cache(self._of), cache(self._of_lookup)

    def looked_up(self) -> list[tuple[str, str, str]]:
        """Give the kind, the name and the version of each method that plugins have looked up."""
        return [(*lookup, self.of_lookup(lookup)) for lookup in _forecasting_lookups()]

    def loaded_by(self, candidates: Iterable[Candidate]) -> dict[str, str]:
        """Give the version of each class that a worker may import for these candidates."""
        methods = classes_of(candidates) | looked_up_classes()
        return {f"{m.__module__}.{m.__qualname__}": self.of(m) for m in methods}

    def _of_lookup(self, lookup: Lookup) -> str:
        return " ".join(map(self.of, _answers(lookup)))

    def _of(self, method: type[Method]) -> str:
        entry = registry().entries(method.kind).get(method.name)
        libraries = declared_libraries(entry.plugin, entry.package) if entry else []
        declared = [entry.version, *map(self.library, libraries)] if entry else []
        return " ".join([method.__qualname__, *declared, self.source(method)])


def classes_of(candidates: Iterable[Candidate]) -> set[type[Method]]:
    """Give the classes of the candidates' methods, of methods in their options, and of services."""
    methods = [method for candidate in candidates for method in candidate.methods()]
    return set(_classes_in([*methods, *map(service_if_installed, SERVICES)]))


def looked_up_classes() -> set[type[Method]]:
    return {method for lookup in _forecasting_lookups() for method in _answers(lookup)}


@cache
def core_source() -> str:
    core = Path(__file__).parents[1]
    files = (file for file in core.rglob("*.py") if file.parent.name not in ("_cli", "_jobs"))
    return _hash(files, Method)


def _classes_in(value: Any) -> Iterator[type[Method]]:
    if isinstance(value, Method):
        yield type(value)
        value = [getattr(value, field.name) for field in fields(value)]
    items = list(value.values()) if isinstance(value, Mapping) else value
    for item in items if isinstance(items, list | tuple) else ():
        yield from _classes_in(item)


def _forecasting_lookups() -> list[Lookup]:
    return [lookup for lookup in sorted(lookups) if lookup[0] in FORECASTING_KINDS]


def _answers(lookup: Lookup) -> list[type[Method]]:
    kind, wanted = lookup
    return [method for name, method in installed(kind).items() if wanted in (name, EVERY)]


def _library(name: str) -> str:
    try:
        return f"{name}=={version(name)}"
    except PackageNotFoundError:
        return name


def _source(method: type[Method]) -> str:
    """Hash the packages of a method and its bases, which change while their versions stay."""
    bases = (cls.__module__ for cls in method.__mro__ if issubclass(cls, Method))
    modules = [sys.modules.get(name) for name in bases if package_of(name) != "core"]
    files = [Path(getattr(module, "__file__", None) or "") for module in modules]
    is_installed = installed(method.kind).get(method.name) is method
    if (files and not files[0].is_file()) or (
        "<locals>" in method.__qualname__ and not is_installed
    ):
        return _token(method)
    return _hash({found for f in files if f.is_file() for found in package_files(f)}, method)


def _hash(files: Iterable[Path], loaded: type) -> str:
    digest, changed = fingerprint(files)
    # What is in memory may be older than a changed file, so its results are of no use to others.
    return digest + _token(loaded) if changed else digest


@cache
def _token(cls: type) -> str:
    """Stand for a class as it is in memory, where no file tells what it was last time."""
    return uuid4().hex

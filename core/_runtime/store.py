"""Finished forecasts, kept so that an interrupted or widened job computes only what is new."""

import hashlib
import json
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._rolling.candidate import Candidate
from .._rolling.forecasts import Forecasts, Request
from .._spec.data import Asset, contents
from .files import replacing
from .versions import Versions, classes_of, core_source

ENTRY_FORMAT = 2
_LIBRARIES = ("numpy", "scipy")
_ABANDONED_SECONDS = 600


def entry_key(asset: Asset, candidate: Candidate, request: Request, versions: Versions) -> str:
    """Hash all that the forecasts depend on, apart from lookups, which the entry itself holds."""
    methods = sorted(map(versions.of, classes_of([candidate])))
    code = [core_source(), *map(versions.library, _LIBRARIES), *methods]
    hashed = hashlib.sha256(json.dumps([ENTRY_FORMAT, asdict(request), code]).encode())
    for part in _inputs(asset, candidate):
        if isinstance(part, np.ndarray):
            hashed.update(f"{part.dtype}{part.shape}".encode())
            hashed.update(part.tobytes())
        else:
            hashed.update(repr(part).encode())
    return hashed.hexdigest()[:40]


def _inputs(asset: Asset, candidate: Candidate) -> Iterator[Any]:
    """Give its settings and all that it reads. Columns that were read for others must not count."""
    yield from (candidate.key, *contents(asset, candidate.columns, candidate.model))
    for component in candidate.components:
        yield from _inputs(asset, component)


def store_folder(named: Path | None, out: Path | None) -> Path | None:
    """Make ready the store that the user named, or else that of a result folder which is locked."""
    try:
        if named is not None:
            named.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot use store={named}: {error.strerror}.") from None
    with suppress(OSError):
        # Killed jobs may have left files half written.
        for scratch in out.glob("store/.*.npz.*.part") if out else ():
            if time.time() - scratch.stat().st_mtime > _ABANDONED_SECONDS:
                scratch.unlink()
    return named or (out and out / "store")


class Store:
    """One NumPy archive for each candidate and period. Its checksums reveal damage.

    An entry appears whole or not at all, so jobs may share a store without a lock.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.reused = self.computed = 0

    def has(self, key: str, versions: Versions) -> bool:
        return self._read(key, versions, whole=False) is not None

    def get(self, key: str, versions: Versions) -> Forecasts | None:
        if (found := self._read(key, versions, whole=True)) is None:
            return None
        self.reused += 1
        return Forecasts(**found)

    def _read(self, key: str, versions: Versions, whole: bool) -> dict[str, Any] | None:
        try:
            with open(self.folder / f"{key}.npz", "rb") as file, np.load(file) as archive:
                # NumPy stops at the end of an array, which a damaged header may put too early.
                if archive.zip.testzip() is not None:
                    return None
                text = json.loads(archive["text"].tobytes())
                then = {(kind, name): version for kind, name, version in text["looked_up"]}
                if text["key"] != key or then != {k: versions.of_lookup(k) for k in then}:
                    return None
                found = text["fields"]
                for name in archive.files if whole else ():
                    field, is_column, column = name.partition("/")
                    if is_column:
                        found[field][column] = archive[name]
                    elif field != "text":
                        found[field] = archive[name]
                return found
        except Exception:
            # Missing or damaged in any way: it is computed again.
            return None

    def put(self, key: str, forecasts: Forecasts, looked_up: Sequence[Sequence[str]]) -> None:
        """Save an entry. A field may be an array, a mapping of arrays, or what JSON can hold."""
        arrays: dict[str, Any] = {}
        plain: dict[str, Any] = {}
        for field in fields(forecasts):
            value = getattr(forecasts, field.name)
            if isinstance(value, np.ndarray):
                arrays[field.name] = value
            elif isinstance(value, dict):
                plain[field.name] = {}
                arrays |= {f"{field.name}/{column}": values for column, values in value.items()}
            else:
                plain[field.name] = value
        text = {"format": ENTRY_FORMAT, "key": key, "looked_up": looked_up, "fields": plain}
        arrays["text"] = np.frombuffer(json.dumps(text).encode(), dtype=np.uint8)
        path = self.folder / f"{key}.npz"
        try:
            self.folder.mkdir(exist_ok=True)
            with replacing(path) as scratch, open(scratch, "wb") as file:
                np.savez(file, **arrays)
        except OSError as error:
            # Windows replaces no file that another job is reading.
            if isinstance(error, PermissionError) and path.exists():
                return
            raise OSError(error.errno, error.strerror or str(error), str(self.folder)) from None

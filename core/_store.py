"""Finished forecasts, kept so that an interrupted or widened job computes only what is new."""

import hashlib
import json
import sys
from dataclasses import asdict
from functools import cache
from pathlib import Path

import numpy as np

from ._candidate import Candidate
from ._errors import InputError
from ._files import replacing
from ._protocols.base import Method
from ._registry import registry
from ._rolling.forecasts import Forecasts, Request

ENTRY_FORMAT = 1
_ARRAYS = ("var", "es", "sigma", "pit", "var_error")


def entry_key(data_hash: str, candidate: Candidate, request: Request) -> str:
    code = sorted({_core_version(), *(_version(type(m)) for m in candidate.methods())})
    facts = [ENTRY_FORMAT, data_hash, candidate.key, asdict(request), code]
    return hashlib.sha256(json.dumps(facts).encode()).hexdigest()[:40]


class Store:
    """One NumPy archive for each candidate and period. Its checksums reveal damage."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.reused = 0

    @classmethod
    def at(cls, folder: Path) -> "Store":
        """In a folder that the user named."""
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"Cannot use store={folder}: {error.strerror}.") from None
        return cls(folder)

    def get(self, key: str) -> Forecasts | None:
        try:
            with open(self.folder / f"{key}.npz", "rb") as file, np.load(file) as archive:
                text = json.loads(archive["text"].tobytes())
                if text["key"] != key:
                    return None
                var, es, sigma, pit, var_error = (archive[name] for name in _ARRAYS)
                parameters = dict(zip(text["parameters"], archive["parameters"], strict=True))
        except Exception:
            # Missing or damaged in any way: it is computed again.
            return None
        self.reused += 1
        return Forecasts(var, es, sigma, pit, var_error, text["status"], text["notes"], parameters)

    def put(self, key: str, forecasts: Forecasts) -> None:
        text = {
            "format": ENTRY_FORMAT,
            "key": key,
            "status": forecasts.status,
            "notes": forecasts.notes,
            "parameters": list(forecasts.parameters),
        }
        arrays = {name: getattr(forecasts, name) for name in _ARRAYS}
        arrays["parameters"] = np.array(list(forecasts.parameters.values()))
        arrays["text"] = np.frombuffer(json.dumps(text).encode(), dtype=np.uint8)
        self.folder.mkdir(exist_ok=True)
        with replacing(self.folder / f"{key}.npz") as scratch, open(scratch, "wb") as file:
            np.savez(file, **arrays)


@cache
def _core_version() -> str:
    return _source_hash(Path(__file__).with_name("__init__.py"))


@cache
def _version(method: type[Method]) -> str:
    """The source counts too, since a plugin under development changes while its version stays."""
    entry = registry().entries(method.kind).get(method.name)
    file = getattr(sys.modules.get(method.__module__), "__file__", None)
    source = _source_hash(Path(file)) if file else str(id(method))
    return f"{method.name} {entry.version if entry else ''} {source}"


@cache
def _source_hash(file: Path) -> str:
    in_package = file.with_name("__init__.py").exists()
    files = sorted(file.parent.rglob("*.py")) if in_package else [file]
    return hashlib.sha256(b"".join(f.read_bytes() for f in files if f.is_file())).hexdigest()

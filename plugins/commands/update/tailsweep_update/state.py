"""All that one update leaves for the next, and how it reaches the disk whole.

ledger_state.npz holds the ledger too, and replacing that one file is the commit. ledger.csv is
replaced after it; if the job dies in between, the next one finds the old ledger and finishes.
"""

import hashlib
import io
import json
import os
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from core.plugin import InputError

from .ledger import Ledger
from .series import Series

LEDGER, STATE = "ledger.csv", "ledger_state.npz"
_VERSION = 1


@dataclass
class State:
    ledger: Ledger
    settings: dict[str, Any]
    series: dict[str, Series]
    """As last read: each asset's, or for a portfolio its members'."""
    source: str
    """The fingerprint of the result that the method was last taken from."""
    assets: dict[str, dict[str, Any]] = field(default_factory=dict)
    """What the latest forecast said of each, for the reporters."""
    exposures: dict[str, dict[str, float]] = field(default_factory=dict)
    """What a portfolio held at each `as_of` whose outcome is still to come."""
    unopened: list[str] = field(default_factory=list)
    """The result's assets whose first rows are not in the ledger yet."""
    changes: list[dict[str, str]] = field(default_factory=list)
    """Revisions of the data and changes of method, oldest first."""
    new_hits: int = 0
    """Those that the latest update found at the lowest level."""
    serial: int = 0
    """The number of commits."""


_PLAIN = ("settings", "source", "assets", "exposures", "unopened", "changes", "new_hits", "serial")


def fingerprint(content: bytes) -> str:
    # Version control may have changed the ends of lines.
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def load(folder: Path) -> State | None:
    """Read the state and bring ledger.csv into line with it. Give None if there is no ledger."""
    if not (folder / STATE).exists():
        if (folder / LEDGER).exists():
            raise InputError(
                f"{folder / LEDGER} has lost its {STATE}. Restore that file, or move the ledger "
                "away to start a new one."
            )
        return None
    try:
        with np.load(folder / STATE) as file:
            arrays = dict(file)
        facts, content = json.loads(arrays["facts"].tobytes()), arrays["ledger"].tobytes()
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(
            f"{folder / STATE} cannot be read ({error}). Restore it from a backup, or move it and "
            f"{LEDGER} away to start a new ledger."
        ) from None
    if facts["version"] > _VERSION:
        raise InputError(f"A later tailsweep wrote {folder / STATE}. Upgrade tailsweep.")
    on_disk = _on_disk(folder)
    if on_disk != fingerprint(content):
        if on_disk not in (None, facts["replaces"]):
            raise InputError(
                f"{folder / LEDGER} was edited, or saved by a spreadsheet. Rename it, and update "
                "will write the record again as it was published."
            )
        replace_file(folder / LEDGER, content)
    ends = np.cumsum([rows for rows, _ in facts["series"].values()])[:-1]
    parts = (np.split(arrays[name], ends) for name in ("dates", "returns", "prices"))
    series = {
        name: Series(dates, returns, prices, length)
        for (name, (_, length)), dates, returns, prices in zip(
            facts["series"].items(), *parts, strict=True
        )
    }
    return State(Ledger(content), series=series, **{key: facts[key] for key in _PLAIN})


def commit(folder: Path, state: State) -> None:
    state.serial += 1
    content = state.ledger.content()
    facts = {key: getattr(state, key) for key in _PLAIN}
    facts |= {"version": _VERSION, "replaces": _on_disk(folder)}
    facts["series"] = {name: (len(s.dates), s.length) for name, s in state.series.items()}
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(series, name) for series in state.series.values()])
        for name in ("dates", "returns", "prices")
    }
    for name, text in (("facts", json.dumps(facts).encode()), ("ledger", content)):
        arrays[name] = np.frombuffer(text, np.uint8)
    packed = io.BytesIO()
    np.savez(packed, **arrays)
    replace_file(folder / STATE, packed.getvalue())
    replace_file(folder / LEDGER, content)


def _on_disk(folder: Path) -> str | None:
    return fingerprint((folder / LEDGER).read_bytes()) if (folder / LEDGER).exists() else None


def replace_file(path: Path, content: bytes) -> None:
    aside = path.with_name(f".{path.name}.new")
    try:
        with open(aside, "wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        os.replace(aside, path)
    except PermissionError:
        raise InputError(
            f"Cannot replace {path}. If it is open in a spreadsheet, close it, and update again."
        ) from None
    finally:
        aside.unlink(missing_ok=True)

"""All that one update leaves for the next, and how it reaches the disk whole.

ledger_state.npz holds the ledger and its corrections too, and replacing that one file is the
commit. The two CSV files are replaced after it; if the job dies in between, the next one finishes.
"""

import hashlib
import io
import json
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from core.plugin import InputError

from .files import replace_file
from .ledger import Ledger
from .positions import Held
from .record import Record
from .series import Series

LEDGER, CORRECTIONS, STATE, LATEST = "ledger.csv", "corrections.csv", "ledger_state.npz", "latest"
_VERSION = 2
_SERIES = ("dates", "returns", "prices", "filled")


@dataclass
class State:
    record: Record
    settings: dict[str, Any]
    series: dict[str, Series]
    """Each asset's series as it was last read, or for a portfolio its members'."""
    source: str
    """The fingerprint of the result that the method was last taken from."""
    assets: dict[str, dict[str, Any]] = field(default_factory=dict)
    """What the latest forecast said of each asset, for the reporters."""
    exposures: dict[str, Held] = field(default_factory=dict)
    """The positions that a portfolio's recent rows were published for, by their `as_of`."""
    shown: dict[str, dict[str, Held]] = field(default_factory=dict)
    """The positions behind the last two forecasts as corrected, and their shares of VaR."""
    inputs: dict[str, str] = field(default_factory=dict)
    """A digest of the data behind each asset's last forecast."""
    unopened: list[str] = field(default_factory=list)
    """The result's assets whose first rows are not in the ledger yet."""
    changes: list[dict[str, str]] = field(default_factory=list)
    """Revisions of the data, corrections and changes of method, oldest first."""
    alerts: list[str] = field(default_factory=list)
    """A sentence for each hit at the lowest level that the latest update had to tell of."""
    limit: float | str | None = None
    """The limit on VaR, as the user last gave it."""
    limits: dict[str, list[Any]] = field(default_factory=dict)
    """For each day, whether its limit was on VaR in money, and the size of that limit."""
    home: str = ""
    """Where the folder was at its last update."""
    serial: int = 0
    """The number of commits."""
    recovered: list[str] = field(default_factory=list)
    """Warnings that the state was older than the rest of the folder. They are not saved."""


_PLAIN = (
    *("settings", "source", "assets", "shown", "inputs", "unopened", "changes", "alerts"),
    *("limit", "limits", "home", "serial"),
)


def fingerprint(content: bytes) -> str:
    # Version control may have changed the ends of lines.
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()


def load(folder: Path) -> State | None:
    """Read the state and bring the CSV files into line with it. Give None if there is no ledger."""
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
    corrections = arrays["corrections"].tobytes() if "corrections" in arrays else b""
    plain = {key: facts[key] for key in _PLAIN if key in facts}
    # Version 1 only counted the hits.
    plain.setdefault("alerts", ["An outcome was an exception."] * facts.get("new_hits", 0))
    record = Record(Ledger(content, facts["assets"]), corrections, facts["assets"])
    state = State(record, series=_series(facts, arrays), **plain)
    state.exposures = facts.get("exposures") or _exposures(facts, arrays)
    _reconcile(folder, state, (facts["replaces"], facts.get("replaces_corrections")))
    return state


def _series(facts: dict[str, Any], arrays: dict[str, Any]) -> dict[str, Series]:
    arrays.setdefault("filled", np.zeros(len(arrays["dates"]), bool))
    series, start = {}, 0
    for name, (rows, length) in facts["series"].items():
        parts = {key: arrays[key][start : start + rows] for key in _SERIES}
        series[name], start = Series(**parts, length=length), start + rows
    return series


def _exposures(facts: dict[str, Any], arrays: dict[str, Any]) -> dict[str, Held]:
    days, names = facts.get("held", ([], []))
    return {
        day: {name: x for name, x in zip(names, row.tolist(), strict=True) if x}
        for day, row in zip(days, arrays.get("held", ()), strict=True)
    }


def published_serial(folder: Path) -> int | None:
    """Give the serial number of the state whose result is in latest/, if there is one."""
    try:
        return int(json.loads((folder / LATEST / "manifest.json").read_bytes())["serial"])
    except (OSError, ValueError, KeyError):
        return None


def _reconcile(folder: Path, state: State, replaced: tuple[str | None, str | None]) -> None:
    """Finish a commit that was cut short, and never let an older state undo what was published."""
    published = published_serial(folder)
    is_older = published is not None and published > state.serial
    if is_older and not (folder / LEDGER).exists():
        raise InputError(
            f"{folder / STATE} is older than the last update, so it cannot write {LEDGER} again as "
            f"it was published. Put {LEDGER} back, or restore the newest {STATE}."
        )
    names, contents = (LEDGER, CORRECTIONS), list(state.record.files())
    for place, (name, content) in enumerate(zip(names, contents, strict=True)):
        on_disk = _on_disk(folder / name)
        if on_disk == (fingerprint(content) if content else None):
            continue
        if on_disk in (None, replaced[place]):
            replace_file(folder / name, content)
            continue
        later = (folder / name).read_bytes().replace(b"\r\n", b"\n")
        if published == state.serial or not _continues(content, later):
            remedy = "Rename it, and update will write it again as it was published."
            if is_older:
                remedy = f"{STATE} is too old to write it again, so restore both from one backup."
            raise InputError(f"{folder / name} was edited, or saved by a spreadsheet. {remedy}")
        contents[place], is_older = later, True
    if is_older:
        state.record = Record(Ledger(contents[0], state.assets), contents[1], state.assets)
        state.serial, state.alerts = max(state.serial, published or 0), []
        state.inputs = dict.fromkeys(state.assets, "")
        state.recovered.append(
            f"{STATE} is older than the last update. Every row of {LEDGER} stands, but settings "
            "and positions that were given since are not known, so check today's."
        )


def _continues(content: bytes, later: bytes) -> bool:
    try:
        continued = Ledger(later)
        return not content or Ledger(content).is_continued_by(continued)
    except (ValueError, KeyError, IndexError):
        return False


def commit(folder: Path, state: State) -> None:
    state.serial, state.home = state.serial + 1, str(folder.resolve())
    content, corrections = state.record.files()
    facts = {key: getattr(state, key) for key in _PLAIN}
    facts |= {"version": _VERSION, "replaces": _on_disk(folder / LEDGER)}
    facts["replaces_corrections"] = _on_disk(folder / CORRECTIONS)
    facts["series"] = {name: (len(s.dates), s.length) for name, s in state.series.items()}
    arrays: dict[str, Any] = {
        name: np.concatenate([getattr(series, name) for series in state.series.values()])
        for name in _SERIES
    }
    names = list(dict.fromkeys(name for held in state.exposures.values() for name in held))
    facts["held"] = list(state.exposures), names
    arrays["held"] = np.array([[x.get(n, 0.0) for n in names] for x in state.exposures.values()])
    texts = {"facts": json.dumps(facts).encode(), "ledger": content, "corrections": corrections}
    arrays |= {name: np.frombuffer(text, np.uint8) for name, text in texts.items()}
    packed = io.BytesIO()
    np.savez(packed, **arrays)
    replace_file(folder / STATE, packed.getvalue())
    replace_file(folder / LEDGER, content)
    if corrections and facts["replaces_corrections"] != fingerprint(corrections):
        replace_file(folder / CORRECTIONS, corrections)


def _on_disk(file: Path) -> str | None:
    return fingerprint(file.read_bytes()) if file.exists() else None

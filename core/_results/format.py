"""A result's form on disk: its files and their manifest."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from .._config.defaults import nest
from .._errors import InputError
from .._registry import KINDS, registry
from .._spec.options import plain
from .._spec.spelling import uninterpolated
from .._spec.units import Units
from .choices import recommended_config
from .csv_files import column_types, write_table

if TYPE_CHECKING:
    from .result import Result

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
MESSAGE_LISTS = ("notes", "warnings", "failures")


def write_files(result: Result, folder: Path) -> None:
    """Write all but the manifest, which comes last because it vouches for the rest."""
    for name, table in result.tables.items():
        write_table(table, folder / f"{name}.csv")
    if result.fit is not None:
        (folder / "fit.json").write_text(_json(result.fit), encoding="utf-8")
    configs = {"config": result.config}
    if "recommendation" in result.tables:
        configs["recommended"] = recommended_config(result.config, result.info["assets"])
    for name, config in configs.items():
        text = yaml.safe_dump(uninterpolated(config), sort_keys=False, allow_unicode=True)
        (folder / f"{name}.yaml").write_text(text, encoding="utf-8")


def manifest_text(result: Result, files: list[str]) -> str:
    manifest = {
        "format_version": FORMAT_VERSION,
        "command": result.command,
        "seed": result.config.get("seed"),
        "versions": _versions(),
        **result.info,
        **{name: getattr(result, name) for name in MESSAGE_LISTS},
        "tables": {name: column_types(table) for name, table in result.tables.items()},
        "files": files,
    }
    return _json(manifest)


def read_manifest(folder: Path) -> dict[str, Any]:
    try:
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        found = manifest["format_version"]
        if found > FORMAT_VERSION:
            raise InputError(
                f"{folder} has result format {found}, and this tailsweep reads up to "
                f"{FORMAT_VERSION}. Upgrade tailsweep."
            )
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError):
        raise InputError(
            f"{folder} is not a finished result folder: it has no readable {MANIFEST}. "
            "Give the folder that a command printed at its end."
        ) from None
    return manifest


def upgraded(result: Result) -> Result:
    """Give a result that an earlier release saved the facts that this one would have saved."""
    for facts in result.info.get("assets", []):
        if "leaderboard" in result.tables and "overrides" in facts and "winner" not in facts:
            words = (word.partition("=") for word in facts["overrides"])
            flat = {key: yaml.safe_load(text.replace(":", ": ")) for key, _, text in words}
            facts["winner"] = {"candidate": facts["candidate"], "settings": nest(flat)}
        if "units" not in facts and result.info.get("money"):
            facts["units"] = asdict(Units.of(result.forecasts["return"].to_numpy(float), "money"))
    return result


def _versions() -> dict[str, str]:
    found = {}
    for name in ("tailsweep", "numpy", "scipy", "pandas", "numba"):
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    entries = (entry for kind in KINDS for entry in registry().entries(kind).values())
    return found | {entry.package: entry.version for entry in entries}


def _json(value: Any) -> str:
    return json.dumps(_without_nan(plain(value)), indent=2, ensure_ascii=False) + "\n"


def _without_nan(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

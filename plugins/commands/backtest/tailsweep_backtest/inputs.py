"""Read the forecasts, which may be in one table or in several files, tables and results."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

import core
from core.plugin import ForecastTable, InputError, Job, View, saved_form

# The other options describe somebody's file, and would garble a result.
_FOR_RESULTS = ("start", "end", "assets")


def with_files(settings: dict[str, Any], words: Sequence[str]) -> dict[str, Any]:
    """Put the command's bare words into `data.path`, each under its shortest distinct name."""
    if not words:
        return settings
    data = settings.get("data", {})
    if data.get("path") is not None:
        raise InputError(
            f"The forecasts were given twice, as data.path and as '{words[0]}'. Give them in one "
            'way, and put a path that has spaces in double quotes, as in "data.path=my desk.csv".'
        )
    paths = [Path(word).expanduser().resolve() for word in words]
    for names in (
        [
            path.name if path.is_dir() else Path(path.name.removesuffix(".gz")).stem
            for path in paths
        ],
        [path.parent.name for path in paths],
        words,
    ):
        if len(set(names)) == len(words):
            named = dict(zip(names, words, strict=True))
            return settings | {"data": data | {"path": named if len(words) > 1 else words[0]}}
    raise InputError("One file was named twice. Name each once.")


def read(job: Job, settings: dict[str, Any], tail: Any) -> dict[str, ForecastTable]:
    """Give each input's forecasts by its name, which is empty if `data.path` gave none."""
    given, options = job["data.path"], settings.get("data", {})
    inputs = {str(k): v for k, v in given.items()} if isinstance(given, Mapping) else {"": given}
    is_unnamed = isinstance(given, list | tuple) or (isinstance(given, Mapping) and "" in inputs)
    if not inputs or is_unnamed:
        raise InputError("Give one table, or each model's by its name, as in {'garch': table}.")
    levels, tables = job["levels"] if "levels" in settings else None, {}
    for name, data in inputs.items():
        own = dict(data) if isinstance(data, Mapping) else {"path": data}
        try:
            tables[name] = _read_one(job, settings, options | own, levels, tail, name)
        except InputError as error:
            if not name:
                raise
            raise InputError(f"{name}: {error}") from None
    if isinstance(given, Mapping):
        kept = {name: _as_saved(data) for name, data in inputs.items()}
        if all(kept.values()):
            job.result.config["data"]["path"] = kept
    return tables


def _as_saved(data: Any) -> Any:
    """Give an input as a config holds it, or None if it was only in memory."""
    own = data if isinstance(data, Mapping) else {"path": data}
    if not isinstance(own["path"], str | PathLike):
        return None
    saved = saved_form({"data": own})["data"]
    return saved if isinstance(data, Mapping) else saved["path"]


def _read_one(
    job: Job, settings: dict[str, Any], options: dict[str, Any], levels: Any, tail: Any, name: str
) -> ForecastTable:
    if isinstance(options["path"], Mapping):
        raise InputError("Give a table, a file or a result, or a mapping of `path` and options.")
    result = _result_in(options["path"])
    if result is not None:
        options = {key: options[key] for key in _FOR_RESULTS if key in options}
        options["path"] = _forecasts_of(result)
    reader = Job("backtest", settings | {"data": options})
    table, notes = reader.read_forecasts(levels, tail), reader.result.notes
    measure = "simple" if options.get("returns") == "simple" else "log"
    if result is not None:
        view = next(iter(View.of(result).assets.values()))
        measure = view.units.measure
        whose = f", by {view.candidate}" if view.candidate and "asset" not in table.frame else ""
        notes = [f"{len(table.frame):,} forecasts from a result of {result.command}{whose}."]
    if "measure" not in table.frame and not table.money:
        table = _with_measure(table, measure)
    job.result.notes += [f"{name}: {text}" if name else text for text in notes]
    job.result.warnings += [f"{name}: {t}" if name else t for t in reader.result.warnings]
    job.messages.several |= reader.messages.several
    job.detailed &= reader.detailed
    return table


def _with_measure(table: ForecastTable, measure: str) -> ForecastTable:
    """Say which kind of returns they are, which the columns of forecasts.csv do not."""
    incomplete = None if table.incomplete is None else table.incomplete.assign(returns=measure)
    return replace(table, frame=table.frame.assign(returns=measure), incomplete=incomplete)


def _result_in(data: Any) -> core.Result | None:
    if isinstance(data, str | PathLike) and str(data) and Path(data).expanduser().is_dir():
        return core.load(data)
    return data if isinstance(data, core.Result) else None


def _forecasts_of(result: core.Result) -> pd.DataFrame:
    if "forecasts" not in result.tables:
        raise InputError(
            f"A result of {result.command} has no past forecasts to test. Give one of run, sweep "
            "or backtest, or a ledger.csv."
        )
    days = [result.tables[name] for name in ("forecasts", "missing_days") if name in result.tables]
    table = pd.concat(days, ignore_index=True)
    # By its status the reader knows a table of ours, and guesses neither units nor signs.
    return table if "status" in table else table.assign(status="ok")

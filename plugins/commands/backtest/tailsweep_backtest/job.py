"""`backtest`: tests and scores for forecasts made elsewhere."""

import hashlib
from dataclasses import asdict
from typing import Any

import pandas as pd

from core import Result
from core.plugin import ForecastTable, InputError, Job, Undefined, day

from . import inputs
from .common import on_common_ground
from .forecasts import Forecasts, prepared, rows_apart, split, var_columns

Tables = dict[str, pd.DataFrame]
_UNNAMED = "forecasts"
_FEWEST_EXCEPTIONS = 5


def backtest(settings: dict[str, Any]) -> Result:
    reading = Job("backtest", settings)
    is_short = (reading["position"] or 0) < 0
    tail = reading["tail"] or ("upper" if is_short else None)
    read = inputs.read(reading, settings, tail)
    # The forecasts may state their horizon, which the tests and comparisons must then know.
    job = Job("backtest", settings | {"horizon": _horizon(read, reading["horizon"])})
    job.result.config["data"] = reading.result.config["data"]
    job.result.notes, job.result.warnings = reading.result.notes, reading.result.warnings
    job.messages.several, job.detailed = reading.messages.several, reading.detailed
    if "levels" not in settings:
        # The default levels would be taken for a choice when the config runs again.
        del job.result.config["levels"]

    assets = _by_asset(read, job, tail)
    if not assets:
        raise InputError(f"Nothing can be tested: {job.result.failures[0]} Fill in the table.")
    is_contest, tested = any(len(models) > 1 for models in assets.values()), []
    for asset, models in assets.items():
        if is_contest:
            best, forecasts, tables = _ranked(job, asset, models)
        else:
            ((best, forecasts),) = models.items()
            tables = _judged(job, forecasts)
        _add(job, asset, best, forecasts, tables)
        tested.append(forecasts)
    hashes = (
        pd.util.hash_pandas_object(t.frame.drop(columns="returns", errors="ignore"))
        for t in read.values()
    )
    digest = hashlib.sha256(b"".join(hashed.to_numpy().tobytes() for hashed in hashes))
    money = all(forecasts.units.measure == "money" for forecasts in tested)
    job.result.info |= {"data_hash": digest.hexdigest(), "money": money}
    return job.finish()


def _by_asset(
    read: dict[str, ForecastTable], job: Job, tail: str | None
) -> dict[str, dict[str, Forecasts]]:
    """Give each asset's models by name."""
    parts = {name: split(table) for name, table in read.items()}
    names = {name: list(dict.fromkeys(asset for asset, _ in own)) for name, own in parts.items()}
    # Inputs that have one asset each may call it what they like: the outcomes must agree anyway.
    is_single = all(len(own) == 1 for own in names.values())
    only = next((own[0] for own in names.values() if own[0]), _UNNAMED)
    if not is_single and (bare := [name for name, own in names.items() if own == [""]]):
        raise InputError(
            f"{bare[0]} does not say which asset it forecasts, and another input has several. "
            "Give it a column `asset`."
        )
    assets: dict[str, dict[str, Forecasts]] = {}
    for name, own in parts.items():
        for (asset, model), rows in own.items():
            asset, label = only if is_single else asset, f"{name} {model}".strip()
            if (forecasts := prepared(rows, read[name], job, tail)) is None:
                whose = f"{label}: " if label else ""
                job.messages.fail(f"{whose}no day has both an outcome and a VaR.", asset)
            elif assets.setdefault(asset, {}).setdefault(label, forecasts) is not forecasts:
                raise InputError(f"Two models are called '{label}'. Rename one.")
    return assets


def _judged(job: Job, forecasts: Forecasts) -> Tables:
    days = forecasts.days
    return {"forecasts": days, **job.evaluate(dict(days.items()), rows_apart(days, job["horizon"]))}


def _ranked(job: Job, asset: str, models: dict[str, Forecasts]) -> tuple[str, Forecasts, Tables]:
    """Give the best model's name, forecasts and tables, with a sweep's tables of all the models."""
    if len(models) == 1:
        job.messages.warn("Only one model forecasts it, and so it has no rival.", asset)
        models = {name or _UNNAMED: model for name, model in models.items()}
    try:
        common = on_common_ground(models, job.messages, asset)
        board = _leaderboard(job, common)
    except InputError as error:
        raise InputError(f"{asset}: {error}" if job.messages.several else str(error)) from None
    judged = {name: _judged(job, common[name]) for name in board["candidate"]}
    board["fallbacks"] = [_fallbacks(common[name].days) for name in judged]
    best = next(iter(judged))
    tables = judged[best] | {"leaderboard": board}
    for table in dict.fromkeys(table for own in judged.values() for table in own):
        parts = {name: own[table] for name, own in judged.items() if table in own}
        # As in a sweep, side tables with a row for each day are kept only for the best.
        if table == "forecasts" or not any("date" in part for part in parts.values()):
            joined = pd.concat(parts, names=["candidate"]).reset_index(0)
            tables[f"finalist_{table}"] = joined.reset_index(drop=True)
    if "finalist_verdict" in tables:
        board["verdict"] = tables["finalist_verdict"]["verdict"]
    days = common[best].days
    if (due := _expected_exceptions(job, days)) < _FEWEST_EXCEPTIONS and len(models) > 1:
        job.messages.warn(
            f"Only {due:.1f} exceptions are expected on the common days. With none, the smallest "
            "VaR scores best whether or not it is right, so trust neither the ranks nor their "
            "p-values. Compare a longer period, or a less extreme VaR.",
            asset,
        )
    if job["rules"] and len(days) < len(models[best].days):
        job.messages.warn(
            f"rules={job['rules']} counts the exceptions of {best} on the common days only. For a "
            "count to file, backtest it alone.",
            asset,
        )
    return best, common[best], tables


def _expected_exceptions(job: Job, days: pd.DataFrame) -> float:
    """Count them at the least extreme level, among outcomes that do not overlap."""
    mildest = max(float(name.removeprefix("var_")) for name in var_columns(days))
    return mildest * len(days) / rows_apart(days, job["horizon"])


def _leaderboard(job: Job, models: dict[str, Forecasts]) -> pd.DataFrame:
    try:
        return job.leaderboard({name: dict(model.days.items()) for name, model in models.items()})
    except Undefined as reason:
        scorer = job.methods("scorer")[0]
        lacking = [name for name, m in models.items() if not _has(m.days, scorer.needs)]
        raise InputError(
            f"scorer={scorer.name} cannot score {', '.join(lacking) or 'every model'}: {reason}. "
            "Choose another scorer, such as pinball."
        ) from None


def _has(days: pd.DataFrame, parts: tuple[str, ...]) -> bool:
    complete = {name.partition("_")[0] for name in days.dropna(axis="columns")}
    return set(parts) <= complete


def _fallbacks(days: pd.DataFrame) -> int:
    return int((~days["status"].fillna("").isin(["ok", ""])).sum()) if "status" in days else 0


def _add(job: Job, asset: str, model: str, forecasts: Forecasts, tables: Tables) -> None:
    if len(missing := forecasts.missing["date"].to_numpy()):
        tables["missing_days"] = forecasts.missing.reset_index(drop=True)
        shown = ", ".join(map(day, missing[:6])) + (", ..." if len(missing) > 6 else "")
        number = "1 day is" if len(missing) == 1 else f"{len(missing):,} days are"
        text = f"{number} missing a VaR or an outcome, and left out of the tests: {shown}."
        job.messages.warn(text, asset)
    dates = forecasts.days["date"].to_numpy()
    span = {"first": day(dates[0]), "last": day(dates[-1])}
    facts = {"days": len(dates), **span, "units": asdict(forecasts.units)}
    facts |= {"test": {**span, "forecasts": len(dates)}} | ({"candidate": model} if model else {})
    if "leaderboard" in tables:
        facts["too_few_to_rank"] = _expected_exceptions(job, forecasts.days) < _FEWEST_EXCEPTIONS
    job.add(asset, tables, facts)


def _horizon(read: dict[str, ForecastTable], given: int) -> int:
    stated = {int(t.frame["horizon"].max()): k for k, t in read.items() if "horizon" in t.frame}
    if len(stated) > 1:
        each = ", ".join(f"{days} for {name}" for days, name in stated.items())
        raise InputError(f"The horizons differ: {each}. Compare forecasts of one horizon.")
    horizon = next(iter(stated), given)
    if given not in (1, horizon):
        raise InputError(f"The file's horizon is {horizon}, not {given}. Leave it out.")
    return horizon

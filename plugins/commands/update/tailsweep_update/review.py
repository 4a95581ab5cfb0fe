"""What the record shows: the result that an update prints, and keeps in the folder latest/."""

import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import core
from core import Result
from core.plugin import InputError, Undefined, resolve

from .files import replace_file, sync
from .ledger import FLAT, PUBLISHED, UNIT_COLUMNS, as_days
from .state import LATEST, State

REPORT = "report.html"
COUNTED_DAYS = 250
# Enough for a test to have power, and it keeps the cost of a day from growing with the record.
JUDGED_DAYS = 1000
_FORECAST = ("asset", "as_of", "horizon", "level", "var", "es", "var_amount", "es_amount")


def review(state: State, settings: dict[str, Any], latest: Result | None) -> Result:
    config = {"command": "update", **state.settings, "backtests": []}
    result = Result("update", config, info={"serial": state.serial})
    levels = len(settings["levels"])
    table = state.record.judged()
    several = "asset" in table
    # A day on which nothing was held tests no forecast.
    is_flat = table["fallback"].str.startswith(FLAT) | (table["var"].eq(0) & table["return"].eq(0))
    known = _last(table[table["date"].notna() & ~is_flat], JUDGED_DAYS * levels)
    tested = {}
    if known["hit"].notna().any():
        judged = _judged(known, settings)
        result.tables = {k: v for k, v in judged.tables.items() if k not in ("backtests", "scores")}
        result.failures = judged.failures
        result.info |= {key: judged.info[key] for key in ("rules", "money") if key in judged.info}
        tested = {facts["name"] if several else "": facts for facts in judged.info["assets"]}
        result.tables["record"] = _counts(_last(known, COUNTED_DAYS * levels))
    result.tables["next"] = coming = _coming(_last(state.record.shown(), levels), latest)
    # After a change of method, the forecast that stands is not the one that was just made.
    if latest is not None and "contributions" in latest.tables and _is_same(coming, latest.next):
        result.tables["contributions"] = latest.contributions
    if len(corrections := state.record.corrections.table):
        result.tables["corrections"] = corrections
    if state.changes:
        result.tables["changes"] = pd.DataFrame(state.changes)
    result.info["assets"] = [
        tested.get(name if several else "", {}) | facts
        for name, facts in state.assets.items()
        if name not in state.unopened
    ]
    if name := settings.get("rules"):
        try:
            resolve("rules", name).apply(result)
            result.info["rules"] = name
        except Undefined as reason:
            if tested:
                result.warnings.append(f"rules={name} cannot be applied: {reason}.")
    return result


def _is_same(shown: pd.DataFrame, made: pd.DataFrame) -> bool:
    return len(shown) == len(made) and np.allclose(shown["var"], made["var"], rtol=1e-9, atol=0)


def _last(table: pd.DataFrame, rows: int) -> pd.DataFrame:
    """Give the last rows of each asset."""
    return table.groupby("asset", sort=False).tail(rows) if "asset" in table else table.tail(rows)


def _judged(known: pd.DataFrame, settings: dict[str, Any]) -> Result:
    """Backtest the ledger's rows as a table of forecasts."""
    keys = [name for name in ("asset", "date") if name in known]
    # If the vendor removed a day, two forecasts have met the same outcome.
    known = known.drop_duplicates([*keys, "level"], keep="last")
    known = known.assign(date=as_days(known["date"])).set_index(keys)
    first = known[known["level"] == min(settings["levels"])]
    wide = first.filter(["return", "status", *UNIT_COLUMNS])
    for level, rows in known.groupby("level"):
        wide = wide.assign(**{f"var_{level:g}": rows["var"], f"es_{level:g}": rows["es"]})
    if settings["horizon"] > 1:
        wide = wide.assign(horizon=settings["horizon"])
    return core.backtest(
        wide.reset_index(),
        backtests=[],
        **{key: settings[key] for key in ("significance", "seed", "horizon")},
    )


def _counts(recent: pd.DataFrame) -> pd.DataFrame:
    """Give each asset's latest outcome at each level, and its hits in the last 250."""
    keys = [name for name in ("asset", "level") if name in recent]
    recent = recent.assign(published=recent["status"].eq(PUBLISHED) & recent["hit"].notna())
    groups = recent.groupby(keys, sort=False)
    totals = groups.agg(days=("hit", "count"), hits=("hit", "sum"), published=("published", "sum"))
    latest = groups.tail(1).set_index(keys)[["date", "var", "return", "hit"]]
    counts = latest.join(totals).reset_index()
    return counts.assign(expected=counts["days"] * counts["level"])


def _coming(rows: pd.DataFrame, latest: Result | None) -> pd.DataFrame:
    """Lay out the ledger's open forecasts as next.csv, with any interval that is known."""
    table = rows.filter(_FORECAST)
    if table["var_amount"].isna().all():
        table = table.drop(columns=["var_amount", "es_amount"])
    keys, bounds = list(table.filter(["asset", "level", "var"])), ["var_lower", "var_upper"]
    if latest is None:
        table = table.reindex(columns=[*table, *bounds])
    else:
        shares = list(latest.next.filter(["var_of_net_assets", "es_of_net_assets"]))
        table = table.merge(latest.next[keys + bounds + shares], "left", on=keys)
    more = rows.filter(UNIT_COLUMNS).assign(status=rows["fallback"].replace("", "ok"))
    return pd.concat([part.reset_index(drop=True) for part in (table, more)], axis=1)


def publish(folder: Path, result: Result) -> None:
    """Replace the report, and last the folder latest/, which shows that all was done."""
    aside, old = folder / f".{LATEST}.new", folder / f".{LATEST}.old"
    for leftover in (aside, old):
        shutil.rmtree(leftover, ignore_errors=True)
    try:
        result.save(aside)
        if (aside / REPORT).exists():
            replace_file(folder / REPORT, (aside / REPORT).read_bytes())
        if (folder / LATEST).exists():
            (folder / LATEST).rename(old)
        aside.rename(folder / LATEST)
        sync(folder)
    except PermissionError:
        raise InputError(
            f"The ledger is up to date, but {folder / LATEST} cannot be replaced. Close what is "
            "open in it, and update again."
        ) from None
    finally:
        for leftover in (aside, old):
            shutil.rmtree(leftover, ignore_errors=True)

"""The first rows of a ledger, from the result that is in the folder."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from core import Result
from core.plugin import Asset, InputError

from .choices import Settings
from .ledger import BACKTEST, COLUMNS, PUBLISHED, UNIT_COLUMNS, Ledger, as_days
from .positions import contributions_of
from .record import Record
from .rows import forecast_rows
from .series import Series
from .state import State

_FACTS = ("name", "candidate", "units", "returns", "last", "book", "filled")


def table_of(result: Result, name: str, asset: str) -> pd.DataFrame:
    """Give an asset's rows, which are the recommended method's if a sweep gave advice."""
    for title in (f"recommended_{name}", name):
        if title in result.tables:
            table = result.tables[title]
            return table[table["asset"] == asset] if "asset" in table else table
    return pd.DataFrame()


def facts_to_keep(facts: dict[str, Any]) -> dict[str, Any]:
    kept = {key: facts[key] for key in _FACTS if key in facts}
    return kept | {"candidate": facts.get("recommended", facts)["candidate"]}


def blank_state(result: Result, settings: Settings, source: str) -> State:
    """Make a state with no rows, from what the result tells of the data behind it."""
    named = ["asset"] if "asset" in result.next else []
    units = [name for name in UNIT_COLUMNS if name in result.next]
    assets = {facts["name"]: facts_to_keep(facts) for facts in result.info["assets"]}
    lengths = {facts["name"]: facts["days"] for facts in result.info["assets"]}
    series = {}
    if "series" in result.tables:
        for name, rows in result.series.groupby("name", sort=False):
            values = rows["return"].to_numpy(float), rows["price"].to_numpy(float)
            filled = (
                rows["filled"].to_numpy(bool) if "filled" in rows else np.zeros(len(rows), bool)
            )
            # A portfolio's members have its length.
            length = lengths.get(name, max(lengths.values()))
            if name in lengths or not named:
                series[name] = Series(as_days(rows["date"]), *values, filled, length)
    else:
        # Format 1 kept no series, but the outcomes of a daily backtest are its end.
        for name, length in lengths.items():
            rows = table_of(result, "forecasts", name)
            if len(rows) and "horizon" not in rows:
                returns, unknown = rows["return"].to_numpy(float), np.full(len(rows), np.nan)
                filled = np.zeros(len(rows), bool)
                series[name] = Series(as_days(rows["date"]), returns, unknown, filled, length)
    ledger = Ledger.empty([*named, *COLUMNS, *units])
    state = State(Record(ledger), settings, series, source, assets, unopened=list(assets))
    if "exposure" in result.tables.get("series", ()):
        last = result.series.groupby("name", sort=False).tail(1)
        held = dict(zip(last["name"], last["exposure"], strict=True))
        held, day = {k: x for k, x in held.items() if x}, str(as_days(last["date"])[0])
        table = result.tables.get("recommended_contributions", result.tables.get("contributions"))
        state.exposures[day] = held
        state.shown[day] = {"held": dict(held), "shares": contributions_of(table)}
    return state


def check_without_series(
    result: Result, name: str, asset: Asset, again: Callable[[Any], Result]
) -> list[str]:
    """Check the data of a result that kept no outcomes. `again` forecasts from a past day."""
    (facts,) = (facts for facts in result.info["assets"] if facts["name"] == name)
    saved, dates = table_of(result, "next", name), as_days(asset.dates)
    last = as_days(saved["as_of"])[0]
    if last.dtype != dates.dtype or dates[-1] < last or len(dates) < facts["days"]:
        raise InputError(
            f"The data has become shorter than the {facts['days']:,} days to {last} that the "
            "result was made from. Give the whole file."
        )
    repeated = again(last)
    if repeated.info["data_hash"] == result.info["data_hash"]:
        return []
    var = table_of(repeated, "next", asset.name)["var"].to_numpy()
    if len(var) != len(saved) or not np.allclose(var, saved["var"], rtol=0.01, atol=0):
        raise InputError(
            f"The data up to {last} does not give the saved forecast: it is of another asset, or "
            "was much revised. Check data.path, or run forecast again to start from today's data."
        )
    return [
        f"The data up to {last} was revised or rescaled. The folder kept no prices, so the days "
        "cannot be named."
    ]


def first_rows(result: Result, name: str, asset: Asset, state: State) -> list[pd.DataFrame]:
    """Give the rows of the backtest, and of the forecast that was printed with it."""
    method = state.assets[name]["candidate"]
    coming = table_of(result, "next", name)
    parts = [forecast_rows(coming, method, PUBLISHED)] if len(coming) else []
    past = table_of(result, "forecasts", name)
    if past.empty:
        return parts
    horizon, dates = state.settings["horizon"], as_days(asset.dates)
    origins = np.searchsorted(dates, as_days(past["date"])) - horizon
    past, origins = past[origins >= 0], origins[origins >= 0]
    for level in state.settings["levels"]:
        var, outcome = past[f"var_{level:g}"], past["return"]
        rows = past.assign(as_of=dates[origins], horizon=horizon, level=level)
        hits = outcome > var if "tail" in past else outcome < var
        rows = rows.assign(var=var, es=past[f"es_{level:g}"], hit=hits)
        parts.append(forecast_rows(rows, method, BACKTEST))
    return parts

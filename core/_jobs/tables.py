"""Lay forecasts out as the tables that users get."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._config.settings import Settings
from .._rolling.candidate import Candidate
from .._rolling.forecasts import Forecasts, Request
from .._rolling.history import outcomes_of
from .._spec.data import Asset
from .._spec.options import plain, spelled


def forecast_columns(asset: Asset, forecasts: Forecasts, request: Request) -> dict[str, Any]:
    start, stop, days = request.start, request.stop, request.horizon
    columns: dict[str, Any] = {
        "date": asset.dates[start + days - 1 : stop + days - 1],
        "return": outcomes_of(asset, request),
    }
    for i, level in enumerate(request.levels):
        columns[f"var_{level:g}"] = forecasts.var[:, i]
        columns[f"es_{level:g}"] = forecasts.es[:, i]
    columns |= {"sigma": forecasts.sigma, "pit": forecasts.pit, "status": forecasts.status}
    if days > 1:
        # The file says that its outcomes overlap, so that `backtest` thins them out too.
        columns["horizon"] = days
    return columns | asset.units.columns()


def next_table(asset: Asset, forecasts: Forecasts, settings: Settings) -> pd.DataFrame:
    var, es = forecasts.var[-1], forecasts.es[-1]
    margin = special.ndtri((1 + settings["confidence"]) / 2) * forecasts.var_error
    columns: dict[str, Any] = {
        "as_of": asset.dates[-1],
        "horizon": settings["horizon"],
        "level": settings["levels"],
        "var": var,
        "es": es,
    }
    units = asset.units
    position = 1.0 if units.measure == "money" else settings["position"]
    if position is not None:
        columns |= {"var_amount": units.loss(var, position), "es_amount": units.loss(es, position)}
    # The interval lies around the corrected VaR, and is stretched to hold the forecast too.
    centre = var + units.sign * forecasts.var_correction
    lower = np.maximum(np.minimum(centre - margin, var - margin / 4), units.lowest)
    columns |= {"var_lower": lower, "var_upper": np.maximum(centre + margin, var + margin / 4)}
    if forecasts.simulation_error.size:
        of_var, of_es = forecasts.simulation_error * np.abs([var, es])
        columns |= {"var_simulation_error": of_var, "es_simulation_error": of_es}
    return pd.DataFrame(columns | {"status": forecasts.status[-1]} | units.columns())


def parameter_table(asset: Asset, forecasts: Forecasts) -> pd.DataFrame:
    """Give a row for each refit, dated by the first day that it served."""
    columns = dict(forecasts.parameters)
    return pd.DataFrame({"date": asset.dates[columns.pop("origin").astype(int)], **columns})


def settings_table(candidates: Iterable[Candidate]) -> pd.DataFrame:
    """Give a row for each candidate, with its label, its choices and their options."""
    rows = []
    for candidate in candidates:
        row: dict[str, Any] = {"candidate": candidate.label}
        options: dict[str, Any] = {}
        for group in ("model", "distribution", "quantile"):
            chosen = plain(getattr(candidate, group)) or {"name": ""}
            row[group] = chosen.pop("name")
            options |= {f"{group}.{name}": value for name, value in chosen.items()}
        if candidate.dependence:
            row["dependence"] = candidate.dependence.name
        row |= {"window": candidate.window, "refit": candidate.refit}
        if candidate.horizon_method:
            row["horizon_method"] = candidate.horizon_method
        rows.append(row | options)
    names = dict.fromkeys(name for row in rows for name in row)
    return pd.DataFrame({name: _typed([row.get(name) for row in rows]) for name in names})


def _typed(values: list[Any]) -> Any:
    kinds = {type(value) for value in values if value is not None}
    for allowed, dtype in (({int}, "Int64"), ({bool}, "boolean"), ({int, float}, "float64")):
        if kinds <= allowed:
            return pd.array(values, dtype=dtype)
    return ["" if value is None else spelled(value) for value in values]


def stacked(
    by_owner: Mapping[str, Mapping[str, pd.DataFrame]], column: str | None
) -> dict[str, pd.DataFrame]:
    """Join the tables of several assets or candidates by name. A first `column` names the owner."""
    tables = {}
    for name in dict.fromkeys(name for found in by_owner.values() for name in found):
        parts = {owner: found[name] for owner, found in by_owner.items() if name in found}
        tables[name] = (
            pd.concat(parts, names=[column]).reset_index(0).reset_index(drop=True)
            if column
            else next(iter(parts.values()))
        )
    return tables

"""One model's forecasts of one asset."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from core.plugin import ForecastTable, InputError, Job, Units

PNL = ("return", "actual", "hypothetical", "risk_theoretical")


@dataclass(frozen=True)
class Forecasts:
    days: pd.DataFrame
    """The days that have an outcome and a VaR, in the columns of forecasts.csv."""
    missing: pd.DataFrame
    """The other trading days."""
    units: Units


def var_columns(rows: pd.DataFrame) -> list[str]:
    return [name for name in rows if name.startswith("var_")]


def split(read: ForecastTable) -> dict[tuple[str, str], pd.DataFrame]:
    """Give the days of each asset and model in order, without the levels that only others have."""
    frame = read.frame
    if read.incomplete is not None:
        frame = pd.concat([frame, read.incomplete], ignore_index=True)
    keys = ["asset", "candidate"]
    frame = frame.assign(**{key: frame[key].fillna("") if key in frame else "" for key in keys})
    days = {}
    for (asset, model), rows in frame.groupby(keys, sort=False):
        empty = [column for column in var_columns(rows) if rows[column].isna().all()]
        rows = rows.drop(columns=[*keys, *empty])
        days[str(asset), str(model)] = rows if read.incomplete is None else rows.sort_values("date")
    return days


def prepared(
    rows: pd.DataFrame, read: ForecastTable, job: Job, tail: str | None
) -> Forecasts | None:
    """Give None if no day can be tested."""
    complete = rows[["return", *var_columns(rows)]].notna().all(axis=1)
    if not complete.any() or not var_columns(rows):
        return None
    units, horizon = _units(rows[complete], read, job, tail), job["horizon"]
    rows = with_exact_ties(rows.drop(columns="returns", errors="ignore"))
    rows = rows.assign(**units.columns(), **({"horizon": horizon} if horizon > 1 else {}))
    days, missing = (rows[kept].reset_index(drop=True) for kept in (complete, ~complete))
    return Forecasts(days, missing, units)


def with_exact_ties(rows: pd.DataFrame) -> pd.DataFrame:
    """Make a loss equal VaR where only rounding parts them, as after a change of units."""

    def snapped(name: str, to: str) -> "pd.Series[Any]":
        return rows[name].mask(np.isclose(rows[name], rows[to], rtol=1e-12, atol=0), rows[to])

    for var in var_columns(rows):
        rows = rows.assign(**{var: snapped(var, "return")})
        rows = rows.assign(**{kind: snapped(kind, var) for kind in PNL[1:] if kind in rows})
    return rows


def rows_apart(days: pd.DataFrame, horizon: int) -> int:
    """Say how far apart rows must be not to overlap. A file may have been thinned already."""
    dates = days["date"].to_numpy()
    if horizon == 1 or len(dates) < 2:
        return 1
    if np.issubdtype(dates.dtype, np.datetime64):
        dates = dates.astype("datetime64[D]")
        steps = np.busday_count(dates[:-1], dates[1:])
    else:
        steps = np.diff(dates)
    return math.ceil(horizon / max(float(np.median(steps)), 1))


def _units(rows: pd.DataFrame, read: ForecastTable, job: Job, tail: str | None) -> Units:
    first = rows.iloc[0].dropna()
    measure = first.get("measure", "money" if read.money else first.get("returns", "log"))
    if (job["position"] or 0) < 0 and measure == "money":
        raise InputError(
            "P&L in money has the position's sign already. Leave out position; if the VaR is an "
            "upper quantile, set tail=upper."
        )
    upper_quantiles = tail == "upper" and rows[var_columns(rows)[0]].median() > 0
    held = first.get("tail", "upper" if upper_quantiles else "lower")
    if tail not in (None, held):
        raise InputError(
            f"These forecasts are of the {held} tail, and say nothing of the {tail}. Leave out "
            f"{'tail' if job['tail'] else 'position'}, or give forecasts of the {tail} tail."
        )
    return Units.of(rows["return"].to_numpy(float), measure, held, first.get("unit", read.unit))

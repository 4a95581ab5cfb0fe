"""`backtest`: tests and scores for forecasts made elsewhere."""

import hashlib
import math
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from core import Result
from core.plugin import ForecastTable, InputError, Job, Units, day


def backtest(settings: dict[str, Any]) -> Result:
    job = Job("backtest", settings)
    is_short = (job["position"] or 0) < 0
    tail: Any = job["tail"] or ("upper" if is_short else None)
    read = job.read_forecasts(job["levels"] if "levels" in settings else None, tail)
    if "levels" not in settings:
        # The default levels would be taken for a choice when the config runs again.
        del job.result.config["levels"]
    horizon = job.result.config["horizon"] = _horizon(read.frame, job["horizon"])
    tested = 0
    for name, rows in _by_asset(read).items():
        complete = rows[["return", *_var_columns(rows)]].notna().all(axis=1)
        if not complete.any() or not _var_columns(rows):
            job.messages.fail("no day has both an outcome and a VaR.", name)
            continue
        units = _units(rows[complete], read, job, tail)
        rows = rows.assign(**units.columns(), **({"horizon": horizon} if horizon > 1 else {}))
        part, missing = (rows[kept].reset_index(drop=True) for kept in (complete, ~complete))
        dates = part["date"].to_numpy()
        tables = {
            "forecasts": part,
            **job.evaluate(dict(part.items()), _rows_apart(dates, horizon)),
        }
        if len(missing):
            tables["missing_days"] = missing
            job.messages.warn(_missing_days(missing["date"].to_numpy()), name)
        span = {"first": day(dates[0]), "last": day(dates[-1])}
        test = {**span, "forecasts": len(part)}
        job.add(name, tables, {"days": len(part), **span, "units": asdict(units), "test": test})
        tested += 1
    if not tested:
        raise InputError(f"Nothing can be tested: {job.result.failures[0]} Fill in the table.")
    hashed = hashlib.sha256(pd.util.hash_pandas_object(read.frame).to_numpy().tobytes())
    job.result.info |= {"data_hash": hashed.hexdigest(), "money": read.money}
    return job.finish()


def _var_columns(rows: pd.DataFrame) -> list[str]:
    return [name for name in rows if name.startswith("var_")]


def _by_asset(read: ForecastTable) -> dict[str, pd.DataFrame]:
    """Give all of each asset's days in order, without the levels that only other assets have."""
    frame = read.frame
    if read.incomplete is not None:
        frame = pd.concat([frame, read.incomplete], ignore_index=True)
    groups = frame.groupby("asset", sort=False) if "asset" in frame else [("forecasts", frame)]
    days = {}
    for name, rows in groups:
        empty = [column for column in _var_columns(rows) if rows[column].isna().all()]
        rows = rows.drop(columns=["asset", *empty], errors="ignore")
        days[str(name)] = rows if read.incomplete is None else rows.sort_values("date")
    return days


def _missing_days(dates: NDArray[Any]) -> str:
    shown = ", ".join(map(day, dates[:6])) + (", ..." if len(dates) > 6 else "")
    number = "1 day is" if len(dates) == 1 else f"{len(dates):,} days are"
    return f"{number} missing a VaR or an outcome, and left out of the tests: {shown}."


def _units(rows: pd.DataFrame, read: ForecastTable, job: Job, tail: str | None) -> Units:
    first = rows.iloc[0].dropna()
    returns = "simple" if job.result.config["data"].get("returns") == "simple" else "log"
    measure = first.get("measure", "money" if read.money else returns)
    if (job["position"] or 0) < 0 and measure == "money":
        raise InputError(
            "P&L in money has the position's sign already. Leave out position; if the VaR is an "
            "upper quantile, set tail=upper."
        )
    upper_quantiles = tail == "upper" and rows[_var_columns(rows)[0]].median() > 0
    held = first.get("tail", "upper" if upper_quantiles else "lower")
    if tail not in (None, held):
        raise InputError(
            f"These forecasts are of the {held} tail, and say nothing of the {tail}. Leave out "
            f"{'tail' if job['tail'] else 'position'}, or give forecasts of the {tail} tail."
        )
    return Units.of(rows["return"].to_numpy(float), measure, held, first.get("unit", read.unit))


def _rows_apart(dates: NDArray[Any], horizon: int) -> int:
    """Say how far apart rows must be not to overlap. A file may have been thinned already."""
    if horizon == 1 or len(dates) < 2:
        return 1
    if np.issubdtype(dates.dtype, np.datetime64):
        days = dates.astype("datetime64[D]")
        steps = np.busday_count(days[:-1], days[1:])
    else:
        steps = np.diff(dates)
    return math.ceil(horizon / max(float(np.median(steps)), 1))


def _horizon(frame: pd.DataFrame, given: int) -> int:
    if "horizon" not in frame:
        return given
    stated = int(frame["horizon"].max())
    if given not in (1, stated):
        raise InputError(f"The file's horizon is {stated}, not {given}. Leave it out.")
    return stated

"""Columns of a daily table, on the labels of the user's own data."""

import numpy as np
import pandas as pd

from .._errors import InputError


def by_level(table: pd.DataFrame, figure: str, index: pd.Index | None) -> pd.DataFrame:
    names = {float(n.partition("_")[2]): n for n in table if n.startswith(f"{figure}_")}
    if not names:
        raise InputError(f"These forecasts have no {figure}.")
    parts = {level: by_day(table, name, index) for level, name in names.items()}
    found = pd.concat(parts, axis=1, names=["level"])
    if "asset" not in table:
        return found
    return found.swaplevel(axis=1)[table["asset"].unique()]


def by_day(table: pd.DataFrame, name: str, index: pd.Index | None) -> pd.Series | pd.DataFrame:
    if name not in table:
        raise InputError(f"These forecasts have no {name}.")
    if "asset" in table:
        found = table.pivot(index="date", columns="asset", values=name)[table["asset"].unique()]
    else:
        found = table.set_index("date")[name]
    return found if index is None else found.set_axis(_own_labels(found.index, index))


def _own_labels(days: pd.Index, index: pd.Index) -> pd.Index:
    """Give the labels of the rows that the days came from, or the days if that is not known."""
    if not isinstance(days, pd.DatetimeIndex):
        # Undated rows are numbered from 1.
        numbered = index.is_unique and days.min() >= 1 and days.max() <= len(index)
        return index[days - 1] if numbered else days
    if isinstance(index, pd.MultiIndex) or pd.api.types.is_numeric_dtype(index):
        return days
    if isinstance(index, pd.PeriodIndex):
        stamps = index.to_timestamp()
    else:
        stamps = pd.DatetimeIndex(pd.to_datetime(index, errors="coerce", format="ISO8601"))
    # Of a day's several bars, the last stands for it.
    rows = pd.Series(np.arange(len(index)), stamps.tz_localize(None).normalize())
    rows = rows[~rows.index.duplicated(keep="last")].reindex(days.normalize())
    return days if rows.isna().any() else index[rows.to_numpy(int)]

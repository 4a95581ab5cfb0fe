"""pandas, Polars and Arrow objects, arrays and lists. They are never written to."""

from typing import Any

import numpy as np
import pandas as pd

from core.plugin import InputError

from .. import is_arrow
from .cells import Cells, Typed, text_type
from .grid import Grid, unique_names
from .headers import role_of
from .libraries import require
from .limits import check_shape

_NUMERIC = ("floating", "integer", "mixed-integer-float")


def read_object(data: Any, label: str | None = None) -> Grid:
    label = label or f"<{type(data).__name__}>"
    if not isinstance(data, pd.Series | pd.DataFrame) and is_arrow(data):
        require("pyarrow", f"Reading a {type(data).__name__} of Polars or Arrow")
        data = _from_arrow(data)
    if not isinstance(data, pd.Series | pd.DataFrame):
        if getattr(data, "ndim", 1) != 1 or any(np.ndim(item) for item in data[:1]):
            raise InputError("An array or list must have one dimension. Pass a DataFrame instead.")
        data = pd.Series(data)
    if isinstance(data, pd.Series):
        data = data.to_frame("series" if data.name is None else data.name)
    check_shape(len(data), len(data.columns), label)
    if data.empty:
        raise InputError(f"{label} is empty. Pass a series of prices or returns.")
    levels = [data.index.get_level_values(i) for i in range(data.index.nlevels)]
    levels = [level for level in levels if _informative(level)]
    names = [str(level.name or "index") for level in levels]
    own, title = _column_names(data.columns)
    # The data's own names go first, so that they keep their spelling if the index repeats one.
    unique = unique_names([*own, *names])
    columns = [*(column for _, column in data.items()), *map(pd.Series, levels)]
    pairs = list(zip(unique, map(_cells, columns), strict=True))
    return Grid(label, dict(pairs[len(own) :] + pairs[: len(own)]), 1, "row", title=title)


def _from_arrow(data: Any) -> pd.DataFrame | pd.Series:
    import pyarrow as pa

    data = data.collect() if hasattr(data, "collect") else data
    if isinstance(data, pa.Table | pa.RecordBatch):
        # This restores the index of a frame that came from pandas.
        return data.to_pandas()
    values = pa.chunked_array(data if hasattr(data, "__arrow_c_stream__") else [pa.array(data)])
    if pa.types.is_struct(values.type):
        return pa.Table.from_struct_array(values).to_pandas()
    return values.to_pandas().rename(getattr(data, "name", None) or None)


def _informative(level: pd.Index) -> bool:
    """Integer labels are dropped, unless they are named as dates or symbols or read as dates."""
    if not pd.api.types.is_numeric_dtype(level) or role_of(str(level.name)) in ("date", "symbol"):
        return True
    months = 170001 <= level.min() <= level.max() <= 209912 and (level % 100).max() <= 12
    return bool(level.min() >= 17000101 or level.max() > 1e11 or months)


def _column_names(columns: pd.Index) -> tuple[list[str], str | None]:
    title = None
    if columns.nlevels == 2:
        for level in (1, 0):
            values = set(columns.get_level_values(level)) - {""}
            if len(values) == 1 and not role_of(only := str(values.pop())):
                columns, title = columns.droplevel(level), only
                break
    return [" ".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in columns], title


def _cells(column: pd.Series) -> Cells:
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    if pd.api.types.is_datetime64_any_dtype(column):
        return Typed(pd.DatetimeIndex(column))
    if column.dtype == object and pd.api.types.infer_dtype(column) in _NUMERIC:
        column = column.astype("Float64")
    if column.dtype.kind in "iuf":
        return Typed(column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array)
    return text_type().of_column(column)

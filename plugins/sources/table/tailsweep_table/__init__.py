"""The general reader of tables."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from core.plugin import Dataset, DataSource, hookimpl, option


@dataclass(frozen=True)
class Table(DataSource):
    """Prices, returns, intraday bars and forecasts from files and pandas objects."""

    name = "table"
    fallback = True

    column: str | None = option(None, "the column of prices or returns")
    date_column: str | None = option(None, "the column of dates")
    assets: tuple[str, ...] | None = option(None, "all, or a list of columns or symbols")
    weights: Mapping[str, float] | tuple[float, ...] | None = option(None, "portfolio weights")
    kind: Literal["price", "return"] | None = option(None, "what the column holds")  # type: ignore[misc,assignment]
    units: Literal["decimal", "percent"] | None = option(None, "the units of a column of returns")
    returns: Literal["log", "simple"] = option("log", "the type of returns")
    start: str | None = option(None, "the first row used: a date, or a row number")
    end: str | None = option(None, "the last row used: a date, or a row number")

    @classmethod
    def accepts(cls, data: Any) -> bool:
        if data is None or isinstance(data, str | os.PathLike | np.ndarray | list | tuple):
            return True
        import pandas as pd

        return isinstance(data, pd.Series | pd.DataFrame)

    def read(self, data: Any, extra_columns: Collection[str] = ()) -> Dataset:
        from .dataset import read

        return read(self, data, extra_columns)


# On an instance `kind` is the option `data.kind`; the registry reads the plugin's kind off the class.
Table.kind = DataSource.kind  # type: ignore[assignment]


@hookimpl
def tailsweep_source() -> type[Table]:
    return Table

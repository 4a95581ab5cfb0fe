"""The general reader of tables."""

import os
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

from core.plugin import Asset, Dataset, DataSource, ForecastTable, InputError, hookimpl, option

if TYPE_CHECKING:
    from .parsing.sheet import Sheet

ColumnUnits = Literal["decimal", "percent", "bp", "money", "thousands", "millions", "billions"]
DateFormat = Literal[
    "dmy", "mdy", "ymd", "ym", "excel", "excel1904", "stata", "unix_days", "unix", "number"
]
RvUnits = Literal[
    "variance",
    "percent_variance",
    "annual_variance",
    "annual_percent_variance",
    "volatility",
    "percent_volatility",
    "annual_volatility",
    "annual_percent_volatility",
]


def is_arrow(data: Any) -> bool:
    """Whether it is of Arrow or Polars, or offers its columns as those do."""
    offers = ("__arrow_c_stream__", "__arrow_c_array__", "collect_schema")
    return any(hasattr(type(data), name) for name in offers)


@dataclass(frozen=True)
class Table(DataSource):
    """Prices, returns, intraday bars and forecasts from files and data frames.

    An option left at null is detected.
    """

    name = "table"
    fallback = True
    allows_constant: ClassVar[bool] = False

    column: str | None = option(None, "the column of prices, returns or P&L")
    date_column: str | None = option(None, "the column of dates; none to number the rows")
    assets: tuple[str, ...] | None = option(None, "all, or a list of columns or symbols")
    kind: Literal["price", "return", "pnl"] | None = option(None, "what the column holds")  # type: ignore[misc,assignment]
    units: ColumnUnits | None = option(None, "the units of a column of returns, changes or P&L")
    returns: Literal["log", "simple", "change"] = option(
        "log", "what is modelled; change is the difference of a level, such as a yield"
    )
    start: str | None = option(None, "the first row used: a date, or a row number if undated")
    end: str | None = option(None, "the last row used: a date, or a row number if undated")
    roles: Mapping[str, str | None] | None = option(
        None, "other columns by role, such as {rv:RV1,high:Max}; null switches a role off"
    )
    rv_units: RvUnits | None = option(None, "the units of the realized measures")
    timezone: str | None = option(None, "the exchange's zone, for times in UTC or another zone")
    sign: Literal["positive", "negative"] | None = option(
        None, "how a loss is written: by the series, or for backtest by VaR and ES"
    )
    var_for: Literal["same", "next"] | None = option(
        None, "in a file for backtest, the row whose outcome each VaR forecasts; null is the same"
    )
    date_format: DateFormat | None = option(
        None, "the order of day, month and year, or what a numeric date counts"
    )
    decimal: Literal["point", "comma"] | None = option(None, "the decimal mark in 1.234 or 1,234")
    separator: str | None = option(None, "comma, semicolon, tab, space, none, or one character")
    encoding: str | None = option(None, "the text encoding, such as cp1250")
    header: int | None = option(None, "the line that holds the column names; 0 if none does")
    sheet: str | None = option(None, "the sheet of a workbook")

    def __post_init__(self) -> None:
        if self.header is not None and self.header < 0:
            raise InputError("data.header must be a line number, or 0 for a file with no header.")
        if self.assets == ():
            raise InputError("data.assets is empty. Set it to all, or to a list such as [A,B].")

    @classmethod
    def accepts(cls, data: Any) -> bool:
        if data is None or isinstance(data, str | os.PathLike | np.ndarray | list | tuple):
            return True
        import pandas as pd

        return isinstance(data, pd.Series | pd.DataFrame) or is_arrow(data)

    def read(self, data: Any, extra_columns: Collection[str] = ()) -> Dataset:
        from .series.dataset import read_dataset

        return read_dataset(data, self, [c for c in extra_columns if c not in ("rv", "bv")])

    def read_available(self, data: Any, extra_columns: Collection[str] = ()) -> Dataset:
        from .series.dataset import read_dataset

        return read_dataset(data, self, list(extra_columns), lenient=True)

    def read_columns(self, data: Any, assets: Sequence[Asset], names: Collection[str]) -> Dataset:
        from .series.second_file import SecondFile

        return SecondFile(data, self, assets, list(names)).read()

    def read_rows(self, data: Any, key: str) -> "Sheet":
        """Give the rows of a file that holds no series, with the means to read its cells.

        Args:
            data: A path, or a list of rows.
            key: The setting that named the file, for messages.
        """
        from .parsing.sheet import open_sheet

        return open_sheet(data, self, key)

    def asset_names(self, data: Any) -> list[str]:
        """Name the assets in the data, without reading their series."""
        from .parsing.files import open_grid
        from .series.selection import pick_assets

        every = replace(self, assets=("all",))
        return [pick.name for pick in pick_assets(open_grid(data, every), every, ())]

    def for_members(self) -> "Table":
        """Give this reader as a portfolio needs it, for which a constant price is no error."""
        return _MemberTable(**vars(self))

    def read_forecasts(self, data: Any, levels: Sequence[float] | None) -> ForecastTable:
        return self.read_forecasts_for(data, levels, None, 1)

    def read_forecasts_for(
        self,
        data: Any,
        levels: Sequence[float] | None,
        tail: Literal["lower", "upper"] | None,
        horizon: int,
    ) -> ForecastTable:
        if data is None:
            return super().read_forecasts(data, levels)
        from .forecasts.reading import read_forecasts

        return read_forecasts(data, self, levels, tail, horizon)


class _MemberTable(Table):
    allows_constant = True


# An instance's `kind` is the option data.kind; the registry reads the plugin's kind off the class.
Table.kind = DataSource.kind  # type: ignore[assignment]


@hookimpl
def tailsweep_source() -> type[Table]:
    return Table

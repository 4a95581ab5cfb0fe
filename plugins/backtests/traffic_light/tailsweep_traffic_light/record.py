"""A desk's trading days, and the exceptions among them."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from core import Result
from core.plugin import Array, Undefined

from .zones import LEVEL, WINDOW, period_of


@dataclass(frozen=True)
class Record:
    name: str | None
    """None for the only one of a result."""
    days: pd.DataFrame
    """In the columns of forecasts.csv. A value may be missing."""
    missing_counts: bool
    """Whether a day with no VaR or no P&L is an exception."""

    @cached_property
    def dates(self) -> NDArray[Any]:
        return self.days["date"].to_numpy()

    def has(self, column: str) -> bool:
        return column in self.days and bool(self.days[column].notna().any())

    @cached_property
    def kinds(self) -> list[str]:
        """The columns of P&L that are counted: actual and hypothetical, or the only one."""
        kinds = [kind for kind in ("actual", "hypothetical") if self.has(kind)]
        among = any(self.days[kind].equals(self.days["return"]) for kind in kinds)
        return kinds if among else ["return", *kinds]

    def loss(self, column: str) -> Array:
        """A column of outcomes or of VaR, with losses positive."""
        upper = "tail" in self.days and self.days["tail"].iloc[0] == "upper"
        return self.days[column].to_numpy(float) * (1 if upper else -1)

    def missing(self, kind: str, level: float) -> NDArray[np.bool_]:
        return np.isnan(self.loss(kind)) | np.isnan(self.loss(f"var_{level:g}"))

    def exceptions(self, kind: str, level: float) -> NDArray[np.bool_]:
        exceeded = self.loss(kind) > self.loss(f"var_{level:g}")
        return exceeded | self.missing(kind, level) if self.missing_counts else exceeded

    def count(self, kind: str, level: float) -> int:
        return int(self.exceptions(kind, level)[-WINDOW:].sum())

    def listing(self, levels: list[float]) -> list[dict[str, Any]]:
        """Every exception, oldest first."""
        rows, dates = [], self.dates
        for level, kind in product(levels, self.kinds):
            var, loss = self.loss(f"var_{level:g}"), self.loss(kind)
            for i in np.flatnonzero(self.exceptions(kind, level)):
                cause = "no VaR" if np.isnan(var[i]) else "no P&L" if np.isnan(loss[i]) else "loss"
                row = {"date": dates[i], "level": level, "pnl": "" if kind == "return" else kind}
                row |= {"var": var[i], "loss": loss[i], "excess": loss[i] - var[i], "cause": cause}
                rows.append(row | {"counted": i >= len(dates) - WINDOW})
        return sorted(rows, key=lambda row: row["date"])


def records(result: Result, missing_counts: bool) -> list[Record]:
    """Those that have a 99% VaR. The others get a warning."""
    if "forecasts" not in result.tables:
        raise Undefined(f"{result.command} gives no past forecasts to count")
    if result.config.get("horizon", 1) != 1:
        raise Undefined("exceptions are counted on the one-day VaR")
    table = result.forecasts
    if "missing_days" in result.tables:
        table = pd.concat([table, result.missing_days], ignore_index=True)
    groups = table.groupby("asset", sort=False) if "asset" in table else [(None, table)]
    found = [Record(name, rows.sort_values("date"), missing_counts) for name, rows in groups]
    usable = [record for record in found if record.has(f"var_{LEVEL}")]
    if not usable:
        raise Undefined(f"exceptions are counted on the 99% VaR, and there is none (level {LEVEL})")
    for record in usable:
        if (period := period_of(record.dates, 1)) != "days":
            raise Undefined(f"exceptions are counted on daily outcomes, and these are {period}")
    result.warnings += [
        f"{record.name} has no 99% VaR, so its exceptions were not counted."
        for record in found
        if not record.has(f"var_{LEVEL}")
    ]
    return usable

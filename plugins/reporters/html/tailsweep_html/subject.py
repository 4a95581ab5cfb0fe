"""One asset's part of a result."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from core import Result

from .wording import number


@dataclass(frozen=True)
class Subject:
    result: Result
    facts: dict[str, Any]

    def table(self, name: str) -> pd.DataFrame:
        """Empty where the result lacks it."""
        table = self.result.tables.get(name, pd.DataFrame())
        if "asset" in table and "name" in self.facts:
            table = table[table["asset"] == self.facts["name"]].drop(columns="asset")
        return table

    @property
    def significance(self) -> float:
        return float(self.result.config.get("significance", 0.05))

    @property
    def horizon(self) -> int:
        return int(self.result.config.get("horizon", 1))

    @property
    def money(self) -> bool:
        return bool(self.result.info.get("money"))

    def amount(self, value: Any) -> str:
        """A return, or a profit or loss."""
        if self.money:
            return number(value, ",.0f" if abs(value) >= 1000 else ",.2f")
        return number(value, ".3%" if 0 < abs(value) < 0.001 else ".2%")


def has(table: pd.DataFrame, column: str) -> bool:
    return column in table and bool(table[column].notna().any())

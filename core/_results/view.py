"""One asset's part of a result, in one role. Every reporter renders this."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._config.defaults import defaults, flatten
from .._config.saved import was_in_memory
from .._registry import installed
from .._spec.driver import Driver
from .._spec.units import Units
from .result import Result


@dataclass(frozen=True)
class View:
    """A result, or one asset's part of it. Indexing by a dotted key gives the result's setting."""

    result: Result
    """The whole result."""
    facts: Mapping[str, Any]
    """What the manifest says of the asset. It is empty in a view of several assets together."""
    is_recommended: bool = False
    """True in a view of what a sweep recommends, where that is another method than its winner."""

    @classmethod
    def of(cls, result: Result) -> "View":
        """Give the view of a whole `result`, which is that of its asset if it has only one."""
        whole = cls(result, {})
        return whole if whole.has_several_assets else next(iter(whole.assets.values()), whole)

    def __getitem__(self, key: str) -> Any:
        return (defaults() | flatten(self.result.config)).get(key)

    @property
    def has_several_assets(self) -> bool:
        """Say whether the result's tables name an asset in each row. A portfolio is one asset."""
        names = ("forecasts", "backtests", "verdict", "next", "estimates", "leaderboard")
        return any("asset" in self.result.tables.get(name, ()) for name in names)

    @property
    def assets(self) -> dict[str, "View"]:
        """Give the view of each asset, by its name."""
        return {f["name"]: View(self.result, f) for f in self.result.info.get("assets", ())}

    @property
    def answer(self) -> "View":
        """Give the view of the method to go on with, which for a sweep is the recommended one."""
        advised = self.facts.get("recommended", self.facts).get("candidate", "")
        is_other = (
            advised != self.candidate if self.facts else "recommendation" in self.result.tables
        )
        return replace(self, is_recommended=True) if is_other else self

    @property
    def candidate(self) -> str:
        """Give the label of the method, or nothing for forecasts that were made elsewhere."""
        facts = self.facts.get("recommended", {}) if self.is_recommended else self.facts
        return str(facts.get("candidate", ""))

    @property
    def units(self) -> Units:
        """Give what the asset's series measures, and which tail is its risk."""
        return Units(**self.facts.get("units", {}))

    @property
    def data_was_kept(self) -> bool:
        """Say whether the config can read its data again, which it cannot if Python gave that."""
        return not was_in_memory(self["data.path"])

    def table(self, name: str) -> pd.DataFrame:
        """Give this view's rows of the table with that `name`. A missing table is empty."""
        table = self.result.tables.get("recommended_" * self.is_recommended + name, pd.DataFrame())
        if "asset" in table and self.facts and self.has_several_assets:
            return table[table["asset"] == self.facts["name"]].drop(columns="asset")
        return table

    def hits(self) -> dict[float, NDArray[np.bool_]]:
        """Mark the rows of `forecasts` that went beyond their VaR, by level in ascending order."""
        table = self.table("forecasts").dropna(axis="columns", how="all")
        levels = sorted(float(n.removeprefix("var_")) for n in table if n.startswith("var_"))
        margins = {level: table["return"] - table[f"var_{level:g}"] for level in levels}
        return {level: self.units.sign * m.to_numpy(float) < 0 for level, m in margins.items()}

    def days_at_risk(self) -> int:
        """Count the rows of `forecasts` that could have gone beyond VaR, as something was held."""
        table = self.table("forecasts")
        return len(table) - sum(Driver.NO_RISK in str(status) for status in table.get("status", ()))

    def says(self, topic: str) -> str:
        """Give the sentences about a `topic`, or nothing if there are none. See `Extension`."""
        found = (extension().sentence(self, topic) for extension in installed("extension").values())
        return next(filter(None, found), "")

    def amount(self, value: float, signed: bool = True, beside: float | None = None) -> str:
        """Write an outcome, a VaR or an ES in the series' own units, or a size if not `signed`.

        A return under 0.1% gets a third decimal, unless it stands `beside` a larger one.
        """
        units = self.units if signed else replace(self.units, tail="lower")
        is_small = units.is_return and 0 < abs(value if beside is None else beside) < 0.001
        return f"{value:z.3%}" if is_small else units.text(value)

    def money_format(self, amounts: pd.Series) -> str:
        """Give the format that suits some `amounts`. They are percentages if no position is set."""
        decimals = min(max(2 - math.floor(math.log10(amounts.abs().max() or 1)), 0), 8)
        return "z.2%" if self.units.is_return and self["position"] is None else f"z,.{decimals}f"

    @staticmethod
    def level(value: float) -> str:
        """Write a probability, such as a level, as a percentage."""
        return f"{100 * value:g}%"

    @staticmethod
    def var_level(level: float) -> str:
        """Write a tail probability as the confidence level that names its VaR: 0.01 is "99%"."""
        return f"{100 * (1 - level):.12g}%"

    @staticmethod
    def date(value: Any) -> str:
        """Write a date from a table or from the facts, or the row number that stands for one."""
        text = f"{value:%Y-%m-%d}" if hasattr(value, "year") else str(value)
        return f"row {text}" if text.isdigit() else text

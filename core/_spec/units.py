"""What a series measures, and which of its tails is the risk."""

import math
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from .base import Array

Measure: TypeAlias = Literal["log", "simple", "change", "money"]
Tail: TypeAlias = Literal["lower", "upper"]

# No window is shorter, so a scale that is taken from so many days cannot look ahead.
_SCALE_DAYS = 30


@dataclass(frozen=True)
class Units:
    """The one place where a series is scaled, compounded, mirrored and converted to money.

    Tables hold a series in its own units: decimal returns, or changes and money as the data gave
    them. Methods see it in "model units": a daily move is near 1 in size, as a return in percent
    is, and the risk is in the lower tail.
    """

    measure: Measure = "log"
    """Whether the values are log returns, simple returns, changes of a level, or money."""
    tail: Tail = "lower"
    """The tail in which the risk lies."""
    name: str = ""
    """The name of the units of changes or money, if known, such as "bp" or "USD thousands"."""
    scale: float = 100.0
    """The number of model units in one of the series' own."""

    @classmethod
    def of(cls, values: Array, measure: Measure, tail: Tail = "lower", name: str = "") -> "Units":
        """Make the units of a series. Their scale is 100 for returns, or else a power of ten.

        Args:
            values: The series, oldest first. Its first moves set the scale.
            measure: What the values are.
            tail: The tail in which the risk lies.
            name: The name of the units of changes or money.
        """
        if measure in ("log", "simple"):
            return cls(measure, tail)
        moves = np.abs(values[values != 0][:_SCALE_DAYS])
        size = float(moves.mean()) if len(moves) else 1.0
        return cls(measure, tail, name, 10.0 ** -round(math.log10(size)))

    @property
    def is_return(self) -> bool:
        """Say whether the series holds returns, and not changes or money."""
        return self.measure in ("log", "simple")

    @property
    def sign(self) -> int:
        """Give -1 where methods see the series mirrored, and otherwise 1."""
        return -1 if self.tail == "upper" else 1

    def to_model(self, values: Array) -> Array:
        """Convert `values` from the series' own units to model units."""
        # A written 0.0123 and 1.23% get the same bits, since a rough likelihood magnifies the last.
        scaled = values * (self.sign * self.scale)
        written = scaled.round(10)
        return np.where(np.abs(written - scaled) <= 1e-15 * np.abs(scaled), written, scaled)

    def total(self, days: Array, in_model_units: bool = False) -> Array:
        """Give the outcome over several days. Simple returns compound, and all else adds up.

        Args:
            days: Daily values, with the days along the first axis.
            in_model_units: Whether they and the result are in model units, or in the series' own.
        """
        if self.measure != "simple" or len(days) == 1:
            return days.sum(axis=0)
        whole = self.sign * self.scale if in_model_units else 1.0
        return (np.maximum(1 + days / whole, 0).prod(axis=0) - 1) * whole

    @property
    def lowest(self) -> float:
        """Give the least that an outcome can be, in the series' own units."""
        return -1.0 if self.measure == "simple" else -math.inf

    def profit(self, outcomes: Array, position: float | Array) -> Array:
        """Convert outcomes to money.

        Args:
            outcomes: Values in the series' own units.
            position: The value held. For changes it is the gain for a rise of 1.
        """
        return position * (np.expm1(outcomes) if self.measure == "log" else outcomes)

    def loss(self, quantiles: Array, position: float) -> Array:
        """Give what moves into the tail cost, as positive amounts of money.

        Args:
            quantiles: Values such as VaR, in the series' own units.
            position: The value held. It counts as long for the lower tail, and short for the upper.
        """
        return -self.profit(quantiles, self.sign * abs(position))

    def columns(self) -> dict[str, str]:
        """Give the columns that a table needs unless it holds the lower tail of returns."""
        tail, measure = self.tail == "upper" and self.tail, not self.is_return and self.measure
        found = {"tail": tail, "measure": measure, "unit": self.name}
        return {name: value for name, value in found.items() if value}

    def text(self, value: float) -> str:
        """Write a `value` for a reader, as in "-2.31%", "+0.118 points" or "-52,400"."""
        plus = "+" if self.tail == "upper" else ""
        if not math.isfinite(value):
            return ""
        if self.is_return:
            return f"{value:{plus}z.2%}"
        # Three digits of a typical move, so that the figures of one series line up.
        decimals = max(0, 2 + round(math.log10(self.scale)))
        return f"{value:{plus}z,.{decimals}f} {self.name}".rstrip()

"""Backtests, scorers and comparisons. Here everything is in decimal returns."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from .._errors import Undefined
from .base import Array, Method


@dataclass(frozen=True)
class Sample:
    """Outcomes and their forecasts at one level. VaR and ES are lower-tail returns."""

    level: float
    """The tail probability, such as 0.01."""
    returns: Array
    """The outcomes, oldest first. They are decimal returns, or in the series' own units."""
    var: Array
    """The VaR of each outcome, in the same units."""
    es: Array | None = None
    """The ES of each outcome, if the forecasts have one."""
    sigma: Array | None = None
    """The standard deviation of each outcome, if the forecasts have one."""
    pit: Array | None = None
    """The forecast probability of an outcome below each one that came, if it is known."""
    dates: NDArray[Any] | None = None
    """The last day of each outcome."""
    horizon: int = 1
    """The days that each outcome covers."""

    @property
    def hits(self) -> NDArray[np.bool_]:
        """Say for each outcome whether it was below its VaR."""
        return self.returns < self.var

    def require(self, method: Method) -> None:
        """Raise `Undefined` if the sample lacks a part that the `method` names in its `needs`."""
        for part in (part for part in method.needs if getattr(self, part) is None):
            name = part if part == "sigma" else part.upper()
            raise Undefined(f"needs {name}, which the forecasts lack")


@dataclass(frozen=True)
class Outcome:
    """What a backtest found. The verdict rests on `p_value`; NaN makes it undefined."""

    statistic: float
    """The test's statistic."""
    p_value: float
    """The p-value, which should be exact or simulated where the test allows it."""
    p_asymptotic: float = np.nan
    """The p-value from the statistic's large-sample distribution, for comparison."""
    note: str = ""
    """A remark that is shown beside the test."""
    tables: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """Further results as {name: {column: values}}, saved as `<name>.csv` with a level column."""


@dataclass(frozen=True)
class Backtest(Method):
    """A test of the hypothesis that forecasts are correct. Outcomes never overlap."""

    kind = "backtest"
    examines: ClassVar[str] = ""
    """A report groups tests by this: "number of hits", "timing of hits", "number and timing
    together", "losses beyond VaR", or a phrase of your own."""

    @abstractmethod
    def test(self, sample: Sample, seed: int) -> Outcome:
        """Test the forecasts at one level.

        Args:
            sample: The outcomes and their forecasts, with all the parts that `needs` names.
            seed: The seed for anything random.

        Raises:
            Undefined: If the sample cannot support the test.
        """


@dataclass(frozen=True)
class JointTest(Method):
    """A test of all levels at once, on which the verdict rests."""

    kind = "joint_test"

    @abstractmethod
    def test(self, samples: Sequence[Sample], step: int, significance: float, seed: int) -> Outcome:
        """Test the forecasts at all levels together.

        The outcome's note, or the message of `Undefined`, becomes the verdict's reason.

        Args:
            samples: One for each level, in ascending order, with every row of the forecasts.
            step: Rows that are fewer than this many apart have outcomes that overlap.
            significance: The p-value at or below which the verdict rejects.
            seed: The seed for anything random.
        """


@dataclass(frozen=True)
class Scorer(Method):
    """A measure of forecasts. Write `losses`, or write `score` if it is not a mean over days."""

    kind = "scorer"
    per_level: ClassVar[bool] = True
    """False if only `overall` is worth reporting."""

    def losses(self, sample: Sample) -> Array:
        """Give the loss of each day in the `sample`. Comparisons of candidates rest on these."""
        raise Undefined(f"{self.name} is not a mean of daily losses")

    def score(self, sample: Sample) -> float:
        """Score the `sample` of one level. By default it is the mean of the losses."""
        return float(np.mean(self.losses(sample)))

    def overall(self, samples: Sequence[Sample]) -> float:
        """Score the `samples` of all levels in one number, which ranks a sweep. Lower is better."""
        return float(np.mean([self.score(sample) for sample in samples]))

    def relative(self, score: float, yardstick: float) -> float:
        """Give an overall `score` as a ratio to that of the `yardstick`. Below 1 is better."""
        return score / yardstick if score >= 0 and yardstick > 0 else np.nan


@dataclass(frozen=True)
class Comparison(Method):
    """A test of whether candidates really differ, which adds columns to the leaderboard."""

    kind = "comparison"

    @abstractmethod
    def compare(
        self, losses: Array, horizon: int, significance: float, seed: int
    ) -> Mapping[str, NDArray[Any]]:
        """Compare the candidates of a sweep.

        Args:
            losses: The scorer's daily losses, shaped (days, candidates), with the winner first.
            horizon: The days that each outcome covers. Beyond one, the outcomes overlap.
            significance: The p-value at or below which a test rejects.
            seed: The seed for anything random.

        Returns:
            Columns for the leaderboard by name, each with a value for every candidate.
        """

    def beats_first(self, losses: Array, horizon: int, seed: int) -> Array:
        """Test whether each candidate beat the yardstick. A sweep's advice rests on this.

        Args:
            losses: The daily losses, shaped (days, candidates), with the yardstick first.
            horizon: The days that each outcome covers.
            seed: The seed for anything random.

        Returns:
            A p-value for each later column, which allows for how many columns were tried.
        """
        raise Undefined(f"{self.name} does not test against a yardstick")

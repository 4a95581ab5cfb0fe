"""A supervisor's way of counting exceptions."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from .base import Method

if TYPE_CHECKING:
    from .._results.result import Result


@dataclass(frozen=True)
class Rules(Method):
    """A supervisor's count of exceptions and its zones, which a user chooses with `rules=`."""

    kind = "rules"
    fallback: ClassVar[bool] = False
    """Set this to True for rules that `backtest` tries where the user named none."""

    def check(self, levels: Sequence[float], horizon: int) -> None:
        """Raise `InputError`, before any work is done, for a wrong `horizon` or `levels`."""

    @abstractmethod
    def apply(self, result: Result) -> None:
        """Add tables and notes to a finished `result`, or raise `Undefined` and leave it as it is.

        Its table `missing_days`, if any, has the rows that `forecasts` omits for a missing value.
        """

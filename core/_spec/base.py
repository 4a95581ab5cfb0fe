"""What every kind of method shares."""

from abc import ABC
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, NamedTuple, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]
T = TypeVar("T")


class Parameter(NamedTuple):
    """One number to be estimated, with the value where its search starts and its bounds."""

    name: str
    start: float
    lower: float = -np.inf
    upper: float = np.inf


def option(default: T, help: str) -> T:
    """Declare an option of a method, as a field of its dataclass.

    Args:
        default: The value that it has unless the user sets it.
        help: The one line that `plugins` and the manual show for it.
    """
    return field(default=default, metadata={"help": help})


@dataclass(frozen=True)
class Method(ABC):
    """The base of everything that a plugin offers.

    A method is a frozen dataclass. Its fields are its options, and its docstring opens with a
    summary.

    Options may be bool, int, float, str, Literal, tuples of these, mappings, or None; values from
    the user are converted and checked by their annotations. Check ranges in `__post_init__`, and
    raise `InputError`.
    """

    kind: ClassVar[str]
    """The kind of method, such as "model". The base class sets it."""
    name: ClassVar[str]
    """The word that a user types to choose it."""
    grid: ClassVar[Mapping[str, Sequence[Any]]] = {}
    """The values that a sweep tries for each option that the user did not set."""
    in_default_sweep: ClassVar[bool] = True
    """Set this to False for a costly method, which a sweep then takes only by name."""
    needs_engine: ClassVar[bool] = False
    """Set this to True if it calls `compiled`, `maximise`, `calibrate` or `Distribution.estimate`.
    An installation without the estimation engine then says so before any work is done."""

    @property
    def needs(self) -> Collection[str]:
        """Name what the method cannot work without. A class attribute will do.

        Models and quantile estimators name data columns ("rv", "bv", or a column of the user's
        file); backtests and scorers name parts of a forecast ("es", "pit", "sigma").
        """
        return ()


@dataclass(slots=True)
class Window:
    """Consecutive days, oldest first, cut by the rolling driver. Never write to its arrays.

    Returns are in percent, and "rv" and "bv" in percent squared; changes and money are scaled to
    a like size, and for the upper tail the series is mirrored. The first `lookback` rows only
    supply lags; the rest are the target days.
    """

    returns: Array
    """The return of each row, shaped (rows,)."""
    columns: Mapping[str, Array] = field(default_factory=dict)
    """The columns that the method needs, each shaped (rows,) and known at its row's close."""
    lookback: int = 0
    """The number of rows before the first target day."""
    dates: NDArray[Any] | None = None
    """The date of each row as datetime64, or its number where the data has no dates."""

    @property
    def targets(self) -> Array:
        """Give the returns of the target days, which follow the first `lookback` rows."""
        return self.returns[self.lookback :]


@dataclass(slots=True)
class Fit:
    """The estimates from one window."""

    params: Array
    """The model's parameters."""
    shape: Array
    """The distribution's parameters."""
    loglik: float = np.nan
    """The log-likelihood of the target days' percent returns."""
    state: Any = None
    """Whatever else filtering needs from the estimation window, such as start values."""
    warm: Any = None
    """Whatever makes the next window's estimation quicker."""
    converged: bool = True
    """Whether the search ended at a maximum. If it did not, the driver keeps the last good fit."""
    moments: tuple[Array, Array] | None = None
    """What `filter` would give on the estimation window, if known: it saves a pass."""

"""Checks of what a plugin returns, made before NumPy can broadcast a wrong shape away."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .base import Window
from .faults import file_of


class WrongShape(ValueError):
    """A plugin gave the wrong shape. The message names its function, which no traceback shows."""

    def __init__(self, function: Callable[..., Any], wanted: str, found: Any) -> None:
        owner = getattr(function, "__self__", None)
        name = getattr(owner, "name", type(owner).__name__)
        place = ""
        if code := getattr(function, "__code__", None):
            file = file_of(code, getattr(function, "__globals__", {}))
            place = f" ({file}, line {code.co_firstlineno})"
        gave = f"its {getattr(function, '__name__', 'function')} gave {_described(found)}"
        super().__init__(f"{name} must give {wanted}, but {gave}{place}")


def checked_moments(function: Callable[..., Any], found: Any, window: Window) -> Any:
    """Give back `found`, if it is a mean and a variance for each target day and the day after."""
    days = len(window.returns) - window.lookback + 1
    try:
        mean, variance = found
        if np.asarray(mean).shape == np.asarray(variance).shape == (days,):
            return found
    except (TypeError, ValueError):
        pass
    wanted = f"{days} means and {days} variances ({days - 1} target days and the day after)"
    raise WrongShape(function, wanted, found)


def checked_call(function: Callable[[Any], Any], values: Any) -> Any:
    """Call the function, and check that it gives one number for each of the values."""
    found = function(values)
    given = np.asarray(found)
    # A single number will do for a single value.
    if given.size != values.size or given.shape[-1:] not in ((), values.shape):
        raise WrongShape(function, f"an array shaped {values.shape}", found)
    return found


def _described(found: Any) -> str:
    if isinstance(found, tuple):
        return " and ".join(map(_described, found))
    if isinstance(found, np.ndarray):
        return f"an array shaped {found.shape}"
    if isinstance(found, list):
        return f"a list of {len(found)}"
    return "None" if found is None else f"one {type(found).__name__}"

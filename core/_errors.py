"""The errors that reach users and plugins."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The data or the settings cannot be used. The message gives the cause and the remedy."""


class TooLittleData(InputError):
    """The data has too few values to make a series, as in a file of only the latest rows."""


class TailsweepWarning(UserWarning):
    """A warning about the data or the forecasts, which a reader of the result should know of."""


class FitError(RuntimeError):
    """An estimation failed. The rolling driver keeps the last good one and records the message."""


class Undefined(Exception):
    """A backtest or score has no meaning on this sample. The message says why."""


def nearest(name: str, valid: Iterable[str], cutoff: float = 0.6) -> list[str]:
    return get_close_matches(name.lower(), sorted(set(valid)), n=3, cutoff=cutoff)


def unknown(what: str, name: str, valid: Iterable[str]) -> InputError:
    """Make the error for a mistyped name, with the nearest valid ones."""
    names = sorted(set(valid))
    if close := nearest(name, names):
        return InputError(f"Unknown {what} '{name}'. Did you mean {' or '.join(close)}?")
    # A long list would bury the message.
    remedy = (
        f"Valid: {', '.join(names) or 'none'}"
        if len(names) <= 30
        else f"The nearest are {', '.join(nearest(name, names, cutoff=0))}; --help lists them all"
    )
    return InputError(f"Unknown {what} '{name}'. {remedy}.")

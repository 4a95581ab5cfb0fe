"""From the arguments of a Python call to settings, and from its result back to the caller."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from .._config.defaults import defaults, flatten
from .._config.keys import KeyTypes, prefix_of
from .._errors import InputError, TailsweepWarning
from .._registry import registry
from .._spec.base import Method
from .._spec.options import option_types
from .perform import command_named, perform

_MOST_WARNINGS = 10


class _Unset:
    def __repr__(self) -> str:
        return "..."


UNSET: Any = _Unset()
"""None will not do for a default: `window=None` expands, and a sweep searches what is left open."""


def settings_of(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Give flat settings from a function's `observations`, `data`, keywords and `settings`."""
    given = {key: value for key, value in arguments.items() if value is not UNSET}
    given |= given.pop("settings", {})
    observations, data = given.pop("observations", None), given.pop("data", None)
    for key in ("experiment", "also"):
        if given.get(key) is not None:
            raise InputError(f"{key} is for the command line. In Python, pass the settings.")
    if observations is not None and not isinstance(data, Mapping | None):
        raise InputError("The data was given twice. Give data= only a mapping of options.")
    short = {key[5:]: key for key in KeyTypes() if key.startswith("data.")}
    flat = flatten(
        {
            key if key in defaults() else short.get(key, key): _natural(key, value)
            for key, value in given.items()
        }
    )
    # The data that is handed over wins over a path among the settings.
    for part in (data, observations):
        if part is not None:
            options = part if isinstance(part, Mapping) else {"path": part}
            flat |= flatten({"data": {k: _natural(k, value) for k, value in options.items()}})
    return flat


def _natural(key: str, value: Any) -> Any:
    """Give what a user plainly means by a Series of weights, or by a method's class."""
    if key in ("path", "data.path"):
        return value
    if isinstance(value, pd.Series):
        return value.to_dict()
    if isinstance(value, pd.Index):
        return value.tolist()
    if isinstance(value, type) and issubclass(value, Method):
        return value()
    return [_natural(key, item) for item in value] if isinstance(value, list) else value


def call(name: str, arguments: Mapping[str, Any], *words: Any) -> Any:
    """Perform a command for a Python function, whose keywords may be the command's own options."""
    cls = registry().entry("command", name).method
    named = {**arguments, **arguments.get("settings", {}), "settings": {}}
    own = {key: f"{prefix_of(cls)}.{key}" for key in option_types(cls)}
    given = settings_of({own.get(key, key): value for key, value in named.items()})
    result = perform(command_named(name, given), given, list(map(str, words)))
    if not isinstance(result, int):
        if isinstance(data := given.get("data.path"), pd.Series | pd.DataFrame):
            result._index = data.index
        warn(result.warnings, result.failures, stacklevel=4)
    return result


def warn(cautions: Sequence[str], failures: Sequence[str], stacklevel: int) -> None:
    texts = [*(f"Failed: {failure}" for failure in failures), *cautions]
    if (more := len(texts) - _MOST_WARNINGS) > 0:
        texts[_MOST_WARNINGS:] = [f"The result's `warnings` and `failures` have {more:,} more."]
    for text in texts:
        warnings.warn(text, TailsweepWarning, stacklevel=stacklevel)

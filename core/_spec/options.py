"""Turn the user's values into a method's typed options, and back into plain data."""

import math
import numbers
import types
from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import cache
from typing import Any, Literal, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

from .._errors import InputError, unknown
from .base import Method

M = TypeVar("M", bound=Method)

_NOUNS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


def _option_types(cls: type[Method]) -> dict[str, Any]:
    hints = get_type_hints(cls)
    return {f.name: hints[f.name] for f in fields(cls)}


option_types: Callable[[type[Method]], dict[str, Any]] = cache(_option_types)


def build(cls: type[M], options: Mapping[str, Any], prefix: str) -> M:
    """Make an instance from checked options. `prefix` is what the user types before their names."""
    hints = option_types(cls)
    values = {}
    for key, value in options.items():
        if key not in hints:
            valid = (f"{prefix}.{name}" for name in hints)
            raise unknown(f"option of {cls.name}", f"{prefix}.{key}", valid)
        values[key] = convert(value, hints[key], f"{prefix}.{key}")
    return cls(**values)


def convert(value: Any, hint: Any, key: str) -> Any:
    try:
        return _convert(value, hint)
    except TypeError:
        shown = "null" if value is None else repr(value)
        raise InputError(f"{key} must be {_expected(hint)}, not {shown}.") from None


def fits(value: Any, hint: Any) -> bool:
    try:
        _convert(value, hint)
    except TypeError:
        return False
    return True


def is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range | np.ndarray)


def _convert(value: Any, hint: Any, loosely: bool = True) -> Any:
    origin, arguments = get_origin(hint) or hint, get_args(hint)
    if hint is Any:
        return value
    if origin in (Union, types.UnionType):
        for loose in (False, True):
            for alternative in arguments:
                try:
                    return _convert(value, alternative, loose)
                except TypeError:
                    continue
    elif origin is Literal:
        if not is_list(value) and value in arguments:
            return value
    elif origin in (tuple, list):
        if is_list(value) or (loosely and value is not None):
            items = value if is_list(value) else [value]
            return origin(_convert(item, arguments[0] if arguments else Any) for item in items)
    elif origin in (dict, Mapping):
        if isinstance(value, Mapping):
            inner = arguments or (Any, Any)
            return {_convert(k, inner[0]): _convert(v, inner[1]) for k, v in value.items()}
    elif isinstance(value, bool | np.bool_):
        if hint is bool:
            return bool(value)
    elif isinstance(value, numbers.Real) and hint in (int, float):
        number = float(value)
        if math.isfinite(number) and (hint is float or number.is_integer()):
            return hint(value)
    elif hint is str and loosely and (isinstance(value, numbers.Real) or hasattr(value, "year")):
        # A column named 500, or a date, arrives from YAML as something else than text.
        return str(value)
    elif isinstance(value, origin):
        return value
    raise TypeError


def _expected(hint: Any) -> str:
    origin, arguments = get_origin(hint) or hint, get_args(hint)
    if origin in (Union, types.UnionType):
        return " or ".join(_expected(alternative) for alternative in arguments)
    if origin is Literal:
        return "one of " + ", ".join(map(str, arguments))
    if origin in (tuple, list):
        return f"a list in brackets (each {_expected(arguments[0])})" if arguments else "a list"
    if origin in (dict, Mapping):
        return "a mapping such as {a:1,b:2}"
    return "null" if hint is type(None) else _NOUNS.get(hint, str(hint))


def plain(value: Any) -> Any:
    """Give the value as JSON and YAML can hold it. A method becomes its name and options."""
    if isinstance(value, Method):
        options = {f.name: plain(getattr(value, f.name)) for f in fields(value)}
        return {"name": value.name, **options}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if is_list(value):
        return [plain(item) for item in value]
    if isinstance(value, np.number | np.bool_):
        return value.item()
    return value if value is None or type(value) in (bool, int, float, str) else str(value)


def spelled(value: Any) -> str:
    """Write the value as it is typed on the command line."""
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{spelled(item)}" for key, item in value.items()) + "}"
    if is_list(value):
        return "[" + ",".join(map(spelled, value)) + "]"
    return str(value)


def summary(cls: type[Method]) -> str:
    text = (cls.__doc__ or "").strip()
    # A dataclass with no docstring gets its signature as one.
    return "" if text.startswith(f"{cls.__name__}(") else text.partition("\n")[0]

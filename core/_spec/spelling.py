"""Write settings so that a shell, and then the command line, give back the very same values."""

import re
from collections.abc import Mapping
from pathlib import PurePath
from typing import Any

from .options import is_list, plain, spelled

# What bash or cmd.exe acts on even between double quotes. They share no escape, so these are
# written as code points, which `unescaped` reads.
_ACTIVE = re.compile(
    r"""["`!\n\r]
    | \$(?=[\w{(\[@*\#?$!-])
    | %(?=\w+%)
    | \\(?=[\\$"`!%\n\r]|u00|\Z)""",
    re.VERBOSE,
)
_CODE_POINT = re.compile(r"\\u00(0a|0d|21|22|24|25|5c|60)")


def pasteable(*parts: str | PurePath | Mapping[str, Any]) -> str:
    """Write words and settings as text that can be pasted into bash, zsh and cmd.exe alike.

    Args:
        *parts: Each is a mapping of settings by dotted key, or else one word.

    Examples:
        >>> print(pasteable({"data.column": "Adj Close", "window": 500}, "forecast"))
        "data.column=Adj Close" window=500 forecast
    """
    words = []
    for part in parts:
        if isinstance(part, Mapping):
            words += [f"{key}={written(value)}" for key, value in part.items()]
        else:
            words.append(part.as_posix() if isinstance(part, PurePath) else part)
    return " ".join(map(_for_shells, words))


def unescaped(word: str) -> str:
    """Restore a word of `pasteable`, once the shell has taken its quotes off."""
    return _CODE_POINT.sub(lambda match: chr(int(match[1], 16)), word)


def uninterpolated(value: Any) -> Any:
    """Escape each `${x}` in plain data, so that a config takes it as text."""
    return _substituted(value, r"(\\*)\$\{", r"\1\1\\${")


def reinterpolated(value: Any) -> Any:
    """Undo `uninterpolated`."""
    return _substituted(value, r"(?<!\\)(\\*)\1\\\$\{", r"\1${")


def _substituted(value: Any, pattern: str, replacement: str) -> Any:
    if isinstance(value, Mapping):
        return {key: _substituted(item, pattern, replacement) for key, item in value.items()}
    if isinstance(value, list):
        return [_substituted(item, pattern, replacement) for item in value]
    return re.sub(pattern, replacement, value) if isinstance(value, str) else value


def quoted(text: str) -> str:
    """Put text in the quotes of Hydra's grammar."""
    doubled = re.sub(r"(\\+)(?='|\Z)", r"\1\1", text)
    return "'" + doubled.replace("'", r"\'") + "'"


def _for_shells(word: str) -> str:
    if re.fullmatch(r"[\w.,:/=+@-]+", word):
        return word
    return '"' + _ACTIVE.sub(lambda match: f"\\u{ord(match[0]):04x}", word) + '"'


def written(value: Any, nested: bool = False) -> str:
    """Write what follows `key=` to set this value."""
    value = value.as_posix() if isinstance(value, PurePath) else plain(value)
    if isinstance(value, Mapping):
        pairs = (f"{_text(key, True)}:{written(item, True)}" for key, item in value.items())
        return "{" + ",".join(pairs) + "}"
    if is_list(value):
        return "[" + ",".join(written(item, True) for item in value) + "]"
    return _text(uninterpolated(value), nested) if isinstance(value, str) else spelled(value)


def _text(text: str, nested: bool) -> str:
    """Put text in quotes only if it could be taken for something else."""
    simple = r"[\w^/.%&+=@ -]+" if nested else r"[\w^/.%&+=@ :-]+"
    is_simple = re.fullmatch(simple, text) and text == text.strip()
    return text if is_simple and not _reads_as_value(text) else quoted(text)


def _reads_as_value(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return text.lower() in ("null", "true", "false")
    return True

"""What a key=value word means: one value, or several to try."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Transformer
from hydra.errors import HydraException

from .._config.grid import LARGEST_GRID
from .._config.keys import PATH_KEYS
from .._config.names import Names, is_quoted, split
from .._errors import InputError
from .._spec.spelling import quoted

_SWEEP_FUNCTION = r"(choice|range|interval|glob|sort|shuffle|tag|int|float|str|bool)\(.*\)"


@dataclass(frozen=True)
class Axis:
    values: list[str]
    """The values as they would be typed, or the two ends of an interval."""
    for_sweeper: str
    is_interval: bool = False
    is_wrapped: bool = False
    """Whether the sweeper has each value in quotes, since its grammar would alter a name."""


def by_key(words: Iterable[str]) -> dict[str, str]:
    """Give the text that words set each key to. A plus changes nothing, and the last word wins."""
    pairs = (word.lstrip("+").partition("=") for word in words)
    return {key: text for key, _, text in pairs}


def scalar(text: str) -> Any:
    # Hydra's parser takes milliseconds, and a range may have thousands of values.
    if re.fullmatch(r"-?(0|[1-9]\d*)(\.\d+)?", text, re.ASCII):
        return float(text) if "." in text else int(text)
    parsed = _parsed(f"key={text}")
    if parsed is None or parsed.is_sweep_override():
        return text[1:-1] if is_quoted(text) and text[0] not in text[1:-1] else text
    return parsed.value()


def axis_of(key: str, text: str, names: Names, loader: ConfigLoader) -> Axis | None:
    """Give the values of a comma list or of a function such as range(), or None for one value."""
    is_path = key in PATH_KEYS and not is_quoted(text)
    parsed = _parsed(f"{key}={text}", loader)
    if re.fullmatch(_SWEEP_FUNCTION, text) and parsed and parsed.is_sweep_override():
        if parsed.is_interval_sweep():
            interval: Any = parsed.value()
            return Axis([str(interval.start), str(interval.end)], text, is_interval=True)
        values = list(map(str, islice(parsed.sweep_iterator(Transformer.str), LARGEST_GRID + 1)))
        if not values:
            raise InputError(f"{key} has no value to try: its list or range is empty.")
        return Axis(values, f"choice({','.join(values)})" if "glob(" in text else text)
    values = [value.strip() for value in split(text)]
    # A comma and a space are prose, as in the column "Close, adjusted".
    is_prose = key.startswith("data.") and ", " in text and not is_path
    if len(values) < 2 or not all(values) or is_prose or (is_path and not _are_files(key, text)):
        return None
    if parsed and not names.types.holds_text(key) and "{" not in text:
        return Axis(values, text)
    if all(re.fullmatch(r"[A-Za-z_]\w*", value, re.ASCII) for value in values):
        return Axis(values, text)
    return Axis(values, ",".join(map(quoted, values)), is_wrapped=True)


def _are_files(key: str, text: str) -> bool:
    whole, *parts = (Path(path).expanduser().exists() for path in (text, *split(text)))
    return key == "data.path" and not whole and any(parts)


def _parsed(word: str, loader: ConfigLoader | None = None) -> Override | None:
    try:
        return OverridesParser.create(loader).parse_overrides([word])[0]
    except HydraException:
        return None

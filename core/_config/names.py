"""Read settings from typed words and from YAML in such a way that names stay text."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml

from .._spec.options import fits
from .._spec.spelling import uninterpolated
from .defaults import GROUPS, defaults
from .keys import PATH_KEYS, KeyTypes

# Quoted text, which can only open a value; an escaped character; or any other.
_TOKEN = re.compile(
    r"""(?:^|(?<=[,:\[{(])) \s* (?: '(?:\\.|[^'\\])*' | "(?:\\.|[^"\\])*" ) | \\. | .""",
    re.VERBOSE | re.DOTALL,
)
_YAML = "tag:yaml.org,2002:"


def split(text: str, separator: str = ",") -> list[str]:
    """Split at each separator that is outside quotes and brackets."""
    parts, depth = [""], 0
    for token in _TOKEN.findall(text):
        if token in ("[", "{", "("):
            depth += 1
        elif token in ("]", "}", ")"):
            depth = max(depth - 1, 0)
        if token == separator and depth == 0:
            parts.append("")
        else:
            parts[-1] += token
    return parts


def is_quoted(text: str) -> bool:
    return len(text) > 1 and text[0] == text[-1] and text[0] in "'\""


class Names:
    """A reader that keeps names such as ^GSPC, Żabka or 2024.10, which Hydra and YAML would alter.

    `scalar` reads one number, one quoted text or the like.
    """

    def __init__(self, scalar: Callable[[str], Any]) -> None:
        self.types = KeyTypes()
        self._scalar = scalar

    def value(self, key: str, text: str) -> Any:
        """Read the value that key=text sets. A comma list becomes a list."""
        items = [self._item(key, item.strip()) for item in split(text)]
        value = items if len(items) > 1 or not text.strip() else items[0]
        # A column may be called "Close, adjusted" or "[1]".
        hints = [] if key.partition(".")[0] in GROUPS else self.types.get(key, [])
        if any(fits(text, hint) and not fits(value, hint) for hint in hints):
            return self._name(key, text)
        return value if text.strip() else text

    def in_quotes(self, text: str, section: str) -> str:
        """Put the names of a YAML document in quotes. `section` is where its keys belong."""
        root = yaml.compose(text, yaml.SafeLoader)
        if root is None:
            return ""
        if not isinstance(root, yaml.MappingNode):
            raise yaml.YAMLError("it must hold settings, as in `window: 500`.")
        self._quote_names(root, section)
        return yaml.serialize(root, allow_unicode=True)

    def _item(self, key: str, text: str) -> Any:
        inside = [part.strip() for part in split(text[1:-1]) if part.strip()]
        if text[:1] + text[-1:] == "[]":
            return [self._item(key, part) for part in inside]
        if text[:1] + text[-1:] == "{}" and all(len(split(part, ":")) > 1 for part in inside):
            return dict(self._pair(key, part) for part in inside)
        if is_quoted(text) or text == "null" or not self.types.holds_text(key):
            value = self._scalar(text)
            return self._name(key, value) if isinstance(value, str) else value
        return self._name(key, text if key in PATH_KEYS else _unescaped(text))

    def _pair(self, key: str, text: str) -> tuple[str, Any]:
        parts = split(text, ":")
        # In {NYSE:IBM:0.5} the name has the colon, and in {rv:RV:5min} the value has.
        numbered = key in self.types and re.fullmatch(r"[-+\d.eE ]+", parts[-1])
        cut = -1 if numbered and not self.types.holds_text(key) else 1
        name, value = ":".join(parts[:cut]).strip(), ":".join(parts[cut:]).strip()
        name = self._scalar(name) if is_quoted(name) else _unescaped(name)
        return name, self._item(key if key in self.types else f"{key}.{name}", value)

    def _name(self, key: str, text: str) -> str:
        """Escape each `${x}`, unless x is a key or calls a resolver."""
        if "${" not in text or key in ("out", "store") or not self.types.holds_text(key):
            return text
        if key == "data.path" and Path(text).exists():
            return uninterpolated(text)
        heads = "|".join({known.partition(".")[0] for known in (*defaults(), *self.types)})
        return re.sub(rf"(?<!\\)\$\{{(?!\s*(({heads})\s*[.\[}}]|\.|[\w.]+:))", r"\\${", text)

    def _quote_names(self, node: yaml.Node, key: str) -> None:
        if isinstance(node, yaml.MappingNode):
            for name, value in node.value:
                if isinstance(name, yaml.ScalarNode) and name.tag != _YAML + "merge":
                    _quote(name)
                inner = key if self.types.holds_text(key) else f"{key}.{name.value}".lstrip(".")
                self._quote_names(value, inner)
        elif isinstance(node, yaml.SequenceNode):
            for item in node.value:
                self._quote_names(item, key)
        elif node.tag != _YAML + "null" and self.types.holds_text(key):
            node.value = self._name(key, node.value)
            _quote(node)


def _quote(node: Any) -> None:
    node.tag, node.style = _YAML + "str", "'"


def _unescaped(text: str) -> str:
    """Remove the backslashes that Hydra's grammar lets stand in for quotes."""
    return re.sub(r"\\([()\[\]{}:=, ])", r"\1", text)

"""What plugins have asked the registry for. Stored forecasts depend on the answers."""

from collections.abc import Iterator, Mapping
from typing import Any

Lookup = tuple[str, str]
"""A kind of method, and a name or `EVERY`."""
EVERY = "*"

lookups: set[Lookup] = set()
"""All that was looked up through `core.plugin` in this process and its workers.

A plugin may keep what it found, and use it for any later candidate. So each stored forecast counts
as depending on all of these.
"""


class Watched(dict[str, type[Any]]):
    """The classes of one kind by name. It records which of them are read."""

    def __init__(self, kind: str, classes: Mapping[str, type[Any]]) -> None:
        super().__init__(classes)
        self._kind = kind

    def __getitem__(self, name: str) -> type[Any]:
        lookups.add((self._kind, name))
        return super().__getitem__(name)

    def __iter__(self) -> Iterator[str]:
        lookups.add((self._kind, EVERY))
        return super().__iter__()

    # A dict's own methods would go round the two above.
    get, keys, values, items = Mapping.get, Mapping.keys, Mapping.values, Mapping.items  # type: ignore[assignment]
    __contains__ = Mapping.__contains__

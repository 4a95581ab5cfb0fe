"""A column as it was found: text, or numbers or times that came with their type."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable
from functools import cache
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from core.plugin import Array

Mask = NDArray[np.bool_]
_PLAIN_NUMBER = r"^(?i:[+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?|nan|inf|infinity))?\Z"
_ISO_STAMP = r"^(?:\d{4}-\d\d-\d\d(?:[T ]\d\d(?::\d\d(?::\d\d(?:\.\d{1,6})?)?)?)?)?\Z"


class Text:
    """Cells of text, none of them null. In a pattern, digits and spaces are those of ASCII."""

    def __init__(self, cells: Any) -> None:
        self._cells = cells

    @classmethod
    def of(cls, cells: Iterable[str]) -> Self:
        return cls(np.fromiter(cells, object))

    @classmethod
    def of_column(cls, column: pd.Series) -> Self:
        return cls.of(map(str, column.astype(object).where(column.notna(), "")))

    @classmethod
    def chained(cls, parts: list[Self]) -> Self:
        return cls.of(cell for part in parts for cell in part._cells)

    @classmethod
    def quick_columns(cls, raw: bytes, offset: int, separator: str, width: int) -> list[Self]:
        """Split delimited text whose every row has this width. Give none if that cannot be done."""
        return []

    def __len__(self) -> int:
        return len(self._cells)

    def __getitem__(self, positions: Any) -> Self:
        return type(self)(self._cells[positions])

    def tolist(self) -> list[str]:
        return self._cells.tolist()

    def text(self) -> Self:
        return self

    def distinct(self) -> tuple[list[str], NDArray[Any]]:
        """Give the different texts in order of appearance, and each cell's place among them."""
        places: dict[str, int] = {}
        codes = np.array([places.setdefault(cell, len(places)) for cell in self._cells], np.intp)
        return list(places), codes

    def plain_numbers(self) -> Array | None:
        """Give the numbers, if every cell is empty or written as a program would write one."""
        if not all(map(re.compile(_PLAIN_NUMBER, re.ASCII).match, self._cells)):
            return None
        return np.array([float(cell or "nan") for cell in self._cells], np.float64)

    def plain_stamps(self) -> NDArray[Any] | None:
        """Give the times, if every cell is empty or in ISO 8601 with no zone."""
        if not all(map(re.compile(_ISO_STAMP, re.ASCII).match, self._cells)):
            return None
        try:
            return np.array(self.tolist(), "M8[us]")
        except ValueError:
            return None

    def matches(self, pattern: str) -> Mask:
        search = re.compile(pattern, re.ASCII).search
        return np.array([search(cell) is not None for cell in self._cells], bool)

    def among(self, words: Collection[str]) -> Mask:
        """Tell which cells, in small letters, are one of these words."""
        return np.array([cell.lower() in words for cell in self._cells], bool)

    def is_ascii(self) -> bool:
        return all(map(str.isascii, self._cells))

    def normalized(self) -> Self:
        return self._each(lambda cell: unicodedata.normalize("NFKC", cell))

    def trimmed(self) -> Self:
        return self._each(str.strip)

    def swapped(self, mark: str, new: str) -> Self:
        return self._each(lambda cell: cell.replace(mark, new))

    def replaced(self, pattern: str, new: str) -> Self:
        substitute = re.compile(pattern, re.ASCII).sub
        return self._each(lambda cell: substitute(new, cell))

    def only(self, kept: Mask) -> Self:
        """Empty the other cells."""
        return type(self)(np.where(kept, self._cells, ""))

    def joined(self, mark: str, other: Self) -> Self:
        return type(self)(self._cells + mark + other._cells)

    def parts(self, pattern: str) -> dict[str, Self]:
        """Give the named groups of a pattern that every cell matches."""
        compiled = re.compile(pattern, re.ASCII)
        found: list[Any] = list(map(compiled.search, self._cells))
        return {name: self.of(match[name] or "" for match in found) for name in compiled.groupindex}

    def _each(self, change: Callable[[str], str]) -> Self:
        return self.of(map(change, self._cells))


class Typed:
    """Numbers or times, some of which may be missing."""

    def __init__(self, values: Any) -> None:
        self.values = values
        self.holds_times = isinstance(values, pd.DatetimeIndex)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, positions: Any) -> "Typed":
        return Typed(self.values[positions])

    def tolist(self) -> list[Any]:
        """Give Python's own values, with None for the missing."""
        pairs = zip(self.values.tolist(), pd.isna(self.values), strict=True)
        return [None if is_missing else value for value, is_missing in pairs]

    def text(self) -> Text:
        codes, values = pd.factorize(self.values)
        spellings = text_type().of([*map(cell_text, values.tolist()), ""])
        return spellings[codes % len(spellings)]

    def numbers(self) -> Array:
        if isinstance(self.values, np.ndarray):
            return self.values.astype(np.float64)
        return self.values.to_numpy(np.float64, na_value=np.nan, copy=True)


Cells = Text | Typed


def cell_text(cell: Any) -> str:
    return str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)


@cache
def text_type() -> type[Text]:
    """Arrow, where it is installed, gives the same results sooner and in less memory."""
    try:
        from .arrow_text import ArrowText
    except ImportError:
        return Text
    return ArrowText

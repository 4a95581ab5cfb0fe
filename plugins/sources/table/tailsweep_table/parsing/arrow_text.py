"""The operations on a column of text, done by Arrow."""

from collections.abc import Collection, Iterable
from typing import Any, Self

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
from numpy.typing import NDArray

from core.plugin import Array

from .cells import Mask, Text


class ArrowText(Text):
    @classmethod
    def of(cls, cells: Iterable[str]) -> Self:
        return cls(pa.chunked_array([list(cells)], pa.string()))

    @classmethod
    def of_column(cls, column: pd.Series) -> Self:
        try:
            cells = pa.array(column).cast(pa.string()).fill_null("")
        except (pa.ArrowException, OverflowError):
            return super().of_column(column)
        return cls(cells if isinstance(cells, pa.ChunkedArray) else pa.chunked_array([cells]))

    @classmethod
    def chained(cls, parts: list[Self]) -> Self:
        return cls(pa.chunked_array([c for part in parts for c in part._cells.chunks], pa.string()))

    @classmethod
    def quick_columns(cls, raw: bytes, offset: int, separator: str, width: int) -> list[Self]:
        names = [str(number) for number in range(width)]
        try:
            table = pyarrow.csv.read_csv(
                pa.BufferReader(pa.py_buffer(raw)[offset:]),
                pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=1 << 24),
                pyarrow.csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
                pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
            )
        except pa.ArrowInvalid:
            return []
        # An open quote swallows the lines after it without an error.
        swallowed = b'"' in raw and raw.count(b"\n", offset) > table.num_rows
        return [] if swallowed else list(map(cls, table.columns))

    def __getitem__(self, positions: Any) -> Self:
        if isinstance(positions, slice):
            return type(self)(self._cells[positions])
        return type(self)(self._cells.take(np.asarray(positions, np.intp)))

    def tolist(self) -> list[str]:
        return self._cells.to_pylist()

    def distinct(self) -> tuple[list[str], NDArray[Any]]:
        values = pc.unique(self._cells)
        return values.to_pylist(), pc.index_in(self._cells, values).to_numpy()

    def plain_numbers(self) -> Array | None:
        return self._cast(pa.float64())

    def plain_stamps(self) -> NDArray[Any] | None:
        return self._cast(pa.timestamp("us"))

    def _cast(self, kind: pa.DataType) -> NDArray[Any] | None:
        filled = pc.if_else(pc.equal(self._cells, ""), None, self._cells)
        try:
            return pc.cast(filled, kind).to_numpy()
        except pa.ArrowInvalid:
            return None

    def matches(self, pattern: str) -> Mask:
        return pc.match_substring_regex(self._cells, pattern).to_numpy()

    def among(self, words: Collection[str]) -> Mask:
        return pc.is_in(pc.utf8_lower(self._cells), pa.array(sorted(words))).to_numpy()

    def is_ascii(self) -> bool:
        return pc.all(pc.string_is_ascii(self._cells), min_count=0).as_py()

    def normalized(self) -> Self:
        return type(self)(pc.utf8_normalize(self._cells, "NFKC"))

    def trimmed(self) -> Self:
        return type(self)(pc.utf8_trim_whitespace(self._cells))

    def swapped(self, mark: str, new: str) -> Self:
        return type(self)(pc.replace_substring(self._cells, mark, new))

    def replaced(self, pattern: str, new: str) -> Self:
        return type(self)(pc.replace_substring_regex(self._cells, pattern, new))

    def only(self, kept: Mask) -> Self:
        return type(self)(pc.if_else(kept, self._cells, ""))

    def joined(self, mark: str, other: Self) -> Self:
        return type(self)(pc.binary_join_element_wise(self._cells, other._cells, mark))

    def parts(self, pattern: str) -> dict[str, Self]:
        found = pc.extract_regex(self._cells, pattern)
        return {part.name: type(self)(pc.struct_field(found, part.name)) for part in found.type}

"""ledger.csv. It is kept as lines of text, so that what was published keeps its very bytes."""

import csv
import io
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

PUBLISHED, CAUGHT_UP, BACKTEST = "published", "caught up", "backtest"
COLUMNS = (
    *("as_of", "horizon", "level", "var", "es", "date", "return", "hit", "status"),
    *("var_amount", "es_amount", "method", "fallback"),
)
FLAT = "nothing was held"
UNIT_COLUMNS = ("tail", "measure", "unit")
_NUMBERS = ("level", "var", "es", "return", "hit", "var_amount", "es_amount")
# A spreadsheet evaluates a cell that opens with one of these, unless an apostrophe comes first.
_FORMULA = re.compile(r"\s*[=+\-@']")


def as_days(dates: Any) -> NDArray[Any]:
    """Give whole days, or the row numbers that stand for them, in one type that compares."""
    dates = np.asarray(dates)
    return dates.astype("datetime64[D]" if dates.dtype.kind == "M" else np.int64)


def as_day(date: Any) -> Any:
    return date.to_datetime64().astype("datetime64[D]") if isinstance(date, pd.Timestamp) else date


class Ledger:
    """`names` are the assets' names, whose line breaks the file holds as spaces."""

    def __init__(self, content: bytes, names: Iterable[str] = ()) -> None:
        self._names = {_one_line(name): name for name in names}
        header, *self._lines = content.decode().split("\n")[:-1]
        self.columns = header.split(",")
        self._table = self._parse(self._lines)

    @classmethod
    def empty(cls, columns: Sequence[str]) -> "Ledger":
        return cls(",".join(columns).encode() + b"\n")

    def content(self) -> bytes:
        return "\n".join([",".join(self.columns), *self._lines, ""]).encode()

    @property
    def table(self) -> pd.DataFrame:
        """Give the ledger as a table, whose index is the number of each row."""
        return self._table

    def is_continued_by(self, later: "Ledger") -> bool:
        """Say whether another ledger is this one with more rows, and with outcomes filled in."""
        if later.columns != self.columns or len(later._lines) <= len(self._lines):
            return False
        pairs = ((a, b) for a, b in zip(self._lines, later._lines, strict=False) if a != b)
        cells = (pair for lines in pairs for pair in zip(*csv.reader(lines), strict=True))
        return all(old in ("", new) for old, new in cells)

    def append(self, rows: pd.DataFrame) -> None:
        if "asset" in self.columns:
            self._names |= {_one_line(name): name for name in rows["asset"].unique()}
        columns = (_cells(column) for _, column in rows.reindex(columns=self.columns).items())
        lines = [_line(cells) for cells in zip(*columns, strict=True)]
        parts = [part for part in (self._table, self._parse(lines)) if len(part)]
        self._lines += lines
        self._table = pd.concat(parts, ignore_index=True) if parts else self._table

    def fill(self, outcomes: Mapping[int, Mapping[str, Any]]) -> None:
        """Write cells that were left empty, by the number of their row."""
        for number, values in outcomes.items():
            cells = next(csv.reader([self._lines[number]]))
            for name, value in values.items():
                cells[self.columns.index(name)] = _cell(value)
            self._lines[number] = _line(cells)
        if outcomes:
            filled = self._parse([self._lines[number] for number in outcomes])
            self._table.loc[list(outcomes)] = filled.set_axis(list(outcomes))

    def _parse(self, lines: list[str]) -> pd.DataFrame:
        # Arrow reads a long record several times faster than pandas, and to the last digit.
        import pyarrow as pa
        import pyarrow.csv

        types = dict.fromkeys(self.columns, pa.string()) | dict.fromkeys(_NUMBERS, pa.float64())
        first = next(csv.reader(lines[:1]), None)
        dated = first is None or "-" in first[self.columns.index("as_of")]
        types |= dict.fromkeys(("as_of", "date"), pa.timestamp("us") if dated else pa.int64())
        options = pyarrow.csv.ConvertOptions(
            column_types=types | dict.fromkeys(("horizon", "line"), pa.int64())
        )
        text = "\n".join([",".join(self.columns), *lines, ""]).encode()
        read = pyarrow.csv.read_csv(io.BytesIO(text), convert_options=options)
        table = read.to_pandas().astype({"hit": "Int64"} | ({} if dated else {"date": "Int64"}))
        for name in {"asset", "unit", "fallback"} & set(table):
            table[name] = table[name].str.removeprefix("'")
        if broken := {line: name for line, name in self._names.items() if line != name}:
            table = table.replace({"asset": broken})
        return table


def _one_line(text: str) -> str:
    return re.sub(r"[\r\n]", " ", text)


def _cells(column: pd.Series) -> list[str]:
    codes, values = pd.factorize(column, use_na_sentinel=False)
    texts = [_cell(value) for value in values]
    return [texts[code] for code in codes]


def _cell(value: Any) -> str:
    if isinstance(value, str):
        text = _one_line(value)
        return f"'{text}" if _FORMULA.match(text) else text
    if pd.isna(value):
        return ""
    if isinstance(value, pd.Timestamp | np.datetime64):
        return f"{pd.Timestamp(value):%Y-%m-%d}"
    return repr(float(value)) if isinstance(value, float) else str(int(value))


def _line(cells: Iterable[str]) -> str:
    line = io.StringIO()
    csv.writer(line, lineterminator="").writerow(cells)
    return line.getvalue()

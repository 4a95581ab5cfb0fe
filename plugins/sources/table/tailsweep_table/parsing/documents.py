"""Tables inside JSON, web pages and Excel's XML."""

import json
import re
from collections.abc import Iterator
from html.parser import HTMLParser
from typing import Any

import pandas as pd

from core.plugin import InputError

from .. import Table
from .date_text import looks_like_date
from .grid import Grid
from .layout import grid_of_rows
from .objects import read_object

_WIDEST_SPAN = 1000


def read_document(raw: bytes, label: str, options: Table) -> Grid | None:
    """None if the text, in UTF-8, is no such document."""
    start = raw[:300].lstrip().lower()
    if re.match(rb'\{|\[\s*(?:[{\["\]]|(?:null|-?[\d.e+-]+)\s*[,\]])', start):
        return _read_json(raw, label)
    if re.match(rb"<(?:!doctype|!--|\?xml|html|head|body|meta|style|div|table|p>)", start):
        return _read_markup(raw, label, options)
    return None


def _read_json(raw: bytes, label: str) -> Grid:
    try:
        try:
            document = json.loads(raw)
        except json.JSONDecodeError as error:
            if not error.msg.startswith("Extra data"):
                raise
            document = [json.loads(line) for line in raw.splitlines() if line.strip()]
        frame = _frame(document)
    except (ValueError, TypeError, RecursionError) as error:
        raise InputError(f"{label} is no table in JSON ({error}). Save it as CSV.") from None
    if frame.empty:
        raise InputError(f"{label} holds JSON, but no table. Check what was downloaded.")
    if all(str(key).lstrip("-").isdecimal() for key in frame.index):
        # The keys of JSON are text, even where they were row numbers or Unix times.
        frame.index = frame.index.astype("int64")
    return read_object(frame, label)


def _frame(node: Any) -> pd.DataFrame:
    """The table in any of pandas' orientations, or the largest one inside a service's answer."""
    if isinstance(node, list):
        if all(isinstance(row, dict) for row in node):
            return pd.json_normalize(node) if len(node) != 1 else _frame(node[0])
        return pd.DataFrame(node).rename(columns=lambda at: f"column{at + 1}")
    if not isinstance(node, dict) or not node:
        return pd.DataFrame()
    names = node.get("columns") or node.get("column_names")
    if isinstance(node.get("data"), list) and (names or "index" in node):
        return pd.DataFrame(node["data"], node.get("index"), names or [node.get("name") or ""])
    parts = [part for part in node.values() if isinstance(part, dict | list)]
    if all(map(_is_label, node)) and (not parts or len(node) > len(parts[0])):
        return pd.DataFrame.from_dict(node, orient="index")
    columns = dict(_columns_in(node))
    longest = max(map(len, columns.values()), default=0)
    if 2 * longest > max([2, *map(len, parts)]):
        return pd.DataFrame({name: c for name, c in columns.items() if 2 * len(c) > longest})
    return max(map(_frame, parts), key=lambda frame: frame.size, default=pd.DataFrame())


def _columns_in(node: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Lists and mappings of plain values by name, however deep a service has wrapped them."""
    for name, part in node.items():
        part = part[0] if isinstance(part, list) and len(part) == 1 else part
        if not isinstance(part, dict | list):
            continue
        cells = part.values() if isinstance(part, dict) else part
        if any(isinstance(cell, dict | list) for cell in cells):
            if isinstance(part, dict) and not any(map(_is_label, part)):
                yield from _columns_in(part)
        elif isinstance(part, list) or all(map(_is_label, part)):
            yield name, part


def _is_label(key: str) -> bool:
    """Say whether a key labels a row, as a date or a number does."""
    return key.lstrip("-").isdecimal() or looks_like_date(key)


class _Tables(HTMLParser):
    """Collects each table as rows of text. Excel's XML has `Row` and `Cell` for `tr` and `td`."""

    def __init__(self) -> None:
        super().__init__()
        self.tables: list[list[list[str]]] = []
        self._open: list[list[list[str]]] = []
        self._cell: int | None = None

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        sizes = {
            k: min(int(v), _WIDEST_SPAN) for k, v in attrs if v and re.fullmatch(r"\d{1,9}", v)
        }
        if tag == "table":
            self.tables.append([])
            self._open.append(self.tables[-1])
            self._cell = None
        elif tag in ("tr", "row") and self._open:
            self._open[-1].append([])
            self._cell = None
        elif tag in ("td", "th", "cell") and self._open and self._open[-1]:
            row = self._open[-1][-1]
            row += [""] * (sizes.get("ss:index", 1) - 1 - len(row))
            self._cell = len(row)
            row += [""] * max(1, sizes.get("colspan", 1), sizes.get("ss:mergeacross", 0) + 1)

    def handle_endtag(self, tag: str) -> None:
        if tag in ("td", "th", "cell", "table"):
            self._cell = None
        if tag == "table" and self._open:
            self._open.pop()

    def handle_data(self, data: str) -> None:
        if self._cell is not None:
            self._open[-1][-1][self._cell] += data


def _read_markup(raw: bytes, label: str, options: Table) -> Grid:
    parser = _Tables()
    parser.feed(raw.decode())
    rows = max(parser.tables, key=len, default=[])
    if len(rows) < 3:
        raise InputError(
            f"{label} holds a web page or another document with no table in it. "
            "Download it again as CSV, xlsx or Parquet."
        )
    width = max(map(len, rows))
    padded = [[" ".join(cell.split()) for cell in row] + [""] * (width - len(row)) for row in rows]
    grid = grid_of_rows(padded, options.header, label)
    grid.remarks.insert(0, "a table in a web page or XML")
    return grid

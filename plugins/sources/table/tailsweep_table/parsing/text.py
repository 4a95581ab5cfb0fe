"""Delimited text."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from statistics import median
from typing import Any

from core.plugin import InputError

from .. import Table
from ..wording import count, printable
from .cells import Text, text_type
from .documents import read_document
from .encoding import to_utf8
from .grid import Grid
from .layout import HEAD, Layout, cell_type, find_layout, is_comment
from .limits import check_shape

_NONE = "\x1f"
_RUNS_ON = re.compile(r"\n.*[,;\t|] ?-?\d")
# A line whose quotes each enclose a whole cell.
_WELL_QUOTED = re.compile(r'(?:[^"]|(?<![^,;\t| ])"(?:[^"]|"")*+"(?![^,;|\s]))*+')
_MOST_LINES_IN_A_RECORD = 60
_SEPARATORS = {
    "tab": "\t",
    "semicolon": ";",
    "pipe": "|",
    "comma": ",",
    "none": _NONE,
    "space": " ",
}


def read_text(raw: bytes, label: str, options: Table) -> Grid:
    raw, guessed_encoding = to_utf8(raw.rstrip(b"\x1a"), options.encoding, label)
    if raw.startswith(b"%PDF"):
        raise InputError(f"{label} is a PDF, not a table. Download it as CSV, xlsx or Parquet.")
    if (document := read_document(raw, label, options)) is not None:
        return document
    check_shape(raw.count(b"\n"), 0, label)
    head = _whole_records(list(islice(_lines(raw), HEAD + (options.header or 0))))
    try:
        separator = _chosen(options.separator) if options.separator else _separator(head)
        layout = find_layout([_split(line, separator) for line in head], options.header, label)
        # The line that data.header names may go on in the next.
        start = next((at for at in range(layout.start, len(head)) if head[at]), len(head))
        layout = replace(layout, start=start)
        grid = Grid(label, {}, layout.start + 1, title=layout.title, remarks=layout.remarks)
        offset = sum(len(line.encode()) for line in head[: layout.start])
        regular = separator != " " and not any(f'{separator} "' in line for line in head)
        columns = []
        if regular and layout.named == len(layout.names):
            columns = text_type().quick_columns(raw, offset, separator, layout.named)
        if not columns:
            lines = islice(_lines(raw), layout.start, None)
            columns = _read_ragged(lines, separator, layout, grid)
    except csv.Error as error:
        raise _unsplit(label, error) from None
    grid.cells = dict(zip(layout.names, columns, strict=True))
    if guessed_encoding:
        grid.remarks.append(f"encoding {guessed_encoding}")
    return grid


def split_text(raw: bytes, label: str) -> tuple[list[tuple[int, list[str]]], str]:
    """Give every row of some UTF-8 text with the line on which it starts, and the separator."""
    check_shape(raw.count(b"\n"), 0, label)
    head = _whole_records(list(islice(_lines(raw), HEAD)))
    rows, line = [], 1
    try:
        # In a short file, the titles and the small print could outvote the table.
        marks = max(("\t", ";", "|", ","), key=lambda mark: sum(mark in text for text in head))
        separator = _separator([text for text in head if marks in text or "sep=" in text] or head)
        reader: Any = _rows(_lines(raw), separator)
        for row in reader:
            is_whole = line < len(head) and not head[line]
            if reader.line_num > line and not is_whole and _RUNS_ON.search("".join(row)):
                raise csv.Error(f"a cell in line {line} runs on")
            rows.append((line, row))
            line = reader.line_num + 1
    except csv.Error as error:
        raise _unsplit(label, error) from None
    return rows, separator


def _unsplit(label: str, error: csv.Error) -> InputError:
    return InputError(
        f"{label} cannot be split into cells ({error}). Look for a quote that is not closed."
    )


def _lines(raw: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(raw), encoding="utf-8", newline="")


def _whole_records(lines: list[str]) -> list[str]:
    """Join the lines of cells that hold line breaks. Those taken up stay as "", to keep count."""
    for at, line in enumerate(lines):
        if line.count('"') % 2 == 0:
            continue
        for end in range(at + 1, min(at + _MOST_LINES_IN_A_RECORD, len(lines))):
            first, *others = re.split(r"[,;\t|]", lines[end])
            if others and '"' not in lines[end] and cell_type(first) in "nd":
                break
            line += lines[end]
            if line.count('"') % 2 == 0:
                if _WELL_QUOTED.fullmatch(line):
                    lines[at : end + 1] = [line, *[""] * (end - at)]
                break
    return lines


def _rows(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if separator == " ":
        lines = (line.strip() for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _split(line: str, separator: str) -> list[str]:
    return next(_rows([line if separator != _NONE else line[:1000]], separator), [])


def _chosen(separator: str) -> str:
    character = _SEPARATORS.get(separator, "\t" if separator == r"\t" else separator)
    if len(character) != 1 or not character.isascii() or character in '"\r\n':
        raise InputError(f"data.separator must be one character, or {', '.join(_SEPARATORS)}.")
    return character


def _separator(head: list[str]) -> str:
    """The one that yields the most numbers and dates."""
    if head and (declared := re.fullmatch(r'"?sep=([,;|\t])"?\s*', head[0], re.IGNORECASE)):
        return declared[1]
    lines = [line[:600].strip("\r\n") for line in head if line.strip() and not is_comment([line])]
    # Under a wrong separator, a line break inside a cell would fall outside its quotes.
    lines = [re.sub(r"[\r\n]", " ", line) for line in lines]
    probes = [line for line in lines if re.search(r"\d", line)]
    probes = probes[len(probes) // 3 :: max(1, len(probes) // 12)]
    if not probes:
        return ","

    def figures(separator: str) -> float:
        rows = [_split(line, separator) for line in probes]
        if separator != _NONE and median(map(len, rows)) < 2:
            return 0
        return median(sum(cell_type(cell) in "nd" for cell in row[:12]) for row in rows)

    scores = {mark: figures(mark) for mark in _SEPARATORS.values() if mark != " "}
    chosen = max(scores, key=lambda mark: scores[mark])
    if not scores[chosen]:
        return " " if len(probes) > 1 and figures(" ") else ","
    if chosen == "," and all(cell_type(line) == "n" for line in probes):
        # "0,012" is one number, unless a header has two names or the first part counts the rows.
        words = [line for line in lines if cell_type(line) == "t"]
        counts = len({line.partition(",")[0] for line in probes}) == len(probes) > 3
        parted = any(len(_split(line, ",")) > 1 for line in words) if words else counts
        return "," if parted else _NONE
    return chosen


def _until_wider_table(rows: Iterator[list[str]], width: int, grid: Grid) -> Iterator[list[str]]:
    """Stops where a header with more names than the first has figures below it."""
    held: list[str] | None = None
    for position, row in enumerate(rows):
        if held is not None:
            if len(row) == len(held) and all(cell_type(cell) != "t" for cell in row) and any(row):
                line = grid.first_line + position - 1
                grid.remarks.append(
                    f"the first of several tables (data.header={line} reads the next)"
                )
                return
            yield held
        wider = len(row) > width and row[-1].strip()
        held = row if wider and not any(cell_type(cell) in "nd" for cell in row) else None
        if held is None:
            yield row
    if held is not None:
        yield held


def _read_ragged(lines: Iterable[str], separator: str, layout: Layout, grid: Grid) -> list[Text]:
    width = len(layout.names)
    chunks: list[list[Text]] = [[] for _ in range(width)]
    short = []
    rows = enumerate(_until_wider_table(_rows(lines, separator), layout.named, grid))
    while batch := list(islice(rows, max(100, 500_000 // width))):
        for position, row in batch:
            if _RUNS_ON.search("".join(row)):
                raise csv.Error(f"a cell in line {grid.first_line + position} runs on")
            if len(row) == width == layout.named:
                continue
            if not is_comment(row) and sum(cell_type(cell) in "nd" for cell in row[:12]) > 1:
                misaligned = separator == " " and len(row) != layout.named
                if misaligned or any(cell.strip() for cell in row[layout.named :]):
                    raise InputError(
                        f"{grid.where(position)} has {len(row)} cells, but the header has "
                        f"{layout.named}: '{printable(separator.join(row))}'. Put quotes around "
                        "cells that contain the separator, or set data.separator or data.header."
                    )
                if len(row) < layout.named:
                    short.append(position)
            row[:] = row[:width] + [""] * (width - len(row))
        for column, cells in zip(chunks, zip(*(row for _, row in batch), strict=True), strict=True):
            column.append(text_type().of(cells))
    if short:
        grid.warnings.append(
            f"{grid.where(short[0])} has fewer cells than the header ({count(len(short), 'line')} "
            "in all). The last columns were taken as empty there; check that nothing has shifted."
        )
    return [text_type().chained(column) for column in chunks]

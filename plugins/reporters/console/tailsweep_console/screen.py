"""Tables and lines of text in which nothing from a user's file is taken for markup."""

import re
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO, Any

import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from core.plugin import View

level, var_level = View.level, View.var_level

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
# A number, which may have the name of its units after it.
_NUMERIC = re.compile(r"[-+.,\d%e*< ]*|[-+]?[.,\d]+ [^\d]+")
STYLES = {"pass": "bold green", "reject": "bold red", "undefined": "bold yellow"}


class Screen:
    """Prints to a file or the terminal. `folder` is where the result is saved, if it is."""

    def __init__(self, file: IO[str] | None, folder: Path | None, rows: int, verbose: bool) -> None:
        self.folder, self.rows, self.verbose = folder, rows, verbose
        # In a notebook, rich would display each piece at once, and put colour codes in the file.
        is_terminal = None if file is None else False
        self.console = Console(
            file=file, highlight=False, force_jupyter=False, force_terminal=is_terminal
        )
        if not self.console.is_terminal:
            self.console.width = 120

    def line(self, text: str, style: str = "") -> None:
        self.console.print(_text(text, style), soft_wrap=True)

    def paragraph(self, text: str, style: str = "") -> None:
        """Break the text between words. A `line` stays whole, so a command in it can be copied."""
        for part in textwrap.wrap(text, min(self.console.width, 120), break_on_hyphens=False):
            self.line(part, style)

    def heading(self, text: str, style: str = "bold") -> None:
        self.console.print()
        self.line(text, style)

    def lines(self, texts: Sequence[str], prefix: str, style: str, most: int = 12) -> None:
        for text in texts[:most]:
            self.line(prefix + text, style)
        if len(texts) > most:
            self.line(f"... and {len(texts) - most:,} more, in manifest.json.", style)

    def table(self, headers: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
        cells = [[c if isinstance(c, Text) else _text(str(c)) for c in row] for row in rows]
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for i, header in enumerate(headers):
            numeric = all(_NUMERIC.fullmatch(row[i].plain) for row in cells)
            justify: Any = "right" if numeric else "left"
            table.add_column(_text(header), justify=justify, no_wrap=numeric, overflow="fold")
        for row in cells:
            table.add_row(*row)
        self.console.print(table)


def _text(text: str, style: str = "") -> Text:
    return Text(_CONTROL.sub(" ", text), style)


def number(value: Any, spec: str = ".5g") -> str:
    return "" if pd.isna(value) else format(value, spec)


def p_value(value: Any) -> str:
    return "<0.001" if not pd.isna(value) and value < 0.001 else number(value, ".3f")


def judged(row: pd.Series) -> str:
    """Write a row of a verdict table as a cell, such as "pass (p = 0.312)"."""
    if pd.isna(row["p_value"]):
        return str(row["verdict"])
    relation = "< 0.001" if row["p_value"] < 0.001 else f"= {row['p_value']:.3f}"
    return f"{row['verdict']} (p {relation})"

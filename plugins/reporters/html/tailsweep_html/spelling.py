"""Numbers and lists as the page spells them."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from core.plugin import View

from .blocks import Cell

MISSING = "–"
share, var_level, day = View.level, View.var_level, View.date


def number(value: Any, spec: str = ".4g") -> str:
    return MISSING if pd.isna(value) else format(value, spec).replace("-", "−")


def cell(value: Any, spec: str = ".4g") -> Cell:
    return Cell(number(value, spec), _order(value))


def p_text(value: Any) -> str:
    return "<0.001" if not pd.isna(value) and value < 0.001 else number(value, ".3f")


def p_phrase(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def p_cell(value: Any, style: str = "") -> Cell:
    return Cell(p_text(value), _order(value), style)


def amount(view: View, value: Any, signed: bool = True, beside: float | None = None) -> str:
    if pd.isna(value):
        return MISSING
    return view.amount(value, signed, beside).replace("-", "−", int(value < 0))


def typeset(sentence: str) -> str:
    """Give the negative numbers in a sentence a true minus sign."""
    return re.sub(r"(?<= )-(?=\d)", "−", sentence)


def beyond(view: View) -> str:
    """Say where a hit lies from its VaR."""
    return "above" if view.units.tail == "upper" else "below"


def in_units(view: View) -> str:
    """Give the words that end the title of a figure."""
    return f", in {view.units.name}" if view.units.name else ""


def has(table: pd.DataFrame, column: str) -> bool:
    return column in table and bool(table[column].notna().any())


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def joined(words: Iterable[str]) -> str:
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def span(period: Mapping[str, Any]) -> str:
    if period["first"] == period["last"]:
        return day(period["first"])
    rows = "rows " if str(period["first"]).isdigit() else ""
    return f"{rows}{period['first']} to {period['last']}"


def _order(value: Any) -> float | None:
    return None if pd.isna(value) or not math.isfinite(value) else float(value)

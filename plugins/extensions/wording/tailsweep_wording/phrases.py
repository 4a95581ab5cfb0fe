"""Parts of sentences."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from core.plugin import View


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def joined(words: Iterable[str]) -> str:
    *first, last = words
    return f"{', '.join(first)} and {last}" if first else last


def span(period: Mapping[str, Any]) -> str:
    last = "" if period["last"] == period["first"] else f" to {period['last']}"
    first = View.date(period["first"]).replace("row", "rows" if last else "row")
    return f"{first}{last}, {counted(period['forecasts'], 'day')}"


def judged(row: pd.Series) -> str:
    """Write a row of a verdict table, as in "pass (p = 0.312)"."""
    if pd.isna(row["p_value"]):
        return str(row["verdict"])
    relation = "< 0.001" if row["p_value"] < 0.001 else f"= {row['p_value']:.3f}"
    return f"{row['verdict']} (p {relation})"


def has(table: pd.DataFrame, column: str) -> bool:
    return column in table and bool(table[column].notna().any())

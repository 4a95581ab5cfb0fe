"""What the verdict and the single tests show."""

from collections.abc import Iterable
from typing import Any

import pandas as pd

from core.plugin import View, installed

from .blocks import Cell, Tone, Verdict
from .spelling import counted, joined, p_phrase, var_level

_TONES: dict[str, Tone] = {"reject": "bad", "undefined": "doubt", "pass": "good"}
# The usual subjects of tests, in the order shown. Any others follow.
_THEMES = (
    "number of exceptions",
    "timing of exceptions",
    "number and timing together",
    "losses beyond VaR",
)
_UNDECLARED = "other tests"


def verdict(view: View) -> Verdict:
    table = view.table("verdict")
    if table.empty:
        text = (
            "It was saved by a release that gave none. The backtest command gives one from its "
            "forecasts.csv; the individual tests are below."
        )
        return Verdict("This result has no overall verdict.", text)
    return Verdict(view.says("verdict"), view.says("grounds"), _TONES[table["verdict"].iloc[0]])


def verdict_cell(verdict: str, p_value: float) -> Cell:
    below = "" if pd.isna(p_value) else p_phrase(p_value)
    return Cell(verdict, None if pd.isna(p_value) else p_value, _TONES[verdict], below)


def by_theme(rows: Iterable[Any]) -> dict[str, list[Any]]:
    """Group the rows of the table of backtests by what each test declares that it examines."""
    declared = {name: test.examines for name, test in installed("backtest").items()}
    # Other packages' tests may name the same subjects by the older word.
    declared = {
        name: theme.replace(" of hits", " of exceptions") for name, theme in declared.items()
    }
    groups: dict[str, list[Any]] = {theme: [] for theme in _THEMES}
    for row in rows:
        groups.setdefault(declared.get(row.test) or _UNDECLARED, []).append(row)
    groups[_UNDECLARED] = groups.pop(_UNDECLARED, [])
    return {theme: found for theme, found in groups.items() if found}


def themes(groups: dict[str, list[Any]]) -> str:
    """Say which kinds of test rejected, and which did not."""
    failed, passed = [], []
    for theme, rows in groups.items():
        levels = sorted({row.level for row in rows if row.verdict == "reject"})
        if levels:
            everywhere = len(levels) == len({row.level for row in rows}) > 1
            where = "every level" if everywhere else joined(map(var_level, levels))
            failed.append(f"{theme} (at {where})")
        elif any(row.verdict == "pass" for row in rows):
            passed.append(theme)
    parts = [f"Some individual tests reject: {'; '.join(failed)}."] if failed else []
    parts += [f"None rejects: {'; '.join(passed)}."] if passed else []
    if undefined := sum(row.verdict == "undefined" for rows in groups.values() for row in rows):
        parts.append(f"{counted(undefined, 'test')} could not be computed.")
    return " ".join(parts)

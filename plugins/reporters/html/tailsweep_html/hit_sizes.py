"""Tables of the sizes of hits."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from core.plugin import View

from .blocks import Block, Cell, Row, Table, Text
from .spelling import amount, number, p_cell, p_text, var_level

_MOST_FINALISTS, _MOST_LAGS = 20, 10
HIT_SIZE_HEADERS = (
    "Exceptions",
    "Mean",
    "Median",
    "Worst",
    "Std. dev.",
    "Skewness",
    "Excess kurtosis",
)


def hit_size_cells(view: View, summary: Mapping[Any, Any]) -> list[str]:
    # Tests see the upper tail mirrored, and so does their table.
    sign = view.units.sign
    return [
        number(summary["count"], ",.0f"),
        *(
            amount(view, sign * summary[name], beside=summary["min"])
            for name in ("mean", "median", "min")
        ),
        amount(view, summary["std"], False, summary["min"]),
        number(sign * summary["skewness"], "z.2f"),
        number(summary["kurtosis"], ".2f"),
    ]


def finalists_hit_sizes(view: View) -> list[Block]:
    """Give these long tables only to a reader who asked for the test by name."""
    summary, by_lag = (view.table(f"finalist_hit_size_{name}") for name in ("summary", "acf"))
    if summary.empty or view["backtests"] is None:
        return []
    shown = summary["candidate"].unique()[:_MOST_FINALISTS]
    summary, by_lag = (table[table["candidate"].isin(shown)] for table in (summary, by_lag))
    endings = {str(label).rpartition(" / ")[2] for label in shown}
    common = f" / {endings.pop()}" if len(endings) == 1 else ""
    return [
        _summary(view, summary, common),
        Text("", "Do large exceptions come close together?"),
        _by_lag(view, by_lag, common),
    ]


def _summary(view: View, table: pd.DataFrame, common: str) -> Table:
    """`common` ends every finalist's name, and is left out."""
    rows = []
    for level, found in table.groupby("level"):
        rows.append(Row([f"{var_level(level)} VaR"], "group"))
        rows += [
            Row([r["candidate"].removesuffix(common), *hit_size_cells(view, r)])
            for r in found.to_dict("records")
        ]
    caption = "The outcome minus its VaR, over each finalist's exceptions."
    return Table(["Finalist", *HIT_SIZE_HEADERS], rows, caption, stacked=True)


def _by_lag(view: View, table: pd.DataFrame, common: str) -> Table:
    simulated = table.groupby(["candidate", "level"])["p_value"].last()
    last = table["lag"].max()
    table = table[table["lag"] <= _MOST_LAGS]
    rows = []
    for level, at_level in table.groupby("level"):
        rows.append(Row([f"{var_level(level)} VaR"], "group"))
        for candidate, found in at_level.groupby("candidate", sort=False):
            cells = [
                Cell(number(r.statistic, ",.1f"), below=p_text(r.p_asymptotic))
                for r in found.itertuples()
            ]
            p_value = simulated[candidate, level]
            outcome = p_cell(p_value, "key" if p_value <= view["significance"] else "")
            rows.append(Row([str(candidate).removesuffix(common), *cells, outcome]))
    headers = ["Finalist", *(f"Q({lag})" for lag in table["lag"].unique()), "Test's p"]
    caption = (
        "Ljung-Box Q up to each lag, with its chi-squared p-value beneath. Those p-values reject "
        f"correct forecasts too often, so go by the test's, which is simulated at lag {last}."
    )
    return Table(headers, rows, caption, stacked=True)

"""New rows of the ledger, and the outcome of one row."""

from collections.abc import Collection, Mapping
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from core.plugin import Asset

from .ledger import as_day, as_days


def forecast_rows(table: pd.DataFrame, method: str | pd.Series, status: str) -> pd.DataFrame:
    """Make ledger rows from a table like next.csv, whose own status tells of fallbacks."""
    fallback = table["status"].where(table["status"] != "ok", "")
    rows = table.assign(method=method, fallback=fallback, status=status)
    # As objects, row numbers stay whole beside the gaps of other rows.
    return rows.astype({name: object for name in ("date", "hit") if name in rows})


def marked(rows: pd.DataFrame, mark: str) -> pd.DataFrame:
    """Add a mark to the column `fallback`."""
    return rows.assign(fallback=[f"{text}; {mark}" if text else mark for text in rows["fallback"]])


def own_rows(table: pd.DataFrame, names: Collection[str]) -> dict[str, pd.DataFrame]:
    """Give the rows of each of the named assets."""
    if "asset" not in table:
        return dict.fromkeys(names, table)
    groups = dict(list(table.groupby("asset", sort=False)))
    return {name: groups[name] if name in groups else table[:0] for name in names}


def outcome_of(
    asset: Asset,
    row: Mapping[Any, Any],
    members: Mapping[str, Asset],
    held: Mapping[str, float] | None,
) -> dict[str, Any]:
    """Give the cells of a row's outcome, which are none while its days have not passed."""
    dates, as_of = as_days(asset.dates), as_day(row["as_of"])
    start = int(np.searchsorted(dates, as_of, "right"))
    days = slice(start, start + row["horizon"])
    if days.stop > len(dates):
        return {}
    if asset.book is None:
        outcome = float(asset.units.total(asset.returns[days]))
    else:
        outcome = np.nan if held is None else _revalued(asset, members, held, as_of, dates[days])
    beyond = outcome - row["var"] if row.get("tail") == "upper" else row["var"] - outcome
    hit = None if np.isnan(beyond) else beyond > 0
    return {"date": dates[days.stop - 1], "return": outcome, "hit": hit}


def _revalued(
    asset: Asset, members: Mapping[str, Asset], held: Mapping[str, float], as_of: Any, days: Any
) -> float:
    """Give the outcome of the positions that the forecast was for, whatever was traded since.

    It is NaN if the prices of one of them are lacking.
    """
    profits = np.zeros(len(days))
    for name, exposure in held.items():
        member = members.get(name)
        if member is None or as_days(member.dates)[-1] < days[-1]:
            return np.nan
        # One that has left the portfolio is on its own calendar.
        ends = np.searchsorted(as_days(member.dates), [as_of, *days], "right")
        units = member.units
        daily = np.array([units.total(member.returns[a:b]) for a, b in pairwise(ends)])
        # Weights are restored every day, while shares are held throughout.
        moves = daily if asset.units.is_return else units.total(daily)
        profits += units.profit(moves, exposure)
    if not asset.units.is_return:
        return float(profits[-1])
    return float(asset.units.total(profits if asset.simple else np.log1p(profits)))

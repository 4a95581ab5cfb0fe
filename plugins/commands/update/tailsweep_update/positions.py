"""What a portfolio held on a day, and what it has traded since."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from core.plugin import Array, Asset

from .ledger import as_days

Held = dict[str, float]
"""The exposure to each member that is held: money in a book, and otherwise a weight."""

# A smaller change of an exposure comes from the rounding of prices.
_TRADE = 1e-4


def exposures_at(asset: Asset, as_of: Any) -> Held:
    """Give what today's files say was held from the close of a day."""
    assert asset.book is not None
    held = asset.book.exposures[np.searchsorted(as_days(asset.dates), as_of, "right")]
    return {m.name: float(x) for m, x in zip(asset.book.members, held, strict=True) if x}


def counts_shares(asset: Asset) -> bool:
    """Say whether exposures move with prices, which weights and units of a change do not."""
    return bool(asset.book and asset.measure == "money" and asset.book.members[0].units.is_return)


def todays_at(asset: Asset, as_of: Any) -> Array:
    """Give today's positions, valued at the prices of an earlier day, for every member."""
    assert asset.book is not None
    today = asset.book.exposures[-1]
    if not counts_shares(asset):
        return today
    since = slice(int(np.searchsorted(as_days(asset.dates), as_of, "right")), None)
    growth = [np.prod(1 + m.units.profit(m.returns[since], 1.0)) for m in asset.book.members]
    return today / np.array(growth)


def by_name(asset: Asset, values: Array) -> Held:
    assert asset.book is not None
    return {m.name: float(x) for m, x in zip(asset.book.members, values, strict=True) if x}


def traded(old: Mapping[str, float], new: Mapping[str, float], least: float = _TRADE) -> list[str]:
    """Name the positions whose size differs by more than the share `least`."""
    pairs = ((name, old.get(name, 0.0), new.get(name, 0.0)) for name in {**old, **new})
    return [name for name, a, b in pairs if abs(a - b) > least * max(abs(a), abs(b))]


def contributions_of(table: pd.DataFrame | None) -> Held:
    """Give each position's share of VaR at the lowest level, if the method gave that."""
    if table is None or table.empty:
        return {}
    rows = table[(table["level"] == table["level"].min()) & (table["exposure"] != 0)]
    return dict(zip(rows["asset"], map(float, rows["var_share"]), strict=True))

"""A limit on VaR at the lowest level, and how much of it each day's forecast has used."""

import math
from typing import Any

import numpy as np
import pandas as pd

from core.plugin import InputError

from .ledger import as_days
from .movement import sizes
from .state import State

_DAYS_SHOWN = 250


def parsed(limit: float | str) -> tuple[float, bool]:
    """Give a limit's value, and say whether it was written as a percentage."""
    text = str(limit).strip()
    try:
        value = float(text.removesuffix("%"))
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise InputError(
            f"update.limit={limit} must be a positive amount such as 250000, or a share such as 2%."
        )
    return (value / 100, True) if text.endswith("%") else (value, False)


def _bound(limit: float | str, facts: dict[str, Any], has_amounts: bool) -> tuple[bool, float]:
    """Say whether the limit is on VaR in money or in the series' own units, and give its size."""
    value, is_percent = parsed(limit)
    is_return = facts.get("units", {}).get("measure", "log") in ("log", "simple")
    if is_return and (is_percent or value < 1):
        return False, value
    if is_return and not has_amounts:
        raise InputError(
            f"update.limit={limit} is an amount, and this VaR is a return. Give a share such as "
            "update.limit=2%, or the value that is held with position."
        )
    if is_percent or (facts.get("is_book") and value < 1):
        if not (net_assets := (facts.get("book") or {}).get("net_assets")):
            raise InputError(
                f"update.limit={limit} is a share, and the net assets are not known. Give an "
                "amount, or for a book of holdings set data.net_assets."
            )
        value *= net_assets
    return has_amounts, value


def use(state: State, level: float, is_book: bool) -> dict[str, pd.DataFrame]:
    """Note today's limit, and give the table `limit`: recent VaRs, and the limit of each day."""
    rows = state.record.shown()
    rows = rows[(rows["level"] == level) & rows["var"].notna()]
    if state.limit is None or rows.empty:
        state.limits = {}
        return {}
    last = rows.iloc[-1]
    facts = state.assets[last.get("asset", min(state.assets))] | {"is_book": is_book}
    in_money, bound = _bound(state.limit, facts, pd.notna(last["var_amount"]))
    days = as_days(rows["as_of"])
    state.limits[str(days.max())] = [bool(in_money), bound]
    known = {day: size for day, (kind, size) in state.limits.items() if kind == in_money}
    table = rows.filter(["asset", "as_of", "level"]).assign(in_money=in_money)
    limits = pd.Series(known).set_axis(np.array(list(known)).astype(days.dtype)).sort_index()
    at = np.searchsorted(as_days(limits.index), days, "right") - 1
    table["var"] = sizes(rows, in_money)
    table["limit"] = np.where(at >= 0, limits.to_numpy()[at], np.nan)
    # An asset whose data ends earlier than the others' is held to today's limit too.
    groups = table.groupby(table["asset"] if "asset" in table else np.zeros(len(table)), sort=False)
    table.loc[groups.tail(1).index, "limit"] = bound
    table = table.loc[groups.tail(_DAYS_SHOWN).index].reset_index(drop=True)
    return {"limit": table.assign(use=table["var"] / table["limit"])}


def is_exceeded(table: pd.DataFrame | None) -> bool:
    if table is None:
        return False
    today = table.groupby("asset").tail(1) if "asset" in table else table.tail(1)
    return bool((today["use"] > 1).any())

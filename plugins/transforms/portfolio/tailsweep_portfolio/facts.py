"""What a result says about a book as a whole: its net assets, and the effect of proposed trades."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from core.plugin import Asset, Dataset, Extension

if TYPE_CHECKING:
    import pandas as pd

    from core import Result


@dataclass(frozen=True)
class BookAsset(Asset):
    """A book's series, with the facts that go into the result."""

    facts: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class BookFacts(Extension):
    """Adds a book's facts, its risk as a share of net assets, and the table what_if."""

    # Extensions run in the order of their names, and the UCITS limit needs the net assets.
    name = "book"

    def extend(self, result: Result, settings: dict[str, Any], dataset: Dataset | None) -> None:
        asset = dataset.assets[0] if dataset else None
        if not isinstance(asset, BookAsset):
            return
        result.info["assets"][0]["book"] = dict(asset.facts)
        for name in ("next", "recommended_next"):
            if asset.facts["net_assets"] and (table := result.tables.get(name)) is not None:
                after = list(table).index("es_amount") + 1
                for measure in ("es", "var"):
                    share = table[f"{measure}_amount"] / asset.facts["net_assets"]
                    table.insert(after, f"{measure}_of_net_assets", share)
        # Data that was read earlier, as by the daily job, cannot be read again without the trades.
        can_reread = not isinstance(settings.get("data", {}).get("path"), Dataset)
        if asset.facts["what_if"] and can_reread and "next" in result.tables:
            result.tables["what_if"] = _before_and_after(result, settings)


def _before_and_after(result: Result, settings: dict[str, Any]) -> pd.DataFrame:
    """Forecast the book without the trades, by the method and the seed that gave `next`."""
    import pandas as pd

    import core
    from core.plugin import keys

    shared = keys("data", "target", "simulation", "machine") | {"store"}
    method = {} if result.command == "forecast" else {"grid": None}
    if winner := result.info["assets"][0].get("winner"):
        method |= winner["settings"]
    else:
        own = settings if result.command == "forecast" else result.config
        method |= {key: own[key] for key in keys("candidate") | {"by_asset"} if key in own}
        method |= {"grid": settings["grid"]} if "grid" in settings else {}
    given: dict[str, Any] = {key: value for key, value in settings.items() if key in shared}
    given |= method
    # Trades of nothing keep their symbols known, which data.proxies may name.
    given["data"] = {**settings["data"], "what_if": dict.fromkeys(settings["data"]["what_if"], 0)}
    with warnings.catch_warnings(action="ignore", category=core.TailsweepWarning):
        before = core.forecast(given["data"].pop("path", None), **given).next
    after = result.next
    columns = {
        f"{measure}_{when}": table[f"{measure}_amount"]
        for measure in ("var", "es")
        for when, table in (("before", before), ("after", after))
    }
    return pd.DataFrame({"level": after["level"], **columns})

"""The end of the data, kept with a result so that a later revision of it can be named."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from core.plugin import Dataset, Extension, hookimpl

if TYPE_CHECKING:
    from core import Result

_MOST_ROWS, _FEWEST_DAYS = 10_000, 20


@dataclass(frozen=True)
class Series(Extension):
    """Adds the last days of each asset, or of a portfolio's members with what was held of them."""

    name = "series"

    def extend(self, result: Result, settings: dict[str, Any], dataset: Dataset | None) -> None:
        import pandas as pd

        if dataset is None or "next" not in result.tables:
            return
        book = dataset.assets[0].book
        every, parts = dataset.assets if book is None else book.members, []
        any_filled = any("filled" in asset.columns for asset in every)
        for place, asset in enumerate(every):
            last = slice(-min(max(_MOST_ROWS // len(every), _FEWEST_DAYS), len(asset.dates)), None)
            columns = {
                "name": asset.name,
                "date": asset.dates[last],
                "return": asset.returns[last],
                "price": asset.prices.closes[last] if asset.prices else np.nan,
            }
            if any_filled:
                columns["filled"] = (
                    asset.columns.get("filled", np.zeros(len(asset.dates)))[last] > 0
                )
            parts.append(
                pd.DataFrame(columns | ({"exposure": book.exposures[last, place]} if book else {}))
            )
        result.tables["series"] = pd.concat(parts, ignore_index=True)


@hookimpl
def tailsweep_extension() -> type[Series]:
    return Series

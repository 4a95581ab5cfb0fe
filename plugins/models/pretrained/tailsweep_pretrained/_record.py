"""Record in a result which weights made its forecasts, and what drives the next one."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from core.plugin import Asset, Dataset, Extension, day

from ._explanation import EVENT, explanation
from ._features import describe
from ._network import Vintages, load

if TYPE_CHECKING:
    from core import Result

# A candidate's label names the model, alone or as a member, with the path of any other weights.
_NAMED = re.compile(
    r"(?<![\w-])(?:anchored_)?pretrained(?:_paths)?(?![\w-])"
    r"(?:(?:\(weights=|,weights:)['\"]?(.*?)['\"]?(?:\) /|}))?"
)
_MOST_EXPLAINED = 50


@dataclass(frozen=True)
class Record(Extension):
    """Says which vintages of the pretrained model a result used, and what drives its forecast."""

    name = "pretrained"

    def extend(self, result: Result, settings: dict[str, Any], dataset: Dataset | None) -> None:
        if dataset is None or "next" not in result.tables:
            return
        assets, notes, events = {asset.name: asset for asset in dataset.assets}, [], []
        for facts in result.info["assets"]:
            label = facts.get("recommended", facts)["candidate"]
            if not (named := _NAMED.search(label) or _NAMED.search(facts["candidate"])):
                continue
            asset, vintages = assets[facts["name"]], load(None if named[1] == "null" else named[1])
            facts["vintages"] = spells = _spells(
                asset, vintages, facts.get("test", {}).get("first")
            )
            notes.append(_on_vintages(asset, spells))
            if _NAMED.search(label) and asset.book is None and len(assets) <= _MOST_EXPLAINED:
                vintage, upper = (
                    vintages.in_force(asset.dates[-1:])[0],
                    facts["units"]["tail"] == "upper",
                )
                facts["drivers"] = line = explanation(
                    describe(asset), vintages, vintage, int(upper)
                )
                notes += [line] if len(assets) == 1 else []
                events += [asset.name] if EVENT in line else []
        if events and len(assets) > 1:
            notes.append(f"For {', '.join(events)}, {EVENT}.")
        result.notes += [f"pretrained: {note}" for note in dict.fromkeys(notes)]


def _spells(asset: Asset, vintages: Vintages, first: str | None) -> list[dict[str, str]]:
    """List each vintage that served from the day `first` on, with the first close that it read."""
    start = len(asset.dates)
    if first is not None and asset.dates.dtype.kind == "M":
        start = int(np.searchsorted(asset.dates, np.datetime64(first)))
    closes = asset.dates[start - 1 :]
    used, rows = np.unique(vintages.in_force(closes), return_index=True)
    return [
        {"trained_to": str(vintages.cutoffs[vintage]), "as_of": day(closes[row])}
        for vintage, row in zip(used, rows, strict=True)
        if vintage >= 0
    ]


def _on_vintages(asset: Asset, spells: list[dict[str, str]]) -> str:
    *earlier, last = (spell["trained_to"] for spell in spells)
    if earlier:
        return (
            f"The weights were trained on days up to {', '.join(earlier)} and {last}. Each "
            "forecast used the newest that had not seen its day."
        )
    if asset.dates.dtype.kind == "M":
        return f"The weights were trained on days up to {last}."
    return (
        f"The data has no dates, so its rows are taken as days, and the newest weights are used. "
        f"They were trained on days up to {last}, which may flatter a backtest of earlier days."
    )

"""Fill in the outcomes that have become known, and correct those that a revision has changed."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import core
from core.plugin import Asset, InputError, View

from .intake import Intake
from .ledger import as_day, as_days
from .positions import Held, counts_shares, exposures_at
from .rows import outcome_of, own_rows
from .series import Series, compare, some

_OF_A_PORTFOLIO = (
    *("weights", "holdings", "holdings_kind", "unlisted", "proxies"),
    *("currency", "fx", "net_assets", "what_if"),
)
Cells = dict[int, dict[str, Any]]


class Outcomes:
    """The outcomes of one asset. `state.series` must still be as it was last read."""

    def __init__(self, intake: Intake, name: str, rows: pd.DataFrame) -> None:
        self.intake, self.state, self.name, self.rows = intake, intake.state, name, rows
        self.asset = asset = intake.assets[name]
        self.dates = as_days(asset.dates)
        self.members = {m.name: m for m in asset.book.members} if asset.book else {}
        self._sought = set(self.members)
        names = self.members or [name]
        self.differences = {n: intake.differences[n] for n in names if n in intake.differences}

    def new(self) -> Cells:
        """Give the cells of the rows whose days have passed since the last update."""
        found = {}
        for number, row in self.rows[self.rows["date"].isna()].to_dict("index").items():
            as_of, held = as_day(row["as_of"]), None
            if self.asset.book is not None:
                if str(as_of) not in self.state.exposures:
                    self.state.exposures[str(as_of)] = exposures_at(self.asset, as_of)
                held = self.state.exposures[str(as_of)]
            if cells := outcome_of(self.asset, row, self._members(held), held):
                found[number] = cells
        return found

    def corrected(self) -> Cells:
        """Give the cells of the rows whose outcome is no longer what the record holds."""
        revised = [differences.days for differences in self.differences.values()]
        days = np.unique(np.concatenate([self.dates[:0], *revised]))
        known = self.rows[self.rows["date"].notna()]
        if not len(days) or known.empty:
            return {}
        first, last = as_days(known["as_of"]), known["date"].to_numpy(self.dates.dtype)
        touched = np.searchsorted(days, first, "right") < np.searchsorted(days, last, "right")
        # The rows on either side of a day that the vendor removed stay as they are.
        touched &= np.isin(first, self.dates) & np.isin(last, self.dates)
        found, unknown = {}, []
        for number, row in known[touched].to_dict("index").items():
            held = None if self.asset.book is None else self._held_for(row)
            cells = outcome_of(self.asset, row, self._members(held), held)
            if not cells or np.isnan(cells["return"]):
                unknown += [] if pd.isna(row["return"]) else [str(as_day(row["date"]))]
            elif not np.isclose(cells["return"], row["return"], rtol=1e-9, atol=0):
                found[number] = cells
        if unknown:
            text = (
                f"The outcome of {some(list(dict.fromkeys(unknown)))} cannot be corrected, since "
                "the positions of that day or their prices are no longer known."
            )
            self.intake.warn(self.name, self.asset, text)
        return found

    def _held_for(self, row: Mapping[Any, Any]) -> Held | None:
        """Give a row's positions. If none were kept, try those that today's files give its day."""
        as_of = as_day(row["as_of"])
        if str(as_of) in self.state.exposures:
            return self.state.exposures[str(as_of)]
        held = exposures_at(self.asset, as_of)
        then, members = dict(held), {}
        for name in held.keys() & self.differences.keys():
            old = self.state.series[name]
            members[name] = replace(self.members[name], dates=old.dates, returns=old.returns)
            if counts_shares(self.asset):
                then[name] /= self.differences[name].repriced.get(str(as_of), 1.0)
        # They are the right ones if they give the recorded outcome on the earlier prices.
        again = outcome_of(self.asset, row, members, then).get("return", np.nan)
        if not np.isclose(again, row["return"], rtol=1e-6, atol=0):
            return None
        self.state.exposures[str(as_of)] = held
        return held

    def _members(self, held: Held | None) -> dict[str, Asset]:
        """Give today's members, and any that `held` names and that have since been closed."""
        data = {k: v for k, v in self.intake.settings["data"].items() if k not in _OF_A_PORTFOLIO}
        for name in sorted((held or {}).keys() - self._sought):
            self._sought.add(name)
            with suppress(InputError):
                (member,) = core.read(data | {"assets": [name]}).assets
                # Read alone, a foreign position lacks its currency's moves, and is refused here.
                if name in self.state.series:
                    compare(self.state.series[name], Series.of(member), member.units.is_return)
                self.members[name] = member
        return self.members


def revalue(intake: Intake) -> None:
    """Keep the quantities that were forecast, where the price that valued them was revised."""
    if not any(map(counts_shares, intake.assets.values())):
        return
    state = intake.state
    for name, differences in intake.differences.items():
        for day, factor in differences.repriced.items():
            for held in (state.exposures.get(day, {}), state.shown.get(day, {}).get("held", {})):
                if name in held:
                    held[name] *= factor


def settle(intake: Intake) -> list[str]:
    """Bring every outcome up to date. Give a sentence for each new hit at the lowest level."""
    record, level = intake.state.record, min(intake.settings["levels"])
    before = record.judged().copy()
    own, new, corrected = own_rows(before, intake.assets), Cells(), Cells()
    for name in intake.assets:
        outcomes = Outcomes(intake, name, own[name])
        corrected |= outcomes.corrected()
        new |= outcomes.new()
    noted = max(as_days(asset.dates)[-1] for asset in intake.assets.values())
    record.settle(corrected, "the data was revised", noted)
    record.settle(new, "it follows a withdrawal", noted)

    alerts, said = [], dict[str, list[str]]()
    rows = record.judged().loc[[*corrected, *new]]
    for number, row in rows[rows["level"] == level].to_dict("index").items():
        name, date = row.get("asset", min(intake.assets)), as_day(row["date"])
        asset, at = intake.assets[name], f"to the {View.var_level(level)} VaR"
        is_hit, was_hit = (pd.notna(x) and x == 1 for x in (row["hit"], before.at[number, "hit"]))
        if is_hit and not was_hit:
            alerts.append(intake.about(name, f"{date} was an exception {at}."))
        if number in corrected:
            old, now = (asset.units.text(x) for x in (before.at[number, "return"], row["return"]))
            text = f"{date} ({old or 'unknown'} is now {now})"
            if is_hit == was_hit:
                said.setdefault(name, []).append(text)
            else:
                turn = "now" if is_hit else "no longer"
                intake.warn(
                    name, asset, f"The corrected outcome of {text} is {turn} an exception {at}."
                )
        elif pd.isna(row["return"]):
            text = (
                f"The outcome of {date} is not known, since the data lacks the prices of a "
                "position that was held then."
            )
            intake.warnings.append(intake.about(name, text))
        elif is_hit and date != as_days(asset.dates)[-1]:
            # The latest outcome is shown anyway.
            text = f"Since the last update, {date} was an exception {at}."
            intake.warnings.append(intake.about(name, text))
    for name, texts in said.items():
        intake.notes.append(intake.about(name, f"Corrected outcomes: {some(texts)}."))
    return alerts

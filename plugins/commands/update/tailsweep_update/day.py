"""One update's forecasts: from the new days, and from the last day again if its data changed."""

import hashlib
import json
import sys
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from core import Result
from core.plugin import Asset, FitError, InputError, View

from . import choices, opening
from .intake import Intake, parts
from .lateness import filled_on
from .ledger import BACKTEST, CAUGHT_UP, FLAT, PUBLISHED, UNIT_COLUMNS, as_days
from .positions import exposures_at, traded
from .record import FORECAST, REISSUED
from .rows import forecast_rows, marked, own_rows
from .series import some

_LONG_CATCH_UP = 20
# A dividend or a rounded quote changes a past exposure by less.
_REWRITTEN = 0.02
_FIGURES = ["var", "es", "var_amount", "es_amount"]


class Day:
    def __init__(self, intake: Intake) -> None:
        self.intake, self.state, self.settings = intake, intake.state, intake.settings
        self.assets = intake.assets
        self.ends = {name: as_days(asset.dates)[-1] for name, asset in self.assets.items()}
        self.latest: Result | None = None
        """The forecast from the data's last day, if one was made."""
        self.advanced: set[str] = set()
        """The assets that have a new day."""
        self.new_days = 0
        self.inputs = {name: _digest(intake, asset) for name, asset in self.assets.items()}
        self.changed = [name for name in self.assets if self._has_other_inputs(name)]
        """The assets whose data or positions differ from those behind the last forecast."""

    def _has_other_inputs(self, name: str) -> bool:
        if name in self.state.inputs:
            return self.state.inputs[name] != self.inputs[name]
        # A saved result, or a ledger of release 0.2, has no digest to go by.
        asset, end, found = self.assets[name], self.ends[name], self.intake.differences
        held = self.state.exposures.get(str(end))
        return (
            any(len(found[part].days) for part in parts(name, asset) if part in found)
            or self.settings.get("position") != self.state.settings.get("position")
            or bool(asset.book and held and traded(held, exposures_at(asset, end)))
        )

    def advance(self) -> None:
        """Add the rows of every day that has no forecast yet."""
        intake, rows = self.intake, []
        recorded = own_rows(self.state.record.judged(), self.assets)
        withdrawn = own_rows(self.state.record.withdrawn(), self.assets)
        due: dict[Any, list[str]] = defaultdict(list)
        for name, asset in self.assets.items():
            own = recorded[name]
            if intake.start and name in intake.opening:
                first = opening.first_rows(intake.start, name, asset, self.state)
                rows += first
                own = pd.concat(first) if first else own
            for as_of in _due_days(asset, own, name in intake.opening):
                due[as_of].append(name)
        if len(due) > _LONG_CATCH_UP and self.settings.get("progress") is not False:
            print(f"Backfilling {len(due):,} days, one forecast for each.", file=sys.stderr)
        self.advanced = {name for name, end in self.ends.items() if name in due.get(end, ())}
        latest = self.forecast_latest() if self.advanced else None
        guessed = self._guessed_holdings(sorted(due)[:-1])
        for as_of, names in sorted(due.items()):
            rows += self._rows(latest, [n for n in names if self.ends[n] == as_of], PUBLISHED)
            late = self._caught_up(as_of, [n for n in names if self.ends[n] != as_of])
            rows += [marked(part, "later holdings") for part in late] if guessed else late
        if rows:
            table = pd.concat(rows, ignore_index=True).sort_values("as_of", kind="stable")
            self._append(table, pd.concat(withdrawn.values()))

    def _append(self, table: pd.DataFrame, withdrawn: pd.DataFrame) -> None:
        """Add rows to the ledger, or beside it for a day that has a withdrawn row there already."""
        record = self.state.record
        if len(withdrawn):
            numbers = dict(zip(_keys(withdrawn), withdrawn.index, strict=True))
            table = table.set_axis([numbers.get(key, -1) for key in _keys(table)])
            if len(again := table[table.index >= 0]):
                record.correct(again, REISSUED, "it follows a withdrawal", max(self.ends.values()))
            table = table[table.index < 0]
        record.ledger.append(table)

    def _guessed_holdings(self, missed: list[Any]) -> bool:
        """Warn if the positions changed on some unknown day since the last update."""
        name, asset = next(iter(self.assets.items()))
        if asset.book is None or not missed or not self.state.exposures:
            return False
        kind = as_days(asset.dates).dtype
        last = np.array(list(self.state.exposures)).astype(kind).max()
        held = self.state.shown.get(str(last), {}).get("held", self.state.exposures[str(last)])
        if not (names := traded(held, exposures_at(asset, last), _REWRITTEN)):
            return False
        text = (
            f"The positions in {some(names)} have changed since {last}, with no date to say when. "
            f"Today's were used for the missed days ({some(list(map(str, missed)))}), which are "
            "marked. A column of dates in data.holdings gives each day its own."
        )
        self.intake.warn(name, asset, text)
        return True

    def forecast_latest(self) -> Result:
        if self.latest is None:
            self.latest = latest = self.intake.forecast()
            for kind in ("notes", "warnings", "failures"):
                said = getattr(self.intake, kind)
                said += [text for text in getattr(latest, kind) if text not in said]
        return self.latest

    def correct(self) -> None:
        """Correct the forecast from the last day, wherever today's files give another."""
        record = self.state.record
        names = [name for name in self.changed if name not in self.advanced]
        shown = own_rows(record.shown(), names)
        for name in names:
            asset, old = self.assets[name], shown[name]
            old = old[as_days(old["as_of"]) == self.ends[name]].drop_duplicates(
                "level", keep="last"
            )
            for new in self._made(self.forecast_latest(), [name], PUBLISHED):
                before, after = (t.reindex(columns=_FIGURES).to_numpy(float) for t in (old, new))
                if np.allclose(before, after, rtol=1e-9, atol=0, equal_nan=True):
                    continue
                reason = "the data or the positions changed"
                record.correct(new.set_axis(old.index), FORECAST, reason, self.ends[name])
                was, now = (_figure(asset, row) for row in (before[0], after[0]))
                text = (
                    f"The forecast from {self.ends[name]} was corrected, since {reason}: its "
                    f"{View.var_level(old['level'].iloc[0])} VaR of {was} is now {now}."
                )
                self.intake.warn(name, asset, text)

    def _rows(self, result: Result | None, names: list[str], status: str) -> list[pd.DataFrame]:
        if result is None or not names:
            return []
        rows = self._made(result, names, status)
        self.new_days += sum(map(len, rows)) // len(self.settings["levels"])
        return rows

    def _made(self, result: Result, names: list[str], status: str) -> list[pd.DataFrame]:
        """Give the named assets' rows of a forecast, and keep what it says of them."""
        made = {facts["name"]: facts for facts in result.info["assets"]}
        methods = {}
        for name in names:
            asset = self.assets[name]
            if asset.name in made:
                facts = opening.facts_to_keep(made[asset.name]) | {"name": name}
                method = facts["candidate"]
                if (earlier := self.state.assets.get(name, facts)["candidate"]) != method:
                    text = f"From {facts['last']} on, the method is {method}; it was {earlier}."
                    self.intake.warn(name, asset, text)
                self.state.assets[name] = facts
                methods[name] = method
        if not methods:
            return []
        if self.intake.several:
            table = result.next[result.next["asset"].isin(list(methods))]
            return [forecast_rows(table, table["asset"].map(methods), status)]
        rows = forecast_rows(result.next, methods[names[0]], status)
        filled = filled_on(self.assets[names[0]], as_days(rows["as_of"])[0])
        return [marked(rows, f"filled: {some(list(filled))}") if filled else rows]

    def _caught_up(self, as_of: Any, names: list[str]) -> list[pd.DataFrame]:
        """Give the rows of a missed day. One that cannot be forecast keeps a row with no VaR."""
        if not names:
            return []
        first = self.assets[names[0]]
        if first.book is not None and not exposures_at(first, as_of):
            return [self._blank(names[0], as_of, FLAT)]
        try:
            result = self.intake.forecast(as_of)
            made, cause = {f["name"] for f in result.info["assets"]}, " ".join(result.failures)
        except (InputError, FitError) as error:
            result, made, cause = None, set(), str(error)
        rows = self._rows(result, names, CAUGHT_UP)
        for name in (name for name in names if self.assets[name].name not in made):
            text = f"no forecast from {as_of}: {cause}"
            self.intake.failures.append(self.intake.about(name, text))
            rows.append(self._blank(name, as_of, cause))
        return rows

    def _blank(self, name: str, as_of: Any, cause: str) -> pd.DataFrame:
        blank = {"asset": name, "as_of": as_of, "horizon": self.settings["horizon"]}
        blank |= {"level": self.settings["levels"], "status": cause}
        if self.latest is not None:
            blank |= self.latest.next.iloc[0].filter(UNIT_COLUMNS).to_dict()
        self.new_days += 1
        table = pd.DataFrame(blank)
        return forecast_rows(
            table if self.intake.several else table.drop(columns="asset"), "", CAUGHT_UP
        )


def _keys(rows: pd.DataFrame) -> list[tuple[Any, ...]]:
    names = rows["asset"] if "asset" in rows else [""] * len(rows)
    return list(zip(names, as_days(rows["as_of"]).tolist(), rows["level"], strict=True))


def _figure(asset: Asset, figures: Any) -> str:
    var, _, amount, _ = figures
    in_money = f" ({amount:,.0f})" if asset.measure != "money" and np.isfinite(amount) else ""
    return (asset.units.text(var) or "nothing") + in_money


def _digest(intake: Intake, asset: Asset) -> str:
    """Hash all that an asset's next forecast depends on, apart from the method."""
    lasting = choices.lasting(intake.settings)
    hashed = hashlib.sha256(json.dumps([lasting["data"], lasting.get("position")]).encode())
    for series in (asset, *(asset.book.members if asset.book else ())):
        for values in (series.returns, *series.columns.values()):
            hashed.update(np.ascontiguousarray(values).tobytes())
    if asset.book is not None:
        hashed.update(asset.book.exposures[-1].tobytes())
        # The notes tell of cash and net assets, which are no members.
        hashed.update(repr(intake.dataset.notes).encode())
    return hashed.hexdigest()


def _due_days(asset: Asset, rows: pd.DataFrame, starting: bool) -> Any:
    """Give the days that have no forecast yet. A new asset starts at its last."""
    dates = as_days(asset.dates)
    if rows.empty:
        return dates[-1:]
    done = as_days(rows["as_of"])
    # Over a horizon, a backtest stops short of the forecast that came with it.
    tested = done[(rows["status"] == BACKTEST).to_numpy()]
    since = tested.max() if starting and len(tested) else done.max()
    return np.setdiff1d(dates[dates > since], done)

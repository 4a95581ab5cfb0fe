"""One update's work on the state: check the data, forecast from the new days, fill in outcomes."""

import sys
from collections import defaultdict
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import core
from core import Result
from core.plugin import Asset, Book, Dataset, FitError, InputError, TooLittleData

from . import opening
from .choices import Settings
from .ledger import BACKTEST, CAUGHT_UP, PUBLISHED, UNIT_COLUMNS, as_day, as_days
from .rows import exposures_at, forecast_rows, outcomes
from .series import Series, check_span, compare
from .state import State

_LONG_CATCH_UP = 20
_OF_A_PORTFOLIO = ("weights", "holdings", "unlisted")


class Day:
    """`start` is the folder's result, where the record of some asset is yet to be opened."""

    def __init__(self, state: State, settings: Settings, start: Result | None) -> None:
        self.state, self.settings, self.start = state, settings, start
        self.dataset = _read(settings)
        self.opening = set(state.unopened if start else ())
        self.several = "asset" in state.ledger.columns
        self.notes, self.warnings = list(self.dataset.notes), list(self.dataset.warnings)
        self.failures = [f"{name}: {cause}" for name, cause in self.dataset.failures.items()]
        self.latest: Result | None = None
        """The forecast from the data's last day, if one was made."""
        self.new_days = 0
        self.assets = self._checked()

    def _about(self, name: str, text: str) -> str:
        return f"{name}: {text}" if self.several else text

    def _log(self, name: str, asset: Asset, text: str) -> None:
        as_of = str(as_days(asset.dates)[-1])
        self.state.changes.append({"as_of": as_of, "change": self._about(name, text)})

    def forecast(self, as_of: Any = None) -> Result:
        """Forecast from the data as it stood on that day."""
        settings = {k: v for k, v in self.settings.items() if k not in ("data", "rules")}
        dataset = self.dataset if as_of is None else self.dataset.until(as_of)
        return core.forecast(dataset, **settings)

    def _checked(self) -> dict[str, Asset]:
        """Give the assets that go on, by the names that the ledger knows."""
        known, read = self.state.assets, self.dataset.assets
        if self.several != (len(read) + len(self.dataset.failures) > 1):
            kinds = ("one series", "several assets")
            raise InputError(
                f"The ledger is of {kinds[self.several]}, and the data now gives "
                f"{kinds[not self.several]}. Check data.path and data.assets."
            )
        # A lone series takes its name from the file, which may be named for the day.
        assets = {asset.name: asset for asset in read} if self.several else {min(known): read[0]}
        if not assets.keys() & known.keys():
            raise InputError(f"The data has none of the ledger's assets, such as {min(known)}.")
        absent = known.keys() - assets.keys() - self.dataset.failures.keys()
        self.failures += [f"{name}: it is no longer in the data." for name in sorted(absent)]
        refusals, again = {}, cache(self.forecast)
        for name, asset in assets.items():
            try:
                if name not in known:
                    self.notes.append(f"{name} is new, and its record begins today.")
                elif self.start and name in self.opening and not self._has_series(name):
                    found = opening.check_without_series(self.start, name, asset, again)
                    self.warnings += [self._about(name, text) for text in found]
                else:
                    self._compare(name, asset)
            except InputError as error:
                refusals[name] = self._about(name, str(error))
        if refusals.keys() >= assets.keys() & known.keys():
            raise InputError(next(iter(refusals.values())))
        self.failures += refusals.values()
        return {name: asset for name, asset in assets.items() if name not in refusals}

    def _has_series(self, name: str) -> bool:
        return name in self.state.series if self.several else bool(self.state.series)

    def _compare(self, name: str, asset: Asset) -> None:
        """A portfolio is known by its members, since its own past changes with every trade."""
        old, new = self.state.series, _parts(name, asset)
        traded = asset.book is not None and old.keys() - {name} != new.keys()
        if name in self.opening:
            # Format 1 kept only the portfolio's own outcomes.
            new |= {name: asset}
        if not old.keys() & new.keys():
            raise InputError("The data is of other assets than the record. Check data.path.")
        for part in (part for part in new if part in old):
            about = "" if part == name else f"{part}: "
            series = Series.of(new[part])
            try:
                check_span(old[part], series, same_length=not traded)
                found = compare(old[part], series, new[part].units.is_return)
            except InputError as error:
                raise InputError(f"{about}{error}") from None
            self.notes += [self._about(name, about + text) for text in found.remarks]
            for text in found.revisions:
                self.warnings.append(self._about(name, f"{about}{text} The record is kept."))
                self._log(name, asset, about + text)

    def advance(self, changed_method: bool) -> None:
        ledger, rows = self.state.ledger, []
        recorded = ledger.by_asset(["as_of", "status"])
        due: dict[Any, list[str]] = defaultdict(list)
        for name, asset in self.assets.items():
            own = recorded.get(name if self.several else None, pd.DataFrame())
            if self.start and name in self.opening:
                first = opening.first_rows(self.start, name, asset, self.state)
                rows += first
                own = pd.concat(first) if first else own
            for as_of in _due_days(asset, own, name in self.opening):
                due[as_of].append(name)
        if len(due) > _LONG_CATCH_UP and self.settings.get("progress") is not False:
            print(f"Catching up {len(due):,} days, one forecast for each.", file=sys.stderr)
        ends = {name: as_days(asset.dates)[-1] for name, asset in self.assets.items()}
        if changed_method or any(name in due.get(end, ()) for name, end in ends.items()):
            self._forecast_latest()
        for as_of, names in sorted(due.items()):
            rows += self._rows(self.latest, [n for n in names if ends[n] == as_of], PUBLISHED)
            rows += self._caught_up(as_of, [n for n in names if ends[n] != as_of])
        if rows:
            table = pd.concat(rows, ignore_index=True)
            ledger.append(table.sort_values("as_of", kind="stable"))
        for key in ("paths", "seed"):
            # The method's name shows all its other settings.
            if (value := self.settings.get(key)) != self.state.settings.get(key):
                name, asset = next(iter(self.assets.items()))
                self._log(name, asset, f"Later forecasts have {key}={value}.")
        if changed_method and not due:
            self.notes.append("The latest forecast stands. The new method begins with the next.")
        self._fill_outcomes()
        self.state.unopened = [name for name in self.state.unopened if name not in self.assets]
        for name, asset in self.assets.items():
            parts = {part: Series.of(series) for part, series in _parts(name, asset).items()}
            self.state.series = self.state.series | parts if self.several else parts

    def _forecast_latest(self) -> None:
        self.latest = latest = self.forecast()
        for kind in ("notes", "warnings", "failures"):
            said = getattr(self, kind)
            said += [text for text in getattr(latest, kind) if text not in said]

    def _rows(self, result: Result | None, names: list[str], status: str) -> list[pd.DataFrame]:
        if result is None or not names:
            return []
        made = {facts["name"]: facts for facts in result.info["assets"]}
        methods = {}
        for name in names:
            asset = self.assets[name]
            if asset.name in made:
                facts = opening.facts_to_keep(made[asset.name]) | {"name": name}
                method = facts["candidate"]
                if (earlier := self.state.assets.get(name, facts)["candidate"]) != method:
                    text = f"From {facts['last']} on, the method is {method}; it was {earlier}."
                    self.warnings.append(self._about(name, text))
                    self._log(name, asset, text)
                self.state.assets[name] = facts
                methods[name] = method
        self.new_days += len(methods)
        if not self.several:
            return [forecast_rows(result.next, method, status) for method in methods.values()]
        table = result.next[result.next["asset"].isin(list(methods))]
        return [forecast_rows(table, table["asset"].map(methods), status)] if methods else []

    def _caught_up(self, as_of: Any, names: list[str]) -> list[pd.DataFrame]:
        """A day that cannot be forecast keeps its place in the record, with no VaR."""
        if not names:
            return []
        try:
            result = self.forecast(as_of)
            made, cause = {f["name"] for f in result.info["assets"]}, " ".join(result.failures)
        except (InputError, FitError) as error:
            result, made, cause = None, set(), str(error)
        rows = self._rows(result, names, CAUGHT_UP)
        for name in (name for name in names if self.assets[name].name not in made):
            self.failures.append(self._about(name, f"no forecast from {as_of}: {cause}"))
            blank = {"asset": name, "as_of": as_of, "horizon": self.settings["horizon"]}
            blank |= {"level": self.settings["levels"], "status": cause}
            if self.latest is not None:
                blank |= self.latest.next.iloc[0].filter(UNIT_COLUMNS).to_dict()
            rows.append(forecast_rows(pd.DataFrame(blank), "", CAUGHT_UP))
            self.new_days += 1
        return rows

    def _fill_outcomes(self) -> None:
        state = self.state
        filled: dict[int, dict[str, Any]] = {}
        table = state.ledger.table
        waiting: dict[str | None, dict[int, Any]] = defaultdict(dict)
        for number, row in table[table["date"].isna()].to_dict("index").items():
            waiting[row.get("asset")][number] = row
        for name, asset in self.assets.items():
            own = waiting[name if self.several else None]
            members = {}
            if asset.book is not None:
                state.exposures = {
                    str(day): state.exposures.get(str(day), exposures_at(asset, asset.book, day))
                    for day in sorted({as_day(row["as_of"]) for row in own.values()})
                }
                members = self._members(asset.book)
            filled |= outcomes(asset, own, members, state.exposures)
        state.ledger.fill(filled)
        known = state.ledger.table.loc[list(filled)]
        level = min(self.settings["levels"])
        hits = known[(known["level"] == level) & known["hit"].eq(1).fillna(False)]
        state.new_hits = len(hits)
        for _, row in hits.iterrows():
            # The latest outcome is shown anyway.
            name = row["asset"] if self.several else min(self.assets)
            date = as_day(row["date"])
            if date != as_days(self.assets[name].dates)[-1]:
                text = f"Since the last update, {date} was a hit at {level * 100:g}%."
                self.warnings.append(self._about(name, text))
        self.warnings += [
            f"The outcome of {day} is not known, since the data lacks the prices of a position "
            "that was held then."
            for day in np.unique(as_days(known["date"][known["return"].isna()]))
        ]

    def _members(self, book: Book) -> dict[str, Asset]:
        """Give today's members, and any that an earlier forecast held and that are now closed."""
        members = {member.name: member for member in book.members}
        held = {name for exposures in self.state.exposures.values() for name in exposures}
        for name in sorted(held - members.keys()):
            data = {k: v for k, v in self.settings["data"].items() if k not in _OF_A_PORTFOLIO}
            with suppress(InputError):
                (members[name],) = core.read(data | {"assets": [name]}).assets
        return members


def _read(settings: Settings) -> Dataset:
    try:
        return core.read(**settings)
    except TooLittleData as error:
        # The reader cannot know that a row or two were meant to follow the history.
        raise InputError(
            f"{error} update reads the whole history: append the latest rows to the file."
        ) from None


def _parts(name: str, asset: Asset) -> dict[str, Asset]:
    return {name: asset} if asset.book is None else {m.name: m for m in asset.book.members}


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

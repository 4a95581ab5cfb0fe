"""Read today's data, and check it against the record before anything is published."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

import core
from core import Result
from core.plugin import Asset, Dataset, InputError, TooLittleData

from . import opening, screening
from .choices import Settings
from .ledger import as_day, as_days
from .positions import by_name, counts_shares, todays_at
from .series import Differences, Series, check_span, compare, some
from .state import State

# Dividends rescale prices by less than this, in logs, and a split of five for four by more.
_SPLIT = 0.15
_ACCEPT = "Mend the file and update again, or add update.accept=true if it is right."


@dataclass
class Intake:
    """`start` is the folder's result, where the record of some asset is yet to be opened."""

    state: State
    settings: Settings
    start: Result | None
    accept: bool
    assets: dict[str, Asset] = field(default_factory=dict)
    """The assets that go on, by the names that the ledger knows."""
    differences: dict[str, Differences] = field(default_factory=dict)
    """How each series, or each member of a portfolio, differs from what was last read."""
    held_back: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.dataset = dataset = _read(self.settings)
        self.opening = set(self.state.unopened if self.start else ())
        self.several = "asset" in self.state.record.ledger.columns
        self.notes, self.warnings = list(dataset.notes), list(dataset.warnings)
        self.failures = [f"{name}: {cause}" for name, cause in dataset.failures.items()]

    def about(self, name: str, text: str) -> str:
        return f"{name}: {text}" if self.several else text

    def log(self, name: str, asset: Asset, text: str) -> None:
        """Add a line to the report's list of changes."""
        as_of = str(as_days(asset.dates)[-1])
        self.state.changes.append({"as_of": as_of, "change": self.about(name, text)})

    def warn(self, name: str, asset: Asset, text: str) -> None:
        """Give a warning that the report keeps in its list of changes."""
        self.warnings.append(self.about(name, text))
        self.log(name, asset, text)

    def forecast(self, as_of: Any = None, dataset: Dataset | None = None) -> Result:
        """Forecast from the data as it stood on that day, or from other data."""
        settings = {k: v for k, v in self.settings.items() if k not in ("data", "rules")}
        dataset = dataset or (self.dataset if as_of is None else self.dataset.until(as_of))
        return core.forecast(dataset, **settings)

    def check(self) -> None:
        """Find the assets that go on, and raise InputError if none of the ledger's does."""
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
        rows = self.state.record.judged()
        ends = rows.groupby("asset")["as_of"].max() if self.several else {}
        for name, asset in assets.items():
            if name not in known:
                self.notes.append(f"{name} is new, and its record begins today.")
                continue
            end = ends.get(name) if self.several else rows["as_of"].max() if len(rows) else None
            try:
                self._check_one(name, asset, as_day(end), again)
            except InputError as error:
                refusals[name] = self.about(name, str(error))
        if refusals.keys() >= assets.keys() & known.keys():
            raise InputError(next(iter(refusals.values())))
        self.failures += refusals.values()
        self.assets = {name: asset for name, asset in assets.items() if name not in refusals}

    def _check_one(self, name: str, asset: Asset, end: Any, again: Callable[[Any], Result]) -> None:
        facts, dates = self.state.assets[name], as_days(asset.dates)
        measure = facts.get("units", {}).get("measure", asset.units.measure)
        if measure != asset.units.measure:
            raise InputError(
                f"The ledger's rows measure '{measure}', and the data now gives "
                f"'{asset.units.measure}'. Check data.path, or start a new folder for it."
            )
        if str(facts["last"]).isdigit() != (dates.dtype.kind != "M"):
            raise InputError("The data has dates where the record has none, or the reverse.")
        if end is None:
            end = np.array(facts["last"]).astype(dates.dtype)[()]
        if dates[-1] < end:
            raise InputError(
                f"The data has become shorter: it ends on {dates[-1]}, and the record goes to "
                f"{end}. Restore the whole file. If that day was published by mistake, add "
                f"update.withdraw={end}."
            )
        has_series = name in self.state.series if self.several else bool(self.state.series)
        if self.start and name in self.opening and not has_series:
            texts = opening.check_without_series(self.start, name, asset, again)
            self.warnings += [self.about(name, text) for text in texts]
            found = {}
        else:
            found = self._compare(name, asset)
        if doubts := self._doubts(name, asset, end, found):
            if not self.accept:
                self.held_back.append(name)
                raise InputError(f"The update was held back. {' '.join(doubts[:5])} {_ACCEPT}")
            self.warn(name, asset, f"Published with update.accept=true. {' '.join(doubts[:5])}")
        self.differences |= found
        for part, differences in found.items():
            about = "" if part == name else f"{part}: "
            self.notes += [self.about(name, about + text) for text in differences.remarks]
            for text in differences.revisions:
                self.warn(name, asset, about + text)

    def _compare(self, name: str, asset: Asset) -> dict[str, Differences]:
        """Compare a portfolio by its members, since its own past changes with every trade."""
        old, new = self.state.series, parts(name, asset)
        has_new_members = not new.keys() <= old.keys()
        if name in self.opening:
            # Format 1 kept only the portfolio's own outcomes.
            new |= {name: asset}
        if not old.keys() & new.keys():
            data = self.settings["data"]
            if data.get("holdings") is None and not isinstance(data.get("weights"), dict):
                raise InputError("The data is of other assets than the record. Check data.path.")
            text = f"The book is wholly new: it holds {some(list(new))}, and no earlier position."
            self.warn(name, asset, text)
        found = {}
        for part in (part for part in new if part in old):
            series = Series.of(new[part])
            try:
                check_span(old[part], series, 0 if has_new_members else self.settings.get("window"))
                found[part] = compare(old[part], series, new[part].units.is_return)
            except InputError as error:
                raise InputError(f"{'' if part == name else f'{part}: '}{error}") from None
        return found

    def _doubts(
        self, name: str, asset: Asset, end: Any, found: dict[str, Differences]
    ) -> list[str]:
        """Give the reasons to think that the new or revised rows come from a broken file."""
        doubts, dates = screening.odd_dates(as_days(asset.dates), end), as_days(asset.dates)
        held = self.state.exposures.get(str(end), {})
        has_news = False
        for place, (part, member) in enumerate(parts(name, asset).items()):
            series, fresh = Series.of(member), dates > end
            if part in found:
                fresh |= np.isin(dates, found[part].days)
            has_news |= bool(fresh.any())
            if asset.book is None:
                doubts += screening.odd_moves(member, series, fresh)
            elif part in held or asset.book.exposures[1:, place][fresh].any():
                doubts += [f"{part}: {text}" for text in screening.odd_moves(member, series, fresh)]
        if has_news:
            doubts += screening.cut_line(self.settings["data"].get("path"))
        if counts_shares(asset):
            held = self.state.shown.get(str(end), {}).get("held", held)
            doubts += _missed_splits(held, by_name(asset, todays_at(asset, end)), found)
        return doubts


def _missed_splits(
    before: dict[str, float], now: dict[str, float], found: dict[str, Differences]
) -> list[str]:
    """Describe positions whose value was rescaled with their prices, for want of a new quantity."""
    doubts = []
    for name in sorted(before.keys() & now.keys() & found.keys()):
        scale, change = np.log(found[name].scale), np.log(abs(now[name] / before[name]))
        if abs(scale) > _SPLIT and abs(change - scale) < abs(change):
            doubts.append(
                f"{name}: Its past prices were multiplied by {found[name].scale:.4g}, as after a "
                f"split, and its quantity in data.holdings did not follow. That would take the "
                f"position from {before[name]:,.0f} to {now[name]:,.0f}."
            )
    return doubts


def _read(settings: Settings) -> Dataset:
    try:
        return core.read(**settings)
    except TooLittleData as error:
        # The reader cannot know that a row or two were meant to follow the history.
        raise InputError(
            f"{error} update reads the whole history: append the latest rows to the file."
        ) from None


def parts(name: str, asset: Asset) -> dict[str, Asset]:
    """Give the series to remember of an asset, which for a portfolio are its members."""
    return {name: asset} if asset.book is None else {m.name: m for m in asset.book.members}

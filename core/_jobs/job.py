"""A job, from its settings and its data to the result that it assembles."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from .._config.candidates import overrides
from .._config.defaults import NO_DEPENDENCE, defaults
from .._config.grid import assigned, blocks_of, expand, wants_own_returns
from .._config.keys import reads
from .._config.saved import saved_form
from .._config.settings import Settings
from .._errors import FitError, InputError
from .._registry import registry
from .._results.result import Result
from .._rolling.candidate import CANDIDATE_KEYS, Candidate
from .._rolling.history import SHORTEST_EXPANDING, History
from .._spec.base import Window
from .._spec.data import Asset, Dataset, ForecastTable, constituents, day, digest, head
from .._spec.panel import PanelModel
from .._spec.services import service_if_installed
from .._spec.units import Tail
from . import remarks
from .data import read_for, source_for
from .leaderboard import Entrant, compare, standings
from .messages import Messages
from .periods import periods
from .requirements import Universe, missing_requirement, suited_to_data
from .scoring import samples, scored_by
from .tables import settings_table, stacked

T = TypeVar("T")

# Beyond this many assets, the day-by-day side tables would outweigh all else in a result.
DETAILED_ASSETS = 50


class Job:
    """The parts that commands share. Indexing it by a dotted key gives that setting or its default.

    A command reads its data, adds each asset's tables, and finishes. A key that the command does
    not read has its default, and the result says if the user set one.

    Args:
        command: The name of the command.
        settings: What `Command.execute` got.

    Attributes:
        result: The result so far. Its `config` holds the settings that repeat the job.
        messages: The notes, warnings and failures, which go into the result.
        detailed: Whether there are few enough assets for side tables with a row for each day.
    """

    def __init__(self, command: str, settings: Mapping[str, Any]) -> None:
        self._given = Settings.parse(settings)
        self._settings = Settings({k: v for k, v in self._given.given.items() if reads(command, k)})
        self.result = Result(command, {})
        self.messages, self.detailed = Messages(self.result), True
        self._assets: dict[str, Asset] = {}
        self._tables: dict[str, Mapping[str, pd.DataFrame]] = {}
        self._facts: dict[str, dict[str, Any]] = {}
        self._learnt: set[str] = set()
        self._errors: list[Exception] = []
        self._record(None)

    def __getitem__(self, key: str) -> Any:
        return self._settings[key]

    def candidates(self, tune: bool = False, **fixed: Any) -> list[Candidate]:
        """Build the candidates that the settings list. If there is one, the config spells it out.

        Args:
            tune: Whether to try each method's own grid for the options that the user left open.
            **fixed: Settings that take the place of the user's.
        """
        command = self.result.command
        blocks = [
            {k: v for k, v in b.items() if reads(command, k)} for b in blocks_of(self._settings)
        ]
        found, _ = expand([block | fixed for block in blocks], self["horizon"], tune)
        self._record(found[0] if len(found) == 1 else None)
        return found

    def read(self, candidates: Sequence[Candidate]) -> Dataset:
        """Read the assets with the columns that the `candidates` need, and pass on any remarks."""
        if self._given["by_asset"] and not self["by_asset"]:
            raise InputError("by_asset is for run and forecast. Set by_asset=null.")
        data = self.result._dataset = read_for(
            self._settings, [*candidates, *self._assigned.values()]
        )
        self._assets = {a.name: replace(a, tail=self._settings.risk_tail) for a in data.assets}
        self._begin(data, len(data.assets), len(data.assets) + len(data.failures) > 1)
        self.result.failures += [f"{name}: {cause}" for name, cause in data.failures.items()]
        self.result.info["data_hash"] = digest(data.assets)
        return data

    def read_forecasts(self, levels: Sequence[float] | None, tail: Tail | None) -> ForecastTable:
        """Read forecasts that were made elsewhere, and pass on any remarks.

        Args:
            levels: The levels to read, or None for all that the data has.
            tail: The tail that the forecasts are of, or None if the data is to tell.
        """
        source = source_for(self._settings)
        table = source.read_forecasts_for(self["data.path"], levels, tail, self["horizon"])
        several = "asset" in table.frame
        self._begin(table, table.frame["asset"].nunique() if several else 1, several)
        return table

    def each_asset(self, work: Callable[[Asset], T]) -> Iterator[T]:
        """Do some `work` on each asset that was read, and give what it gives.

        An `InputError` or a `FitError` becomes a failure, which `finish` raises if all fail.
        """
        for name in self._assets:
            try:
                yield work(self._assets[name])
            except (InputError, FitError) as error:
                self._fail(name, error)

    def estimation_windows(
        self, asset: Asset, candidates: Sequence[Candidate], training: bool
    ) -> tuple[Asset, dict[Candidate, Window]]:
        """Cut one window of the whole sample for each candidate, all with the same target days.

        Args:
            asset: An asset that was read.
            candidates: The candidates. Those that cannot work on it are left out, with a note.
            training: Whether to leave out the test period.

        Returns:
            The asset as far as the windows reach, and each candidate's window in model units.
        """
        end = periods(asset, self._settings, False)[1].start if training else len(asset.returns)
        asset, candidates = self._prepare(asset, candidates, end)
        missing = {c: missing_requirement(asset, c) for c in candidates}
        if not (histories := {c: History.of(asset, c) for c in candidates if not missing[c]}):
            raise InputError(next(unmet.message for unmet in missing.values() if unmet))
        for unmet in filter(None, missing.values()):
            self.messages.note(f"Some were left out: {unmet.reason}.")
        remarks.on_columns(self.messages, asset, list(histories))
        first = max(history.first + history.lookback for history in histories.values())
        if end - first < SHORTEST_EXPANDING:
            raise InputError(
                f"Too little data: {self.result.command} needs {first + SHORTEST_EXPANDING:,} "
                f"returns, and there are {end:,}. Use a longer history."
            )
        return head(asset, end), {
            c: h.window(first - h.lookback, end) for c, h in histories.items()
        }

    def evaluate(self, forecasts: Mapping[str, Any], step: int) -> dict[str, pd.DataFrame]:
        """Backtest and score forecasts, and give the tables from `verdict` to `scores` by name.

        Args:
            forecasts: The columns of forecasts.csv for one asset, with no gaps.
            step: Rows that are fewer than this many apart have outcomes that overlap.
        """
        found, extensions = samples(forecasts), self.methods("extension")
        return {k: t for e in extensions for k, t in e.evaluate(self, found, step).items()}

    def leaderboard(self, forecasts: Mapping[str, Mapping[str, Any]]) -> pd.DataFrame:
        """Rank and compare finished forecasts as a sweep does. Their days are the test period.

        Args:
            forecasts: By name, the columns of forecasts.csv, all for the same days and outcomes.

        Raises:
            Undefined: If the scorer cannot score one of them.
        """
        scored = {k: scored_by(self._settings.scorer(), table) for k, table in forecasts.items()}
        names = sorted(scored, key=lambda name: scored[name][0])
        rows = [Entrant(test_score=scored[name][0], losses=scored[name][1]) for name in names]
        compare(rows, self._settings, self.messages)
        return standings(pd.DataFrame({"candidate": names}), rows)

    def methods(self, kind: str) -> list[Any]:
        """Give the installed methods of one `kind` that the job uses, with the user's options.

        Of the scorers, the one that ranks a sweep comes first.
        """
        return self._settings.methods(kind)

    @staticmethod
    def tabulate(candidates: Sequence[Candidate]) -> pd.DataFrame:
        """Give a row for each of the `candidates`, with its label, choices and options."""
        return settings_table(candidates)

    def add(self, name: str, tables: Mapping[str, pd.DataFrame], facts: Mapping[str, Any]) -> None:
        """Add one asset's part of the result.

        Args:
            name: The asset's name.
            tables: Its tables by name. They are joined to those of the other assets.
            facts: Plain data about it for the manifest, such as `describe` gives.
        """
        self._tables[name], self._facts[name] = tables, {"name": name, **facts}

    @staticmethod
    def describe(asset: Asset, candidate: Candidate) -> dict[str, Any]:
        """Give the manifest's facts about an `asset` and the `candidate` that modelled it."""
        return {
            "days": len(asset.returns),
            "first": day(asset.dates[0]),
            "last": day(asset.dates[-1]),
            "returns": asset.units.measure,
            "units": asdict(asset.units),
            "candidate": candidate.label,
            "overrides": overrides(candidate),
        }

    def finish(self) -> Result:
        """Join the assets' tables and give the result. With no tables, raise the first error."""
        if not self._tables:
            raise (self._errors or [FitError("nothing was computed")])[0]
        names = [name for name in self._assets or self._tables if name in self._tables]
        self.result.tables = stacked(
            {n: self._tables.pop(n) for n in names}, "asset" if self.messages.several else None
        )
        self.result.info["assets"] = [self._facts[name] for name in names]
        remarks.on_unread_keys(self.messages, self._given, self.result.command)
        return self.result

    @cached_property
    def _assigned(self) -> dict[str, Candidate]:
        return assigned(self._settings)

    @cached_property
    def _universe(self) -> Universe:
        parts = constituents(next(iter(self._assets.values())))
        series = parts or list(self._assets.values())
        dates = np.unique(np.concatenate([one.dates for one in series]))
        return Universe(len(series), dates, bool(parts) and not wants_own_returns(self._settings))

    def _begin(self, data: Dataset | ForecastTable, assets: int, several: bool) -> None:
        self.messages.several, self.detailed = several, assets <= DETAILED_ASSETS
        self.result.notes += data.notes
        self.result.warnings += [*data.warnings, *registry().problems]

    def _prepare(
        self, asset: Asset, candidates: Sequence[Candidate], origin: int
    ) -> tuple[Asset, list[Candidate]]:
        """Adapt the asset and the candidates to each other, for forecasts from the row `origin`."""
        own = [self._assigned[asset.name]] if asset.name in self._assigned else candidates
        suited = suited_to_data(asset, own, origin, self._universe)
        for model in (m for c in suited for m in c.methods() if isinstance(m, PanelModel)):
            if repr(model) not in self._learnt and (driver := service_if_installed("driver")):
                self._learnt.add(repr(model))
                learnt = driver.learn(model, list(self._assets.values()))
                self._assets.update({one.name: one for one in learnt.assets})
                self.result.warnings += learnt.warnings
        return self._assets[asset.name], suited

    def _fail(self, name: str, error: Exception) -> None:
        self.messages.fail(str(error), name)
        self._errors.append(type(error)(self.result.failures[-1]))

    def _record(self, candidate: Candidate | None) -> None:
        """Write the config that repeats the job. Without a candidate, the open axes stay open."""
        command, given = self.result.command, self._given.given
        flat = {key: value for key, value in defaults().items() if key not in CANDIDATE_KEYS}
        flat |= {**given, "command": command}
        if candidate is not None:
            flat = {k: v for k, v in flat.items() if k.partition(".")[0] not in CANDIDATE_KEYS}
            # Left out, a dependence would be open, and no longer none.
            flat |= {"dependence": NO_DEPENDENCE} if "dependence" in given else {}
            flat |= {k: v for k, v in candidate.settings().items() if reads(command, k)}
            # The default method depends on the horizon, which may be overridden later.
            flat |= {"grid": None} if self["grid"] else {"horizon_method": self["horizon_method"]}
        tree = saved_form(flat)
        self.result.config = {
            k: tree[k] for k in ("command", "data", *CANDIDATE_KEYS) if k in tree
        } | tree

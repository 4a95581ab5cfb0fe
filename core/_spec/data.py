"""What a data source gives: assets, or forecasts made elsewhere."""

from __future__ import annotations

import hashlib
from abc import abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .base import Array, Method
from .holes import REALIZED as REALIZED
from .holes import filled
from .units import Measure, Tail, Units

if TYPE_CHECKING:
    import pandas as pd

_MOST_REMARKS = 8


@dataclass(frozen=True)
class Prices:
    """The levels behind an asset's returns. There is one more of them: the first has no return."""

    dates: NDArray[Any]
    """The date or time of each price, oldest first."""
    closes: Array
    """The prices that the returns were made from."""
    name: str = ""
    """The name of their column."""
    adjusted: bool = False
    """True if they are known to be adjusted for splits and dividends."""
    quotes: Array | None = None
    """The prices as they were quoted, if the closes are adjusted. A missing one is NaN."""
    quote_name: str = ""
    """The name of the column of the quotes."""
    opens: Array | None = None
    """The opening price of each bar, if the prices are intraday bars."""
    bars: Array | None = None
    """For daily prices, each day's open, high and low as multiples of its close, and then its
    volume, shaped (prices, 4). What the data does not give is NaN."""

    def __getitem__(self, rows: Any) -> Prices:
        arrays: dict[str, Any] = {
            key: value[rows] for key, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, **arrays)

    @property
    def intraday(self) -> bool:
        """Say whether some day has several prices. A transform then makes them daily."""
        if self.dates.dtype.kind != "M":
            return False
        days = self.dates.astype("datetime64[D]")
        return bool((days[1:] == days[:-1]).any())


@dataclass(frozen=True)
class Asset:
    """One daily series, oldest first."""

    name: str
    """The name that tables and messages give it."""
    dates: NDArray[Any]
    """Strictly increasing datetime64, or integer row numbers where the data has no dates."""
    returns: Array
    """A finite value for each date. They are decimal returns, unless `measure` says otherwise."""
    columns: Mapping[str, Array] = field(default_factory=dict)
    """Values known at each day's close: "rv" and "bv" (positive daily decimal variances) and the
    extra columns asked for. NaN may only lead a column; "bv" is known wherever "rv" is."""
    caveats: Mapping[str, str] = field(default_factory=dict)
    """By column, a sentence to show when a method reads it, such as that it is a proxy."""
    simple: bool = False
    """True for simple returns, which compound; log returns add up."""
    measure: Literal["return", "change", "money"] = "return"
    """Changes of a level, and profit and loss, stay in the data's own units, and add up. Their
    "rv" and "bv" are in those units squared."""
    unit: str = ""
    """The name of those units, if known: "bp", "points", "USD thousands"."""
    tail: Tail = "lower"
    """Where the risk lies. Sources leave it alone: the job sets it."""
    book: Book | None = None
    """The positions behind it, if it is a portfolio."""
    signals: Mapping[str, Mapping[str, Array]] = field(default_factory=dict)
    """The further columns that each panel model gave it. The job sets these too."""
    prices: Prices | None = None
    """The prices that the returns were made from, if there were any."""
    from_losses: bool = False
    """True if the data counts losses as positive, and `returns` are those negated."""

    @cached_property
    def units(self) -> Units:
        """Give what the series measures, with the scale at which methods see it."""
        returns: Measure = "simple" if self.simple else "log"
        measure = returns if self.measure == "return" else self.measure
        return Units.of(self.returns, measure, self.tail, self.unit)

    def with_columns(
        self, columns: Mapping[str, Array], caveat: str = "", jump: bool = False
    ) -> Asset:
        """Give a copy with further columns, in which each hole takes the last earlier value.

        Args:
            columns: A value for each date, by name, with NaN for a hole. A new "rv" replaces all
                the realized measures. The copy's `caveats` count the holes.
            caveat: A sentence about the new "rv", such as that it is a proxy.
            jump: Whether to add the column "jump", which is RV less BV and never negative.
        """
        added, said = filled(columns)
        replaced = (*REALIZED, "jump") if "rv" in added else ()
        if "rv" in added and caveat:
            said["rv"].insert(0, caveat)
        values = {name: v for name, v in self.columns.items() if name not in replaced} | added
        if jump and "bv" in values:
            values.setdefault("jump", np.maximum(values["rv"] - values["bv"], 0))
        caveats = {name: text for name, text in self.caveats.items() if name not in replaced}
        caveats |= {name: " ".join(sentences) for name, sentences in said.items() if sentences}
        return replace(self, columns=values, caveats=caveats)

    def summary(self) -> str:
        """Describe the series for a note, as in "501 log returns, 2023-07-03 to 2025-07-04"."""
        nouns = {"change": "changes", "money": "days of P&L"}
        noun = nouns.get(self.measure, f"{self.units.measure} returns")
        return f"{len(self.dates):,} {noun}, {day(self.dates[0])} to {day(self.dates[-1])}"


@dataclass(frozen=True)
class Book:
    """The positions behind a portfolio's series."""

    members: Sequence[Asset]
    """The series of each position, all on the portfolio's own dates."""
    exposures: Array
    """What is held going into each day and into the day after, shaped (days + 1, members): money
    where the portfolio is measured in money, and otherwise shares of its value."""


@dataclass(frozen=True)
class Dataset:
    """The assets that a source has read, with its remarks on them."""

    assets: Sequence[Asset]
    """The series, in the order in which results list them."""
    notes: Sequence[str] = ()
    """A line or two that say what was read."""
    warnings: Sequence[str] = ()
    """Whatever may be wrong with the data."""
    failures: Mapping[str, str] = field(default_factory=dict)
    """The cause, by name, for each of several assets that could not be read."""

    def until(self, date: Any) -> Dataset:
        """Give the data as it stood at the close of a day. An asset that began later is a failure.

        Args:
            date: A datetime64, or a row number where the data has no dates.
        """
        rows = [int(np.searchsorted(asset.dates, date, "right")) for asset in self.assets]
        pairs = list(zip(self.assets, rows, strict=True))
        late = {asset.name: f"it begins after {day(date)}." for asset, n in pairs if not n}
        assets = [head(asset, n) for asset, n in pairs if n]
        return replace(self, assets=assets, failures={**self.failures, **late})

    def map(self, change: Callable[[Asset], Dataset]) -> Dataset:
        """Change each asset. Among several, one that raises `InputError` becomes a failure.

        Args:
            change: A function from one asset to what becomes of it, with any notes and warnings.
        """
        alone = len(self.assets) + len(self.failures) == 1
        assets, failures = list[Asset](), dict(self.failures)
        notes, warnings = list[str](), list[str]()
        for asset in self.assets:
            try:
                changed = change(asset)
            except InputError as error:
                if alone:
                    raise
                failures[asset.name] = str(error)
                continue
            assets += changed.assets
            notes += changed.notes
            warnings += [text if alone else f"{asset.name}: {text}" for text in changed.warnings]
        notes, warnings = _first_few(notes, "notes"), _first_few(warnings, "warnings")
        return Dataset(assets, [*self.notes, *notes], [*self.warnings, *warnings], failures)


def _first_few(remarks: list[str], what: str) -> list[str]:
    more = len(remarks) - _MOST_REMARKS
    if more <= 1:
        return remarks
    return [*remarks[:_MOST_REMARKS], f"{more} more {what}; read fewer assets to see them."]


@dataclass(frozen=True)
class ForecastTable:
    """Forecasts made elsewhere, in the columns and signs of forecasts.csv.

    It has `date`, `return` and `var_<level>`, and may have `asset`, `es_<level>`, `sigma`, `pit`,
    `status`, `horizon`, `tail`, `measure` and `unit`, and a bank's kinds of P&L as `actual`,
    `hypothetical` and `risk_theoretical`. A capital charge reads `stressed_var`, `ten_day_var` and
    `ten_day_stressed_var`, all at 99%. Forecasts of several models lie below one another, with
    their names in `candidate`. Levels are written with `format(level, "g")`.
    """

    frame: pd.DataFrame
    """The days that have both an outcome and a VaR."""
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    money: bool = False
    """True if the figures are profit and loss, not decimal returns."""
    unit: str = ""
    """The name of the money's units, if known."""
    incomplete: pd.DataFrame | None = None
    """Trading days that lack the outcome or a VaR, in the same columns. Supervisors count them."""


@dataclass(frozen=True)
class DataSource(Method):
    """A reader of data. Its options are the `data.*` keys.

    In each method, `data` is what the user gave: a path, an object such as a table, or None.
    """

    kind = "source"
    fallback: ClassVar[bool] = False
    """True for a general reader, which is asked after the others."""

    @classmethod
    @abstractmethod
    def accepts(cls, data: Any) -> bool:
        """Say whether this source can read `data`, without reading it."""

    @abstractmethod
    def read(self, data: Any, extra_columns: Collection[str] = ()) -> Dataset:
        """Read the assets.

        Args:
            data: What the user gave.
            extra_columns: The columns that some method needs, beside "rv" and "bv".
        """

    def read_available(self, data: Any, extra_columns: Collection[str] = ()) -> Dataset:
        """Do as `read` does, but leave out `extra_columns` that are missing, for a join to add."""
        try:
            return self.read(data, extra_columns)
        except InputError:
            return self.read(data)

    def read_columns(self, data: Any, assets: Sequence[Asset], names: Collection[str]) -> Dataset:
        """Read a second file, for `data.join`. Its columns are matched by date, and may have holes.

        Args:
            data: The second file.
            assets: The assets of the first, whose names the result must use.
            names: The columns to read, beside any realized measures.
        """
        return self.read_available(data, names)

    def read_forecasts(self, data: Any, levels: Sequence[float] | None) -> ForecastTable:
        """Read forecasts that were made elsewhere.

        Args:
            data: What the user gave.
            levels: The user's levels, if any were given. They select among the VaR columns, or
                give the level of one whose name does not tell it.
        """
        raise InputError("backtest needs forecasts. Give a file of them with data.path=FILE.")

    def read_forecasts_for(
        self, data: Any, levels: Sequence[float] | None, tail: Tail | None, horizon: int
    ) -> ForecastTable:
        """Do as `read_forecasts` does. Override this one to see the user's other settings too.

        Args:
            data: What the user gave.
            levels: The user's levels, if any were given.
            tail: The user's tail, if one was given.
            horizon: The days that each outcome covers.
        """
        return self.read_forecasts(data, levels)


def head(asset: Asset, rows: int) -> Asset:
    """Give an asset's first rows, and nothing that was known only later."""

    def cut(columns: Mapping[str, Array]) -> dict[str, Array]:
        return {name: values[:rows] for name, values in columns.items()}

    book = asset.book
    if book is not None:
        members = [head(member, rows) for member in book.members]
        book = replace(book, members=members, exposures=book.exposures[: rows + 1])
    return replace(
        asset,
        dates=asset.dates[:rows],
        returns=asset.returns[:rows],
        columns=cut(asset.columns),
        signals={model: cut(columns) for model, columns in asset.signals.items()},
        book=book,
        prices=asset.prices and asset.prices[: rows + 1],
    )


def constituents(asset: Asset) -> Sequence[Asset]:
    """Give the series that an asset is made of, which are none unless it is a portfolio."""
    return asset.book.members if asset.book else ()


def columns_read(asset: Asset, names: Collection[str], model: object) -> dict[str, Array]:
    """Give the named columns that an asset has, with BV beside RV and a model's signals."""
    wanted = {*names, "bv"} if "rv" in names else names
    own = {name: asset.columns[name] for name in sorted(asset.columns) if name in wanted}
    return own | dict(asset.signals.get(repr(model), {}))


def contents(asset: Asset, names: Collection[str], model: object) -> Iterator[Any]:
    """Give all that a model's forecasts of an asset can depend on, for the store to hash."""
    # A model may derive columns from "rv" and the bars without needing them.
    yield from (
        model,
        asset.units,
        asset.dates,
        asset.returns,
        asset.columns.get("rv"),
        asset.prices and asset.prices.bars,
    )
    for column in columns_read(asset, names, model).items():
        yield from column
    if asset.book is not None:
        yield asset.book.exposures
        for member in asset.book.members:
            yield from (member.name, *contents(member, names, model))


def as_losses(asset: Asset) -> Dataset:
    """Make a column of losses positive again, so that `tail=upper` selects the large losses."""
    if not asset.from_losses:
        return Dataset([asset])
    if asset.book is not None:
        raise InputError("A portfolio's losses are in its lower tail. Leave out tail=upper.")
    note = f"With tail=upper, the losses of {asset.name} are shown as written: positive."
    return Dataset([replace(asset, returns=0.0 - asset.returns, from_losses=False)], [note])


def digest(assets: Iterable[Asset]) -> str:
    """Hash the series and their columns, for the manifest's `data_hash`."""
    hashed = hashlib.sha256()
    for asset in assets:
        hashed.update(repr((len(asset.returns), asset.simple, sorted(asset.columns))).encode())
        for values in (asset.returns, *(asset.columns[name] for name in sorted(asset.columns))):
            hashed.update(np.ascontiguousarray(values, dtype=float).tobytes())
    return hashed.hexdigest()


def day(date: Any) -> str:
    """Write a `date`, or the row number that stands for one, as text."""
    return str(date.astype("datetime64[D]")) if isinstance(date, np.datetime64) else str(date)

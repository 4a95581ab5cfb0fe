"""From quantities to money: what is held each day, at which price, and what it makes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array, Asset, InputError, day

from .holdings import Holding, Holdings
from .members import listed

# A day on which the quote moves so much more than the adjusted close, in logs, is a split.
_SPLIT = 0.15


@dataclass
class Schedule:
    """The quantities from each date's close, shaped (dates, symbols)."""

    symbols: list[str]
    dates: NDArray[Any] | None
    """None if they never change."""
    quantities: Array
    stated: NDArray[np.intp]
    """For each quantity, the row of `dates` that gave it."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, rows: Sequence[Holding], unlisted: str | None) -> "Schedule":
        dates = sorted({row.date for row in rows}, key=lambda when: when or 0)
        named = list(dict.fromkeys(row.symbol for row in rows))
        places, columns = ({key: i for i, key in enumerate(keys)} for keys in (dates, named))
        given = np.zeros((len(dates), len(named)))
        is_listed = np.zeros(given.shape, dtype=bool)
        for row in rows:
            given[places[row.date], columns[row.symbol]] += row.quantity
            is_listed[places[row.date], columns[row.symbol]] = True
        stated = np.where(is_listed | (unlisted == "close"), np.arange(len(dates))[:, None], 0)
        stated = np.maximum.accumulate(stated)
        quantities = np.take_along_axis(given, stated, axis=0)

        held = np.asarray(quantities.any(axis=0))
        if not held.any():
            raise InputError("The rows of data.holdings add up to nothing. Check their signs.")
        kind = "datetime64[D]" if isinstance(dates[0], date) else int
        when = None if dates[0] is None else np.array(dates, dtype=kind)
        symbols = [symbol for symbol, kept in zip(named, held, strict=True) if kept]
        schedule = cls(symbols, when, quantities[:, held], stated[:, held])
        counts = Counter((row.symbol, row.date) for row in rows)
        if repeated := list(dict.fromkeys(key[0] for key, n in counts.items() if n > 1)):
            schedule.notes.append(f"Several rows of {listed(repeated)} were added up.")
        if never := [symbol for symbol in named if symbol not in symbols]:
            schedule.notes.append(f"Nothing is held of {listed(never)}.")
        carried = (quantities != 0) & ~is_listed
        if unlisted is None and when is not None and carried.any():
            names = [named[i] for i in np.flatnonzero(carried.any(axis=0))]
            schedule.warnings.append(
                f"data.holdings does not list {listed(names, 5)} on every date, first on "
                f"{day(when[carried.any(axis=1).argmax()])}, so the last quantity was kept. Set "
                "data.unlisted=close if each date lists the whole book, or keep if not."
            )
        return schedule

    def rows_for(self, dates: NDArray[Any]) -> NDArray[np.intp]:
        """The row that is held going into each of these days, and into the day after."""
        if self.dates is None:
            return np.zeros(len(dates) + 1, dtype=np.intp)
        if (dates.dtype.kind == "M") != (self.dates.dtype.kind == "M"):
            wanted = "dates, as 2024-01-31" if dates.dtype.kind == "M" else "row numbers"
            raise InputError(f"The dates in data.holdings must be {wanted}, as the data's are.")
        days = dates.astype(self.dates.dtype)
        # Holdings of a weekend are those of Friday's close.
        after = (
            np.busday_offset(days[-1], 1, "backward") if days.dtype.kind == "M" else days[-1] + 1
        )
        return np.maximum(np.searchsorted(self.dates, np.append(days, after)) - 1, 0)

    def remark_on(self, dates: NDArray[Any]) -> None:
        if self.dates is None:
            return
        last = self.rows_for(dates)[-1]
        if self.dates[0] >= dates[0]:
            self.notes.append(
                f"Up to {day(self.dates[0])}, the first date of data.holdings, the book is taken "
                "to have held what it held then."
            )
        if last < len(self.dates) - 1:
            self.warnings.append(
                f"The prices end on {day(dates[-1])}, so the holdings from "
                f"{day(self.dates[last + 1])} on were not used."
            )


def exposures(
    members: Sequence[Asset], schedule: Schedule, holdings: Holdings
) -> tuple[Array, list[str]]:
    """In money, going into each day and the day after; and notes on the prices that were used."""
    dates = members[0].dates
    rows = schedule.rows_for(dates)
    values = schedule.quantities[rows]
    if members[0].measure != "return":
        return values, ["Each position makes its quantity times the change."]
    sources: dict[str, list[str]] = {}
    for i, (symbol, member) in enumerate(zip(schedule.symbols, members, strict=True)):
        prices, splits, source = _prices(member, symbol, holdings)
        # A quantity counts the shares of its own date, and a later split multiplies them.
        counted = np.full(len(rows), len(dates))
        if schedule.dates is not None:
            stated = schedule.dates[schedule.stated[rows, i]]
            counted = np.searchsorted(dates.astype(stated.dtype), stated, "right")
        values[:, i] *= prices * splits / splits[counted]
        sources.setdefault(source, []).append(member.name)
    if len(sources) == 1:
        return values, [f"Positions are valued at {source}."]
    return values, [f"Valued at {source}: {listed(names, 5)}." for source, names in sources.items()]


def _prices(member: Asset, symbol: str, holdings: Holdings) -> tuple[Array, Array, str]:
    """A share's price on the eve of each day; the shares that one has become; and their source."""
    prices, unsplit = member.prices, np.ones(len(member.dates) + 1)
    given = holdings.quotes.get(symbol, None if prices else holdings.prices.get(symbol))
    if given is not None:
        if given <= 0:
            raise InputError(f"In data.holdings, the price of {symbol} must be positive.")
        index = np.cumprod(np.r_[1.0, 1 + member.units.profit(member.returns, 1.0)])
        return given * index / index[-1], unsplit, "the prices in the holdings file"
    if prices is None:
        raise InputError(
            f"data.holdings counts shares, and the data has returns of {member.name} but no "
            "prices. Add a column quote to a holdings file, or use data.weights with position."
        )
    if prices.quotes is not None and (known := prices.quotes > 0).any():
        rows = np.flatnonzero(known)
        latest = rows[np.maximum(np.searchsorted(rows, np.arange(len(known)), "right") - 1, 0)]
        ratio = (prices.quotes / prices.closes)[latest]
        steps = np.r_[1.0, ratio[:-1] / ratio[1:]]
        splits = np.where(np.abs(np.log(steps)) > _SPLIT, steps, 1.0).cumprod()
        source = f"the quoted price ({prices.quote_name}); returns are from {prices.name}"
        return prices.closes * ratio, splits, source
    if prices.adjusted:
        source = "the adjusted close, which may not be the quote: a holdings file can give that"
        return prices.closes, unsplit, f"{source} in a column quote"
    return prices.closes, unsplit, "the prices that the returns are from"

"""What is held on each date."""

from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array, InputError, day

from .holdings import Holdings
from .members import listed


@dataclass
class Schedule:
    """The rows of the holdings as arrays, each shaped (dates, symbols)."""

    symbols: list[str]
    dates: NDArray[Any] | None
    """None if the holdings never change."""
    given: Array
    """The quantities as each date gives them, in the shares of that date."""
    values: Array
    """The file's market values, which are NaN where it has none."""
    stated: NDArray[np.intp] | None
    """The row of `given` that is in effect on each date, or None for trades, which add up."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, holdings: Holdings, unlisted: str | None, traded: Collection[str]) -> "Schedule":
        """`traded` names further symbols that need a column, though nothing may be held of them."""
        rows = holdings.rows
        dates = sorted({row.date for row in rows}, key=lambda when: when or 0)
        named = list(dict.fromkeys([*(row.symbol for row in rows), *traded]))
        places, columns = ({key: i for i, key in enumerate(keys)} for keys in (dates, named))
        given, values, counts = np.zeros((3, len(dates), len(named)))
        cells = [places[row.date] for row in rows], [columns[row.symbol] for row in rows]
        np.add.at(given, cells, [row.quantity for row in rows])
        np.add.at(values, cells, [row.value for row in rows])
        np.add.at(counts, cells, 1)
        values[given == 0] = np.nan
        if not given.any():
            raise InputError("The rows of data.holdings add up to nothing. Check their signs.")

        is_cash = [symbol in holdings.terms and holdings.terms[symbol].is_cash for symbol in named]
        kept = given.any(axis=0) | np.isin(named, list(traded)) | is_cash
        kind = "datetime64[D]" if isinstance(dates[0], date) else int
        when = None if dates[0] is None else np.array(dates, dtype=kind)
        symbols = [named[i] for i in np.flatnonzero(kept)]
        schedule = cls(symbols, when, given[:, kept], values[:, kept], None)
        if not kept.all():
            never = [named[i] for i in np.flatnonzero(~kept)]
            schedule.notes.append(f"Nothing is held of {listed(never)}.")
        if holdings.are_trades:
            return schedule

        if repeated := [named[i] for i in np.flatnonzero((counts > 1).any(axis=0))]:
            schedule.notes.append(f"Several rows of {listed(repeated)} were added up.")
        is_listed = counts[:, kept] > 0
        stated = np.where(is_listed | (unlisted == "close"), np.arange(len(dates))[:, None], 0)
        schedule.stated = np.maximum.accumulate(stated)
        carried = (schedule.in_effect(schedule.given) != 0) & ~is_listed
        if unlisted is None and when is not None and carried.any():
            names = [symbols[i] for i in np.flatnonzero(carried.any(axis=0))]
            schedule.warnings.append(
                f"data.holdings does not list {listed(names, 5)} on every date, first on "
                f"{day(when[carried.any(axis=1).argmax()])}, so the last quantity was kept. Set "
                "data.unlisted=close if each date lists the whole book, or keep if not."
            )
        return schedule

    def in_effect(self, amounts: Array) -> Array:
        """Turn amounts that are shaped like `given` into what is held from each date's close."""
        if self.stated is not None:
            return np.take_along_axis(amounts, self.stated, axis=0)
        return without_dust(amounts.cumsum(axis=0), amounts)

    def rows_for(self, dates: NDArray[Any]) -> NDArray[np.intp]:
        """Give the row that is held going into each of these days, and into the day after."""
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


def without_dust(sums: Array, parts: Array) -> Array:
    """Buying 0.1 and 0.2 and selling 0.3 leaves nothing, though floats leave a trace."""
    return np.where(np.abs(sums) > 1e-12 * np.abs(parts).max(axis=0), sums, 0.0)

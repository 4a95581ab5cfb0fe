"""Put a portfolio's members on one calendar."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array, Asset, Dataset, TooLittleData, day

from .members import listed

HeldOn = Callable[[NDArray[Any]], Array]
"""For some dates, the quantities going into each and into the day after: (days + 1, members)."""

# Exchanges close on different holidays, so a member may lack a few days at either end.
_HOLIDAY_ROWS = 3
_VARIANCES = ("rv", "bv", "jump")


def on_one_calendar(
    members: Sequence[Asset],
    key: str,
    stand_ins: Mapping[str, Asset],
    held_on: HeldOn | None = None,
) -> Dataset:
    """The members on the same dates. A day that one of them lacks counts with the next."""
    members = members if held_on is None else _until_the_end(members, held_on)
    dates = reduce(np.intersect1d, (member.dates for member in members))
    if len(dates) < 3:
        first_to_end = min(members, key=lambda member: member.dates[-1])
        last_to_start = max(members, key=lambda member: member.dates[0])
        raise TooLittleData(
            f"The assets in {key} have too few days in common: {last_to_start.name} starts on "
            f"{day(last_to_start.dates[0])}, and {first_to_end.name} ends on "
            f"{day(first_to_end.dates[-1])}. Drop one."
        )
    origins = {_day_before(member, dates[0]) for member in members} - {None}
    # If the first returns would start from different days, that day only supplies the prices.
    first = 1 if len(origins) > 1 else 0
    shared = [_on_days(member, dates, first) for member in members]
    lost = max(len(member.returns) for member in members) - len(shared[0].returns)
    days = "1 day" if lost == 1 else f"{lost:,} days"
    notes = [f"The portfolio leaves out {days} that not all of its members have."] if lost else []
    if shortened := late_starts(members):
        notes.append(shortened)
    return Dataset(shared, notes, _early_ends(members, dates[-1]))


def late_starts(members: Sequence[Asset]) -> str:
    """A sentence on the members that cut the portfolio's history short, if any do."""
    earliest = min(members, key=lambda member: member.dates[0]).dates
    late = [m for m in members if (earliest < m.dates[0]).sum() > _HOLIDAY_ROWS]
    starts = [
        f"{member.name} starts on {day(member.dates[0])}"
        for member in sorted(late, key=lambda member: member.dates[0], reverse=True)
    ]
    if not starts:
        return ""
    return f"The portfolio has only the days that its members share, and {listed(starts, 3)}."


def _day_before(member: Asset, date: Any) -> Any:
    at = np.searchsorted(member.dates, date)
    if at:
        return member.dates[at - 1]
    return None if member.prices is None else member.prices.dates[0]


def _on_days(member: Asset, dates: NDArray[Any], first: int) -> Asset:
    at = np.searchsorted(member.dates, dates)
    starts = np.r_[at[0], at[:-1] + 1]

    def summed(values: Array) -> Array:
        return np.add.reduceat(values[: at[-1] + 1], starts)[first:]

    returns = (
        np.expm1(summed(np.log1p(member.returns))) if member.simple else summed(member.returns)
    )
    columns = {
        name: summed(values) if name in _VARIANCES else values[at[first:]]
        for name, values in member.columns.items()
    }
    prices = member.prices and member.prices[np.r_[at[0], at + 1][first:]]
    return replace(member, dates=dates[first:], returns=returns, columns=columns, prices=prices)


def _early_ends(members: Sequence[Asset], last_shared: Any) -> list[str]:
    latest = max(members, key=lambda member: member.dates[-1]).dates
    if (latest > last_shared).sum() <= _HOLIDAY_ROWS:
        return []
    early = [m for m in members if (latest > m.dates[-1]).sum() > _HOLIDAY_ROWS]
    ends = [
        f"{m.name} ends on {day(m.dates[-1])}" for m in sorted(early, key=lambda m: m.dates[-1])
    ]
    return [
        f"{listed(ends, 5) or 'The members have no recent day in common'}, so the portfolio and "
        f"its forecasts stop on {day(last_shared)}, though the data goes on to {day(latest[-1])}. "
        "Bring the data up to date, or leave out what is no longer held."
    ]


def _until_the_end(members: Sequence[Asset], held_on: HeldOn) -> list[Asset]:
    """A member whose prices end after it was sold stands still, so that the book can go on."""
    longest = max(members, key=lambda member: member.dates[-1])
    quantities = held_on(longest.dates)
    extended = []
    for member, held in zip(members, quantities.T, strict=True):
        later = longest.dates[longest.dates > member.dates[-1]]
        if len(later) and not held[-len(later) - 1 :].any():
            rows = np.minimum(np.arange(len(member.dates) + len(later)), len(member.dates) - 1)
            prices = member.prices and member.prices[np.r_[0, rows + 1]]
            member = replace(
                member,
                dates=np.concatenate([member.dates, later]),
                returns=np.pad(member.returns, (0, len(later))),
                columns={name: values[rows] for name, values in member.columns.items()},
                prices=prices,
            )
        extended.append(member)
    return extended

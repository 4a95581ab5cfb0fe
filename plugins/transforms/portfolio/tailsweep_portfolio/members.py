"""Read a portfolio's members, and put them on the days that they share."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array, Asset, Dataset, InputError, Pipeline, TooLittleData, day

# Exchanges close on different holidays, so a member may lack a few days at either end.
_HOLIDAY_ROWS = 3
_VARIANCES = ("rv", "bv", "jump")


def listed(names: Sequence[str], most: int = 12) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def read_members(
    source: Pipeline, data: Any, extra: Collection[str], names: Sequence[str] | None, key: str
) -> Dataset:
    """The assets that `key` names, in its order; with no names, all that the source gives."""
    source, selects = _selecting(source, names, key)
    try:
        read = _complete(source.read(data, extra))
    except InputError as error:
        # Only some methods read the members' own realized measures, so a fault there is no end.
        with suppress(InputError):
            read = _complete(replace(source, lenient=True).read(data, extra))
            if set(extra) <= set(read.assets[0].columns):
                return _named(read, names, selects, key)
        if names:
            # The source knows the names as data.assets.
            raise InputError(str(error).replace("data.assets", key)) from None
        raise error
    return _named(read, names, selects, key)


def _selecting(source: Pipeline, names: Sequence[str] | None, key: str) -> tuple[Pipeline, bool]:
    """The source set to read these assets, if it has an option `assets`; and whether it has."""
    reader: Any = source.source
    if "assets" not in {option.name for option in fields(reader)}:
        return source, False
    chosen = reader.assets
    if names and chosen and tuple(chosen) != ("all",) and set(chosen) != set(names):
        raise InputError(f"{key} names other assets than data.assets. Set only one.")
    # "all" is the general reader's word; another source is left to its own default.
    wanted = names or chosen or (["all"] if reader.fallback else None)
    if wanted is None:
        return source, False
    return replace(source, source=replace(reader, assets=tuple(wanted))), reader.fallback


def _complete(read: Dataset) -> Dataset:
    for name, cause in read.failures.items():
        raise InputError(f"The portfolio needs {name}. {cause}")
    if not read.assets:
        raise InputError("The data holds no asset to make a portfolio of. Check data.path.")
    kinds = {(member.measure, member.unit): member.name for member in read.assets}
    if len(kinds) > 1:
        raise InputError(
            f"{' and '.join(kinds.values())} are in different units, so they do not add up to a "
            "portfolio. If they are alike, set data.kind and data.units."
        )
    return read


def _named(read: Dataset, names: Sequence[str] | None, selected: bool, key: str) -> Dataset:
    if names is None or (selected and len(read.assets) == len(names)):
        return read
    by_name = {member.name: member for member in read.assets}
    for name in names:
        if name not in by_name:
            raise InputError(
                f"The data has no asset '{name}'. Set {key} to some of: {listed(list(by_name))}."
            )
    return replace(read, assets=[by_name[name] for name in names])


def on_shared_days(members: Sequence[Asset], key: str) -> Dataset:
    """The members on the same dates. A day that one of them lacks counts with the next."""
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

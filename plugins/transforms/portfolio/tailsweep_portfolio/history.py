"""Put a portfolio's members on one calendar, with the days that they lack filled and marked."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array, Asset, Dataset, InputError, Prices, TooLittleData, day

from .filling import SHORT_GAP, Fill, Filler
from .members import listed
from .trading_days import HeldOn, Observed, calendar, counted_on, summed

OF_ONE_MEMBER = ("rv", "bv", "jump", "filled", "stand_in")
"""The columns that describe a member itself. Any other is a regressor."""

_VARIANCES = ("rv", "bv", "jump")


def on_one_calendar(
    members: Sequence[Asset],
    key: str,
    stand_ins: Mapping[str, Asset],
    held_on: HeldOn | None = None,
) -> Dataset:
    """Give the members on the portfolio's days, with remarks on those that had to be filled.

    A filled member has the column "filled", which is 1 on the days without a price of its own. One
    that starts late also has "stand_in", the log return or change that it is taken to follow.
    """
    stand_ins, unused = _by_member(members, stand_ins, key)
    dates = calendar(members, stand_ins, held_on)
    if len(dates) < 3:
        raise TooLittleData(f"The assets in {key} have fewer than 3 returns. Use a longer history.")
    if all(np.array_equal(member.dates, dates) for member in members):
        return Dataset(list(members), warnings=unused)

    # In the order of their names, the members give the same sums however the user lists them.
    order = sorted(range(len(members)), key=lambda i: members[i].name)
    ordered = [members[i] for i in order]
    observed = [Observed.of(member, dates) for member in ordered]
    proxies = {
        i: Observed.of(stand_ins[member.name], dates)
        for i, member in enumerate(ordered)
        if member.name in stand_ins
    }
    counted = counted_on(dates, held_on, len(members))[:, order]
    fills = Filler([member.name for member in ordered], observed, proxies, counted, dates).run()
    common = _common_regressors(ordered, observed)
    eve = _eve(ordered, observed)
    aligned = [
        _aligned(member, own, fills.get(i), dates, eve, common)
        for i, (member, own) in enumerate(zip(ordered, observed, strict=True))
    ]

    held_now = np.ones(len(members), bool) if held_on is None else held_on(dates)[-1][order] != 0
    relevant = np.flatnonzero(counted.any(axis=0) | held_now)
    notes = _on_filled([(ordered[i], observed[i]) for i in relevant], stand_ins)
    notes += _on_merged([(ordered[i], observed[i]) for i in relevant])
    warnings = _on_early_ends([ordered[i] for i in np.flatnonzero(held_now)], dates)
    return Dataset([aligned[i] for i in np.argsort(order)], notes, [*warnings, *unused])


def late_starts(members: Sequence[Asset]) -> str:
    """Say which member limits the portfolio's history, if they start on different days."""
    earliest = min(members, key=lambda member: (member.dates[0], member.name))
    if all(member.dates[0] == earliest.dates[0] for member in members):
        return ""
    return f"The longest history is that of {earliest.name}, from {day(earliest.dates[0])}."


def _by_member(
    members: Sequence[Asset], stand_ins: Mapping[str, Asset], key: str
) -> tuple[dict[str, Asset], list[str]]:
    """Give the stand-ins by the members' own names, and a warning for each that has no member."""
    named = {member.name.casefold(): member for member in members}
    named |= {member.name: member for member in members}
    found, unused = {}, []
    for name, proxy in stand_ins.items():
        if (member := named.get(str(name), named.get(str(name).casefold()))) is None:
            # This is no error, so that a daily job goes on when the member is sold.
            unused.append(
                f"data.proxies gives a proxy for {name}, which is not held in {key}, so it had "
                "no effect. The member comes first, as in {NEW:SPY}."
            )
            continue
        if (proxy.measure, proxy.unit) != (member.measure, member.unit):
            raise InputError(
                f"{proxy.name} is in other units than {name}, so it cannot stand in for it. "
                "Name another series in data.proxies."
            )
        found[member.name] = proxy
    return found, unused


def _eve(members: Sequence[Asset], observed: Sequence[Observed]) -> Any:
    """Give the date of the prices that the first day's returns start from, if there are prices."""
    pairs = zip(members, observed, strict=True)
    dates = [m.prices.dates[own.seen[0]] for m, own in pairs if m.prices and not own.listed]
    return max(dates, default=None)


def _aligned(
    member: Asset,
    own: Observed,
    fill: Fill | None,
    dates: NDArray[Any],
    eve: Any,
    common: Mapping[str, Array],
) -> Asset:
    moves, drift = own.moves.copy(), np.zeros(len(dates))
    if fill is not None:
        estimates = fill.expected + fill.residual
        moves += estimates
        # Only prices tell the whole move over a gap. The one that ends it brings what is left.
        if member.prices is not None:
            returning = np.flatnonzero(own.priced & ~own.daily)
            moves[returning] -= _since_last_price(estimates, own)[returning - 1]
        drift = _since_last_price(fill.expected, own)
    returns = np.expm1(moves) if member.simple else moves
    untouched = own.daily & (np.diff(own.seen) == 1)
    returns[untouched] = member.returns[own.seen[:-1][untouched]]
    prices = member.prices and _prices(member.prices, member.measure, own, drift, dates, eve)
    columns = _columns(member, own, fill, common)
    return replace(member, dates=dates, returns=returns, columns=columns, prices=prices)


def _since_last_price(values: Array, own: Observed) -> Array:
    """Add up the values within each gap. Days with a price, and those before the first, get 0."""
    rows = np.arange(len(values))
    outside = own.priced | (rows < own.listed)
    totals = np.r_[0.0, np.where(outside, 0.0, values).cumsum()]
    return np.asarray(totals[1:] - totals[np.maximum.accumulate(np.where(outside, rows + 1, 0))])


def _prices(
    prices: Prices, measure: str, own: Observed, drift: Array, dates: NDArray[Any], eve: Any
) -> Prices:
    """In a gap, a price makes the expected moves. Before the first price, it stays at that one."""
    last, drift = prices[own.seen], np.r_[0.0, drift]

    def moved(values: Array) -> Array:
        return values * np.exp(drift) if measure == "return" else values + drift

    quotes = None if last.quotes is None else moved(last.quotes)
    if eve is None:
        eve = dates[0] - (np.timedelta64(1, "D") if dates.dtype.kind == "M" else 1)
    days = np.concatenate([[eve], dates])
    return replace(last, dates=days, closes=moved(last.closes), quotes=quotes)


def _last_known(values: Array, own: Observed) -> Array:
    return np.r_[np.nan, values][own.seen[1:]]


def _common_regressors(members: Sequence[Asset], observed: Sequence[Observed]) -> dict[str, Array]:
    """Give each regressor from the member that has its latest value on each day."""
    common: dict[str, Array] = {}
    for name in {name for member in members for name in member.columns} - set(OF_ONE_MEMBER):
        values = np.full(len(observed[0].priced), np.nan)
        for member, own in zip(members, observed, strict=True):
            if name in member.columns:
                values = np.where(own.priced, _last_known(member.columns[name], own), values)
        rows = np.where(np.isnan(values), 0, np.arange(len(values)))
        common[name] = values[np.maximum.accumulate(rows)]
    return common


def _columns(
    member: Asset, own: Observed, fill: Fill | None, common: Mapping[str, Array]
) -> dict[str, Array]:
    columns = {}
    for name, values in member.columns.items():
        column = _last_known(values, own)
        if name in _VARIANCES:
            column = np.where(own.priced, summed(values, own.seen), column)
            if fill is not None:
                # A realized measure may be unknown only before its first value.
                begun = ~np.isnan(column) | ~np.isnan(values[0])
                drawn = begun & (fill.variance > 0)
                column[drawn] = 0.0 if name == "jump" else fill.variance[drawn]
                rows = np.where(np.isnan(column), 0, np.arange(len(column)))
                column = column[np.maximum.accumulate(rows)]
        elif name in common and np.array_equal(
            column[own.priced], common[name][own.priced], equal_nan=True
        ):
            column = common[name]
        columns[name] = column
    if fill is not None:
        columns["filled"] = (~own.priced).astype(float)
        if fill.stand_in is not None:
            columns["stand_in"] = fill.stand_in
    return columns


def _on_filled(
    members: Sequence[tuple[Asset, Observed]], stand_ins: Mapping[str, Asset]
) -> list[str]:
    late, gaps = [], []
    for member, own in sorted(members, key=lambda pair: pair[1].priced.sum()):
        proxy = stand_ins.get(member.name)
        if own.listed:
            start = member.prices.dates[0] if member.prices else member.dates[0]
            source = "the average of the others" if proxy is None else proxy.name
            late.append(f"{member.name} follows {source} until it starts on {day(start)}")
        if missing := int((~own.priced[own.listed :]).sum()):
            source = "" if proxy is None else f" (from {proxy.name})"
            gaps.append(f"{missing:,} of {member.name}{source}")
    notes = [f"{listed(late, 3)}."] if late else []
    if gaps:
        notes.append(
            f"Days without a price were filled: {listed(gaps, 5)}. On what looks like its "
            "exchange's holiday a price stays unchanged, and otherwise it moves with the other "
            "positions."
        )
    return notes


def _on_merged(members: Sequence[tuple[Asset, Observed]]) -> list[str]:
    names = [m.name for m, own in members if len(m.dates) - own.seen[0] > own.priced.sum()]
    if not names:
        return []
    return [
        f"A move of {listed(names, 5)} on a day that is not the portfolio's, such as a weekend, "
        "counts with the portfolio's next day."
    ]


def _on_early_ends(held: Sequence[Asset], dates: NDArray[Any]) -> list[str]:
    early = sorted((m for m in held if m.dates[-1] < dates[-1]), key=lambda m: m.dates[-1])
    if not early:
        return []
    ends = listed([f"{member.name} ends on {day(member.dates[-1])}" for member in early], 5)
    missing = int((dates > early[0].dates[-1]).sum())
    said = f"{ends}, though the portfolio goes on to {day(dates[-1])}."
    if missing <= SHORT_GAP:
        return [f"{said} The missing prices are estimates until the real ones arrive."]
    return [
        f"{said} The prices of up to {missing:,} days are estimates, so the position's value and "
        "risk may be far off. Bring the data up to date, or leave out what is no longer held."
    ]

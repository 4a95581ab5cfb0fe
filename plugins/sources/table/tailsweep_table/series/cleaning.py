"""One column's values: in range, in order, present, and each date once."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array

from .. import Table
from ..parsing.headers import fold
from ..parsing.rows import Rows, first_of_each, in_order, within
from ..wording import count, listed
from .picks import Pick

_MINUTE = 60_000_000


def is_intraday(stamps: NDArray[Any]) -> bool:
    """Whether most days have several different times. The stamps are in order."""
    if stamps.dtype.kind != "M":
        return False
    days = stamps.view(np.int64) // (1440 * _MINUTE)
    new_days = np.count_nonzero(days[1:] != days[:-1]) + 1
    return bool(np.count_nonzero(stamps[1:] != stamps[:-1]) + 1 > 1.5 * new_days)


def is_crsp_price(name: str) -> bool:
    """Such a price is never adjusted. It is negative for a midpoint, and zero if there is none."""
    return fold(name) in ("prc", "dlyprc")


def clean_column(pick: Pick, options: Table) -> tuple[Rows, Array, list[str]]:
    """The rows that are left, their values, and remarks."""
    rows, remarks = in_order(within(pick.rows, options))
    values = rows.numbers(pick.column)
    if is_crsp_price(pick.field) and _signs_are_flags(values):
        remarks.append(f"{count(int((values < 0).sum()), 'negative price')} taken as midpoints")
        values = np.where(values == 0, np.nan, np.abs(values))
    present = ~np.isnan(values)
    if not present.all():
        if codes := rows.grid.numbers(pick.column).codes:
            remarks.append(f"{listed(codes, 4)} taken as missing")
        inner = present[present.argmax() : len(present) - present[::-1].argmax()]
        # Among several assets, empty cells at either end are just a shorter history.
        missing = (~(inner if options.assets else present)).sum()
        remarks += [f"{count(missing, 'row')} with no value skipped"] if missing else []
        rows, values = rows[present], values[present]
    remedy = '; if the file holds several assets, name their column: "data.roles={symbol:NAME}"'
    if not is_intraday(rows.stamps):
        rows = replace(rows, stamps=rows.days)
    elif "open" not in pick.roles and (rows.stamps.view(np.int64) % _MINUTE).any():
        # Trades may share a time; the last of them is the price.
        keep = np.r_[rows.stamps[1:] != rows.stamps[:-1], True]
        return rows[keep], values[keep], remarks
    else:
        remedy += "; if the clocks went back that night, set data.timezone=UTC"
    keep = first_of_each(rows, {pick.column: values}, remedy)
    if not keep.all():
        remarks.append(f"{count(int((~keep).sum()), 'repeated row')} skipped")
        rows, values = rows[keep], values[keep]
    return rows, values, remarks


def _signs_are_flags(values: Array) -> bool:
    """Whether the price runs on smoothly where its sign changes."""
    known = values[np.abs(values) > 0]
    flips = np.flatnonzero(np.diff(np.sign(known)))
    if not len(flips):
        return bool(len(known) and known[0] < 0)
    return bool(np.median(np.abs(np.diff(np.log(np.abs(known))))[flips]) < 0.25)

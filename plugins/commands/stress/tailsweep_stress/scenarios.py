"""Scenarios: the worst of the history, and the user's dates."""

import math
import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from core.plugin import Array, InputError, day

from .positions import Positions


class Scenario(NamedTuple):
    name: str
    kind: str
    rows: range | None
    """The days of the history that it replays."""
    moves: Array
    stated: Mapping[str, Any] | None = None
    """For a shock, the `moves` that it names, and what the `others` do."""


def worst(positions: Positions, days: int, count: int) -> Iterator[Scenario]:
    """The largest losses over so many days. No two share a day."""
    losses = positions.losses(days)
    for rank in range(1, count + 1):
        first = int(losses.argmax())
        if not losses[first] > 0:
            return
        kind = "day" if days == 1 else "stretch"
        name = f"worst day #{rank}" if days == 1 else f"worst {days} days #{rank}"
        yield Scenario(name, kind, range(first, first + days), positions.moves(first, first + days))
        losses[max(first - days + 1, 0) : first + days] = -math.inf


def replay(positions: Positions, text: str) -> Scenario:
    """From the close before the first day to the close of the last."""
    dates = positions.dates
    start, stop = _span(text, dated=dates.dtype.kind == "M")
    days = dates.astype(start.dtype)
    rows = range(*np.searchsorted(days, [start, stop]).tolist())
    if not rows:
        raise InputError(
            f"stress.dates names {text}, which has no trading day in the data. The history "
            f"runs from {day(dates[0])} to {day(dates[-1])}."
        )
    return Scenario(text, "dates", rows, positions.moves(rows.start, rows.stop))


def is_cut_short(positions: Positions, text: str) -> bool:
    """Whether the span reaches beyond the data by more than a weekend and a holiday."""
    start, stop = _span(text, dated=positions.dates.dtype.kind == "M")
    days = positions.dates.astype(start.dtype)
    early, late = (days[0] - start).astype(int), (stop - days[-1]).astype(int)
    return bool(early > 4 or late > 5)


def _span(text: str, dated: bool) -> tuple[Any, Any]:
    """Its first day, and the day after its last."""
    ends = re.split(r"\.\.|/", text.removesuffix(" 00:00:00"))
    form = r"\d{4}(-\d\d){0,2}" if dated else r"\d+"
    try:
        if len(ends) > 2 or not all(re.fullmatch(form, end) for end in ends):
            raise ValueError
        if dated:
            first, last = np.datetime64(ends[0]), np.datetime64(ends[-1])
            following = last + np.array(1, f"m8[{np.datetime_data(last.dtype)[0]}]")
            span = first.astype("datetime64[D]"), following.astype("datetime64[D]")
        else:
            span = np.int64(ends[0]), np.int64(ends[-1]) + 1
        if span[0] >= span[1]:
            raise ValueError
    except ValueError:
        example = "2008-10-15, 2008-10 or 2008-09-15..2008-10-10" if dated else "120 or 120..140"
        raise InputError(f"stress.dates cannot use '{text}'. Write it as {example}.") from None
    return span

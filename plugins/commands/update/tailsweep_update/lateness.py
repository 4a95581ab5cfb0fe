"""Name what is late: a member whose last price was filled, or data that has stopped."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.plugin import Asset

from . import screening
from .ledger import as_days
from .series import some

_RECENT_DAYS = 500


def filled_on(asset: Asset, day: Any) -> dict[str, Asset]:
    """Give the members that were held going into or out of a day, and whose price was filled."""
    if asset.book is None:
        return {}
    at = int(np.searchsorted(as_days(asset.dates), day))
    held = np.abs(asset.book.exposures[at : at + 2]).sum(axis=0)
    pairs = zip(asset.book.members, held, strict=True)
    return {m.name: m for m, x in pairs if x and "filled" in m.columns and m.columns["filled"][at]}


def told_again(asset: Asset, warning: str) -> bool:
    """Say whether a warning from reading the data is of a member that `late_members` names."""
    late = filled_on(asset, as_days(asset.dates)[-1])
    return any(warning.startswith(f"{name} ends on ") for name in late)


def late_members(asset: Asset) -> tuple[str, bool]:
    """Give a sentence on the members that lack the last day, and say whether one has stopped."""
    dates, texts, has_stopped = as_days(asset.dates), [], False
    for name, member in filled_on(asset, dates[-1]).items():
        real = np.flatnonzero(member.columns["filled"] == 0)
        if len(real):
            texts.append(f"{name} (last on {dates[real[-1]]})")
            holidays = np.diff(real[-_RECENT_DAYS:]).max(initial=1) - 1
            has_stopped |= bool(len(dates) - 1 - real[-1] > max(holidays, 1))
    if not texts:
        return "", False
    text = (
        f"There is no price on {dates[-1]} for {some(texts)}. An estimate stands in for it, and "
        "the day's outcome will be corrected when the price arrives."
    )
    if has_stopped:
        text += (
            " No holiday explains so long a delay, and the position's value and risk may be far "
            "off. Check the source, or leave out what is no longer held."
        )
    return text, has_stopped


def stopped(dates: NDArray[Any]) -> str:
    """Give a sentence if more days have passed with no row than ever did lately."""
    if dates.dtype.kind != "M" or len(dates) < 2:
        return ""
    recent, today = dates[-_RECENT_DAYS:], screening.today()
    week = "1111100" if np.is_busday(recent).all() else "1111111"
    morrows = recent + np.timedelta64(1, "D")
    usual = np.busday_count(morrows[:-1], recent[1:], week).max()
    # Today's own row is not due yet, and any calendar can have one holiday.
    missed = np.busday_count(morrows[-1], today, week)
    if missed <= max(usual, 1):
        return ""
    return (
        f"The data has not moved since {recent[-1]}, which is {(today - recent[-1]).astype(int):,} "
        "days ago and longer than its calendar explains. Check what renews the file."
    )

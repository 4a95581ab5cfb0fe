"""How much of a portfolio's forecast rests on days that were filled."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from core import Result
from core.plugin import Array, Asset, Book, View, day

_RECENT_DAYS, _LARGE_SHARE, _MOST_NAMED = 1000, 0.1, 3
# A member's volatility is compared with the assumed one if it has so many days of its own.
_FEWEST_DAYS, _FAR_OFF = 20, 1.3
_LONG_GAP, _FELT_FOR = 5, 20


def measure(result: Result, asset: Asset) -> None:
    """Record the shares of the exposure that rest on filled days, and warn of large ones."""
    book = asset.book
    if book is None or not any("filled" in member.columns for member in book.members):
        return
    none = np.zeros(len(asset.dates))
    filled = np.column_stack([member.columns.get("filled", none) for member in book.members])
    gross = np.abs(book.exposures)
    weights, recent = gross[-1] / (gross[-1].sum() or 1.0), filled[-_RECENT_DAYS:]
    parts = weights * recent.mean(axis=0)
    if parts.any():
        names = [book.members[i].name for i in np.argsort(-parts)[:_MOST_NAMED] if parts[i]]
        result.info["assets"][0]["filled"] = {
            "share": float(parts.sum()),
            "days": len(recent),
            "last_day_share": float(weights @ filled[-1]),
            "members": names,
        }
    if parts.sum() >= _LARGE_SHARE:
        result.warnings.append(
            f"{_percent(parts.sum())} of the exposure over the last {len(recent):,} days has "
            f"estimated prices, mostly in {', '.join(names)}, so the forecast is partly an "
            "assumption. Give more prices, or name a close proxy in data.proxies."
        )
    for i in np.flatnonzero(weights >= _LARGE_SHARE).tolist():
        member = book.members[i]
        remarks = _on_assumed_risk(member, recent[:, i]), _on_return(member, filled[:, i] > 0)
        result.warnings += filter(None, remarks)
    if "forecasts" in result.tables:
        _on_backtest(result, book, filled, np.isin(asset.dates, result.forecasts["date"]))


def _on_assumed_risk(member: Asset, recent: Array) -> str:
    if "stand_in" not in member.columns or recent.mean() < _LARGE_SHARE:
        return ""
    real = member.columns["filled"] == 0
    # Before its first price, a member is given twice the variance of its stand-in.
    assumed = np.sqrt(2 * np.mean(member.columns["stand_in"][real] ** 2)) if real.any() else 0
    if real.sum() < _FEWEST_DAYS or not assumed:
        return ""
    if 1 / _FAR_OFF < (ratio := member.returns[real].std() / assumed) < _FAR_OFF:
        return ""
    return (
        f"Since its first price, {member.name} has been {ratio:.2g} times as volatile as it is "
        f"assumed to be before it, so the forecast may {'under' if ratio > 1 else 'over'}state "
        "its risk. Name a proxy that is more like it in data.proxies."
    )


def _on_return(member: Asset, filled: NDArray[np.bool_]) -> str:
    """Warn while the price that ended a long gap still weighs on the volatility."""
    real = np.flatnonzero(~filled)
    ends = real[1:][(np.diff(real) > _LONG_GAP + 1) & (real[1:] >= len(filled) - _FELT_FOR)]
    if member.prices is None or not len(ends):
        return ""
    return (
        f"The price of {member.name} came back on {day(member.dates[ends[-1]])}. That day holds "
        "all of its unexplained move over the gap, which can raise the forecast for some weeks."
    )


def _on_backtest(result: Result, book: Book, filled: Array, tested: NDArray[Any]) -> None:
    gross = np.abs(book.exposures[:-1][tested])
    if gross.any() and (share := (gross * filled[tested]).sum() / gross.sum()) >= _LARGE_SHARE:
        result.warnings.append(
            f"{_percent(share)} of the exposure in the backtest has no real price, so its outcomes "
            "are estimates. Set split.test to a later date to test on real prices."
        )


def sentence(view: View) -> str:
    if not (facts := view.facts.get("filled")):
        return ""
    text = (
        f"Over the last {facts['days']:,} days, missing prices were estimated for "
        f"{_percent(facts['share'])} of today's exposure ({', '.join(facts['members'])})."
    )
    if share := facts["last_day_share"]:
        text += f" The last price is an estimate for {_percent(share)} of the exposure."
    return text


def _percent(share: float) -> str:
    return "less than 0.1%" if share < 0.001 else f"{share:.{int(share < 0.1)}%}"

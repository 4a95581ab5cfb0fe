"""Decide whether a table lists positions or trades, and which of its dates count."""

from collections.abc import Sequence
from typing import NamedTuple

from core.plugin import InputError

from .sections import Section


class Dating(NamedTuple):
    are_trades: bool
    role: str | None
    """The role of the column from whose dates the rows count, or None if they always do."""


def has_trades(section: Section) -> bool:
    """Say whether a table's columns are those of trades, whatever else the file holds."""
    paid = section.role("payment") and section.role("date", "trade_date")
    return bool(section.role("action") or (paid and not section.role("value")))


def dating(section: Section, kind: str | None, unlisted: str | None) -> Dating:
    """A user who has set `data.unlisted` has said that the dates list positions."""
    if kind == "trades" or (kind is None and section.role("action")):
        return Dating(True, section.role("trade_date", "lot_date", "date", "as_of"))
    role = section.role("as_of", "date", "trade_date")
    if kind == "positions" or unlisted or role in (None, "as_of"):
        return Dating(False, role)
    pairs = {
        pair for pair in zip(section.texts("symbol"), section.texts(role), strict=True) if all(pair)
    }
    if len({when for _, when in pairs}) < 2:
        return Dating(False, role)
    repeats = len({symbol for symbol, _ in pairs}) < len(pairs)
    if not repeats and section.role("mark", "quote", "value"):
        # The file values each position once, so its dates are those of quotes or of purchases.
        return Dating(False, None)
    if role == "date" and section.role("trade_date", "lot_date"):
        return Dating(False, role)
    doubts = ["trade_date", "cost", "payment", "quote"]
    if not (section.role("value") and section.heading("value").lower().startswith(("m", "pos"))):
        doubts += ["price", "mark"]
    if repeats and (found := [doubt for doubt in doubts if section.role(doubt)]):
        raise _unclear(section, found)
    return Dating(bool(section.role("trade_date", "cost", "payment")), role)


def _unclear(section: Section, roles: Sequence[str]) -> InputError:
    return InputError(
        f"{section.sheet.label} lists a symbol on several dates, and has the column "
        f"'{section.heading(roles[0])}', so its rows may be trades or positions. Set "
        "data.holdings_kind=trades if the rows are trades or lots that add up, or "
        "data.holdings_kind=positions if each replaces the symbol's earlier row."
    )

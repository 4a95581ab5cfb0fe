"""Tell apart the desks of a file that gives each its own columns: "Rates P&L", "Rates VaR 99%"."""

from collections import defaultdict
from dataclasses import dataclass

from ..parsing.headers import identity
from .names import desk_in, is_outcome, pnl_kind, without_desk

UNNAMED = "Total"


@dataclass(frozen=True)
class Desk:
    name: str
    outcomes: list[str]
    """The columns that may hold its outcome."""
    forecasts: dict[str, str]
    """Its columns of VaR and ES, each with its header less the desk's name."""


def find_desks(outcomes: list[str], forecasts: list[str]) -> list[Desk]:
    """One desk with all the columns, unless the headers pair them off."""
    named = [name for name in outcomes if is_outcome(name)]
    choices = [name for name in outcomes if name in named or pnl_kind(name)] if named else outcomes
    desks = _paired(choices, forecasts, currencies=False)
    if len(desks) < 2 and len(by_currency := _paired(choices, forecasts, currencies=True)) > 1:
        return by_currency
    alone = len(desks) == 1 and desks[0].name != UNNAMED and bool(named)
    if len(desks) > 1 or (alone and len(desks[0].forecasts) == len(forecasts)):
        return desks
    return [Desk(UNNAMED, outcomes, {name: name for name in forecasts})]


def _paired(outcomes: list[str], forecasts: list[str], currencies: bool) -> list[Desk]:
    by_desk: dict[str, list[str]] = defaultdict(list)
    spellings: dict[str, str] = {}
    for name in outcomes:
        desk = desk_in(name, currencies)
        by_desk[spellings.setdefault(identity(desk), desk)].append(name)
    # "Rates EM VaR" belongs to Rates EM, and not to Rates.
    longest_first = sorted(by_desk, key=len, reverse=True)
    owned: dict[str, dict[str, str]] = defaultdict(dict)
    for name in forecasts:
        rests = ((desk, without_desk(name, desk)) for desk in longest_first)
        desk, rest = next(((desk, rest) for desk, rest in rests if rest), ("", name))
        owned[desk][name] = rest
    return [
        Desk(desk or UNNAMED, columns, owned[desk])
        for desk, columns in by_desk.items()
        if desk in owned
    ]

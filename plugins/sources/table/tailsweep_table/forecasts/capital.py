"""The columns beside the day's VaR that a capital charge rests on. They are not tested."""

import re
from collections.abc import Sequence

from ..parsing.outcome_names import spaced, word
from .desks import UNNAMED
from .names import days_in, is_derived, level_in, measure_of, without_desk

# By whether the VaR is stressed, and the days that it covers.
_ROLES = {
    (True, 1): "stressed_var",
    (False, 10): "ten_day_var",
    (True, 10): "ten_day_stressed_var",
}
CAPITAL_ROLES = tuple(_ROLES.values())
_STRESSED = word(r"stress(?:ed)?")
_SVAR = word(r"s[ _-]?va ?r")
_LEVEL = 0.01


def is_svar(name: str) -> bool:
    """Whether it has the usual abbreviation of stressed VaR, and not a desk's name such as US."""
    return bool(_SVAR.search(spaced(name))) and bool(re.search(r"(?<![^\W_])svar", name, re.I))


def capital_role(name: str) -> str | None:
    if name in CAPITAL_ROLES:
        return name
    text = _SVAR.sub(" stressed VaR ", spaced(name)) if is_svar(name) else spaced(name)
    plain, stressed = _STRESSED.subn(" ", text)
    level = level_in(name)
    at_other_level = level is not None and level.certain and level.tail != _LEVEL
    if measure_of(plain) != "var" or is_derived(plain) or at_other_level:
        return None
    return _ROLES.get((bool(stressed), days_in(name)))


def capital_columns(names: Sequence[str], desk: str, desks: Sequence[str]) -> dict[str, str]:
    """By role, those of one among the `desks`. A role that two columns could fill stays empty."""
    found: dict[str, list[str]] = {}
    longest_first = sorted(desks, key=len, reverse=True)
    for name in names:
        owner = next((other for other in longest_first if without_desk(name, other)), UNNAMED)
        if (role := capital_role(name)) and (owner == desk or len(desks) == 1):
            found.setdefault(role, []).append(name)
    return {role: columns[0] for role, columns in found.items() if len(columns) == 1}

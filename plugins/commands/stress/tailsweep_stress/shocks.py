"""The user's shocks, to positions or to any other series of the data."""

import math
import numbers
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from core.plugin import Array, Asset, InputError

from .positions import Positions, cumulated
from .scenarios import Scenario

EVERY_OTHER = "all"
# The days on which positions are regressed, to follow a shock.
_RECENT_DAYS, _FEWEST_DAYS = 1000, 20


def shocks(
    positions: Positions, given: Mapping[str, Any], others: str | None, read: Callable[[str], Asset]
) -> list[Scenario]:
    """Make a scenario of each shock. `read` gives a series that is not held, by its name."""
    several = all(isinstance(moves, Mapping) for moves in given.values())
    return [
        _shock(str(name), positions, named, others, read)
        for name, named in (given if several else {"shock": given}).items()
    ]


def _shock(
    title: str,
    positions: Positions,
    named: Mapping[Any, Any],
    others: str | None,
    read: Callable[[str], Asset],
) -> Scenario:
    places = {name.casefold(): i for i, name in enumerate(positions.names)}
    places |= {name: i for i, name in enumerate(positions.names)}
    moves, rest = np.full(len(positions.names), np.nan), None
    outside: list[tuple[Asset, float]] = []
    stated = {}
    for key, move in named.items():
        name = str(key)
        _check_move(positions, name, move)
        # A stock may be called ALL.
        if name == EVERY_OTHER and name not in positions.names:
            rest = float(move)
        elif (place := places.get(name, places.get(name.casefold()))) is not None:
            moves[place] = stated[positions.names[place]] = float(move)
        else:
            outside.append((read(name), float(move)))
            stated[outside[-1][0].name] = float(move)

    if outside and (rest is not None or others == "still"):
        cause = "stress.others=still" if rest is None else f"the move of {EVERY_OTHER}"
        raise InputError(
            f"stress.shocks names {outside[0][0].name}, which is not held, so it matters only if "
            f"the positions follow it. Leave out {cause}."
        )
    unnamed = np.isnan(moves)
    rule: str | float | None = None
    if rest is None and stated and unnamed.any() and (outside or others == "follow"):
        moves[unnamed], rule = _followed(positions, moves, outside), "follow"
    elif unnamed.any():
        moves[unnamed], rule = rest or 0.0, "still" if rest is None else rest
    return Scenario(title, "shock", None, moves, {"moves": stated, "others": rule})


def _followed(positions: Positions, moves: Array, outside: list[tuple[Asset, float]]) -> Array:
    """Give the moves of the unnamed positions, by their regression on all that the shock names."""
    unnamed = np.isnan(moves)
    shared = positions.filled[:, ~unnamed].sum(axis=1) == 0
    for asset, _ in outside:
        shared &= np.isin(positions.dates, asset.dates)
    rows = np.flatnonzero(shared)[-_RECENT_DAYS - 1 :]
    if len(rows) <= _FEWEST_DAYS:
        names = [*np.array(positions.names)[~unnamed], *(asset.name for asset, _ in outside)]
        raise InputError(
            f"The positions cannot follow a shock to {', '.join(names)}, as they share only "
            f"{len(rows)} days with prices. Name a series with a longer history in stress.shocks."
        )
    past = positions.moves(rows[:-1] + 1, rows[1:] + 1)
    drivers = [past[:, ~unnamed]]
    for asset, _ in outside:
        steps = np.diff(cumulated(asset)[np.searchsorted(asset.dates, positions.dates[rows]) + 1])
        drivers.append(np.expm1(steps) if positions.in_returns else steps)
    x, y = np.column_stack(drivers), past[:, unnamed]
    slopes = np.linalg.lstsq(x, y, rcond=None)[0]
    # A position's slope comes from its real prices, where it has enough of them.
    filled = positions.filled[rows][:, unnamed]
    real = ~(filled[1:] | filled[:-1])
    for i in np.flatnonzero(filled.any(axis=0) & (real.sum(axis=0) >= _FEWEST_DAYS)):
        slopes[:, i] = np.linalg.lstsq(x[real[:, i]], y[real[:, i], i], rcond=None)[0]
    followed = np.r_[moves[~unnamed], [move for _, move in outside]] @ slopes
    return np.asarray(np.maximum(followed, -1) if positions.in_returns else followed)


def _check_move(positions: Positions, name: str, move: Any) -> None:
    if isinstance(move, bool) or not isinstance(move, numbers.Real) or not math.isfinite(move):
        raise InputError(
            f"In stress.shocks, the move of {name} must be a number, such as -0.2 for a fall of "
            f"20%; not {move}."
        )
    if positions.in_returns and not -1 <= float(move) < 5:
        raise InputError(
            f"In stress.shocks, {name} moves by {float(move):+.0%}. Give a decimal return, such as "
            f"{float(move) / 100:g} for {float(move):+g}%."
        )

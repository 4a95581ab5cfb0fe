"""Forecast the book, then put it through each scenario."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, fields
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

import core
from core.plugin import Asset, InputError, View, resolve

from . import Stress, scenarios
from .positions import Positions
from .scenarios import Scenario
from .shocks import EVERY_OTHER, shocks
from .stressed import stressed

_LARGE_SHARE = 0.1


def stress(settings: dict[str, Any], options: Stress) -> core.Result:
    data = core.read(**settings)
    if len(data.assets) + len(data.failures) > 1:
        raise InputError(
            "stress takes one portfolio. Say what is held with data.holdings or data.weights."
        )
    (asset,) = data.assets
    # The user's scenarios are checked before the forecast, which takes longer.
    read = cache(partial(_series, settings))
    _named(Positions.of(asset, 1.0), options, read)

    result = core.forecast(**settings)
    result.command = result.config["command"] = "stress"
    lists = {"stretches": list(options.stretches), "dates": list(options.dates)}
    result.config["stress"] = asdict(options) | lists
    positions = Positions.of(asset, _size(asset, result))
    days, horizon = len(positions.dates), result.config["horizon"]

    found = _named(positions, options, read)
    for length in sorted({1, *options.stretches}):
        if length <= days:
            found += scenarios.worst(positions, length, options.worst)
        else:
            result.warnings.append(f"The history has {days:,} days, and no stretch of {length:,}.")
    result.warnings += [
        f"The data covers only part of {text}, so only that part was replayed."
        for text in options.dates
        if scenarios.is_cut_short(positions, text)
    ]
    stated = {s.name: {**s.stated, "in_returns": positions.in_returns} for s in found if s.stated}
    result.info["shocks"] = stated
    if any(shock["others"] == "still" for shock in stated.values()):
        result.notes.append(
            "A position that a shock does not name stands still. With stress.others=follow it "
            "moves as it has with those named."
        )

    period = min(options.period, days)
    if period < options.period:
        result.warnings.append(
            f"The history has {days:,} days, so stressed VaR and ES are of all of it, and not of "
            f"its worst {options.period:,}."
        )
    if horizon > period // 2:
        raise InputError(f"horizon={horizon} needs stress.period={2 * horizon} or more.")
    levels = result.next["level"].tolist()
    if thin := [View.var_level(level) for level in levels if level * (period - horizon + 2) < 1]:
        result.warnings.append(
            f"{period:,} days are too few for the {' and the '.join(thin)} VaR: stressed VaR and "
            "ES stop at the worst outcome."
        )
    result.tables["stress"] = _table(positions, found)
    result.tables["stressed"] = stressed(positions, levels, horizon, period)
    _on_filled_days(result, positions, found, period)
    return result


def _series(settings: Mapping[str, Any], name: str) -> Asset:
    """Read one series of the data, as the members of the portfolio were read."""
    given = {key.removeprefix("data."): v for key, v in settings.items() if key.startswith("data.")}
    given |= settings.get("data", {})
    of_portfolio = {option.name for option in fields(resolve("transform", "portfolio"))}
    given = {key: value for key, value in given.items() if key not in of_portfolio}
    # Among several series side by side, data.column chose the one that is held.
    faults = []
    for chosen in (given, given | {"column": None}):
        try:
            options: dict[str, Any] = {
                f"data.{key}": v for key, v in (chosen | {"assets": [name]}).items()
            }
            found = core.read(**options).assets
        except InputError as error:
            faults.append(str(error).replace("data.assets", "stress.shocks"))
            continue
        if len(found) == 1 and found[0].name.casefold() == name.casefold():
            return found[0]
    cause = faults[-1] if faults else f"Name a position, a series of the data, or {EVERY_OTHER}."
    raise InputError(f"stress.shocks names {name}, which is not held and cannot be read. {cause}")


def _on_filled_days(
    result: core.Result, positions: Positions, found: Sequence[Scenario], period: int
) -> None:
    if names := positions.rescaled:
        more = f" and {len(names) - 5:,} more" if len(names) > 5 else ""
        result.notes.append(
            f"In the stress test, the days before the first price of {', '.join(names[:5])}{more} "
            "have the beta and the residual risk that were measured since."
        )
    spans = {scenario.name: scenario.rows for scenario in found if scenario.rows}
    first = int(np.searchsorted(positions.dates, result.stressed["var_first"].to_numpy()[0]))
    spans = {"stressed VaR": range(first, first + period)} | spans
    shares = {name: positions.filled_share(rows) for name, rows in spans.items()}
    if large := [name for name, share in shares.items() if share >= _LARGE_SHARE]:
        more = f" and {len(large) - 3:,} more" if len(large) > 3 else ""
        result.warnings.append(
            f"Up to {max(shares.values()):.0%} of the exposure rests on filled days in "
            f"{', '.join(large[:3])}{more}. Those losses are estimates, and not history."
        )


def _size(asset: Asset, result: core.Result) -> float:
    position = result.config["position"]
    # The forecast has said so already if it has contributions.
    if position is None and asset.measure != "money" and "contributions" not in result.tables:
        result.notes.append("Losses and exposures are for a position of 1. Set position for money.")
    short = result.info["assets"][0]["units"]["tail"] == "upper"
    return abs(position or 1.0) * (-1 if short else 1)


def _named(positions: Positions, options: Stress, read: Callable[[str], Asset]) -> list[Scenario]:
    found = [scenarios.replay(positions, text) for text in dict.fromkeys(options.dates)]
    if options.shocks:
        found += shocks(positions, options.shocks, options.others, read)
    return found


def _table(positions: Positions, found: Sequence[Scenario]) -> pd.DataFrame:
    """A row for each scenario and position."""
    count = len(positions.names)
    moves = np.array([scenario.moves for scenario in found]).reshape(-1, count)
    losses = 0.0 - moves * positions.exposures
    dates = pd.Series(positions.dates)
    if dates.dtype.kind != "M":
        dates = dates.astype("Int64")
    # A shock has no dates, and there is no row -1.
    ends = np.array([(s.rows[0], s.rows[-1]) if s.rows else (-1, -1) for s in found]).reshape(-1, 2)
    first, last = (dates.reindex(rows.repeat(count)).array for rows in ends.T)
    return pd.DataFrame(
        {
            "scenario": np.repeat([scenario.name for scenario in found], count),
            "kind": np.repeat([scenario.kind for scenario in found], count),
            "first": first,
            "last": last,
            "total_loss": losses.sum(axis=1).repeat(count),
            "asset": np.tile(positions.names, len(found)),
            "exposure": np.tile(positions.exposures, len(found)),
            "move": moves.ravel(),
            "loss": losses.ravel(),
        }
    )

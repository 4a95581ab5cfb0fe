"""What a candidate requires of the data, and the options that suit the data at hand."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._config.candidates import rebuilt
from .._rolling.candidate import Candidate, own_methods
from .._rolling.history import SHORTEST_WINDOW, first_origin
from .._rolling.stale import has_stopped
from .._spec.data import Asset, constituents
from .._spec.dependence import modelled_series
from .._spec.model import can_simulate, mismatch
from .._spec.panel import PanelModel
from .._spec.quantile import DataAtHand
from .._spec.services import missing_service, service

_COLUMNS = {
    "rv": "realized variance (a column such as rv5, intraday bars, or daily highs and lows)",
    "bv": "bipower variation (a column such as bv, or intraday bars)",
}


class Requirement(NamedTuple):
    """Something that a candidate needs and does not have."""

    reason: str
    """A phrase that is the same for all candidates which lack the same thing."""
    message: str
    """The whole error, with its remedy."""
    history: float = math.inf
    """The number of returns that would do, which is infinite if more of them would not help."""


def missing_requirement(
    asset: Asset, candidate: Candidate, origin: float = math.inf, period: str = ""
) -> Requirement | None:
    """Say why a candidate cannot forecast an asset from the row `origin`, where `period` starts."""
    if reason := _mismatch(asset, candidate, int(min(origin, len(asset.returns)))):
        return Requirement(reason, f"{reason}.")
    if (needed := first_origin(asset, candidate)) <= origin:
        return None
    window = "an expanding window" if candidate.window is None else f"window={candidate.window}"
    read = sorted(candidate.columns & set(asset.columns))
    late = {name: int(np.isnan(asset.columns[name]).sum()) for name in read}
    causes = [
        f"The column '{k}' starts {n:,} days after the returns do." for k, n in late.items() if n
    ]
    causes += filter(None, [asset.caveats.get("returns")])
    fitting = (candidate.window or 0) - (needed - origin)
    helps = fitting >= 100 and first_origin(asset, rebuilt(candidate, window=fitting)) <= origin
    remedy = f"window={fitting} or less, " if helps else ""
    remedy += "a later split, " if needed < len(asset.returns) else ""
    remedy += "or " if remedy else ""
    return Requirement(
        f"{window} needs more history than the {origin:,} returns before {period}",
        f"Too little data: {candidate.label} needs {needed:,} returns before {period}, and there "
        f"are {origin:,}. {' '.join([*causes, 'Use'])} {remedy}a longer history.",
        needed,
    )


def _mismatch(asset: Asset, candidate: Candidate, origin: int) -> str | None:
    """Say why a candidate cannot work on an asset, however long its history is."""
    model, method, least = (
        candidate.model,
        candidate.horizon_method,
        SHORTEST_WINDOW * candidate.horizon,
    )
    uses_driver = candidate.dependence or isinstance(model, PanelModel)
    if uses_driver and (
        reason := missing_service("driver", candidate.family)
        or service("driver").missing_requirement(asset, candidate)
    ):
        return reason
    for own in [candidate.quantile] if candidate.components else own_methods(candidate):
        if own.needs_engine and (reason := missing_service("engine", own.name)):
            return reason
        for series in modelled_series(
            asset, None if candidate.components else candidate.dependence
        ):
            for column in sorted(set(own.needs) - set(series.columns)):
                what = _COLUMNS.get(column, f"a column '{column}'")
                owner = "the data" if series is asset else f"the member {series.name}"
                return f"{own.name} needs {what}, and {owner} has none"
    if candidate.components:
        return next(filter(None, (_mismatch(asset, c, origin) for c in candidate.components)), None)
    if model and (reason := model.missing_requirement(asset, origin)):
        return reason
    if method == "simulate" and not can_simulate(model):
        others = "scale" if uses_driver else "scale or aggregate"
        return f"{candidate.family} cannot simulate paths; use horizon_method={others}"
    if method == "aggregate" and (candidate.window or least) < least:
        return f"aggregating over {candidate.horizon} days needs window={least} or more"
    return mismatch(model, candidate.distribution) if model and candidate.distribution else None


def suited_to_data(
    asset: Asset, candidates: Sequence[Candidate], origin: int, others: "Universe"
) -> list[Candidate]:
    """Let each estimator choose its options for an asset that is forecast from the row `origin`."""
    known = {name: int(np.isfinite(x[:origin]).sum()) for name, x in asset.columns.items()}
    if known.get("rv") and has_stopped(asset.columns["rv"][:origin]):
        known["rv"] = 0
    days = (
        0
        if constituents(asset)
        else np.searchsorted(others.dates, asset.dates[origin - 1], "right")
    )
    data = DataAtHand(
        frozenset(asset.columns),
        frozenset(asset.caveats),
        origin,
        known,
        others.size,
        int(days),
        suits=lambda model: not model.missing_requirement(asset, origin),
    )
    suited = []
    for c in candidates:
        is_open = others.may_join and not c.dependence and c.horizon_method != "aggregate"
        quantile = c.quantile.for_data(
            replace(data, portfolio=is_open, horizon=c.horizon, horizon_method=c.horizon_method)
        )
        suited.append(c if quantile is c.quantile else rebuilt(c, quantile=quantile))
    return suited


class Universe(NamedTuple):
    """All the series that a job has read."""

    size: int
    dates: NDArray[Any]
    """Every date that any of them has."""
    may_join: bool
    """Whether an estimator is free to join them with a dependence."""

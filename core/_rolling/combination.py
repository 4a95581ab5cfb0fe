"""Combine the forecasts of several candidates, leaving out those that can be spared."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from dataclasses import replace

import numpy as np

from .._errors import FitError
from .._spec.base import Array
from .._spec.data import Asset
from .._spec.driver import Driver
from .._spec.quantile import CombinedQuantile, Tails
from .candidate import Candidate
from .direct import copy_tails
from .forecasts import OK, Failure, Forecasts, Request, settled
from .history import first_origin, outcomes_of
from .stale import doubtful_measure
from .uncertainty import pool_errors

DOUBTFUL = "was left out: the range or realized variance is stale, or far too large"


def components_request(candidate: Candidate, request: Request) -> Request:
    assert isinstance(candidate.quantile, CombinedQuantile)
    levels = candidate.quantile.member_levels(np.array(request.levels))
    return replace(request, levels=tuple(map(float, levels)))


def combine(
    asset: Asset,
    candidate: Candidate,
    request: Request,
    forecast: Callable[[Request], list[Forecasts | Failure]],
) -> Forecasts:
    """Give a combined candidate's forecasts. `forecast` gives its components' for any period."""
    estimator, components = candidate.quantile, candidate.components
    assert isinstance(estimator, CombinedQuantile)
    inner, result = components_request(candidate, request), Forecasts.blank(request)
    # The warm-up is a period of its own, so the components refit on the days they would alone.
    start = min(
        max(request.start - estimator.warmup, first_origin(asset, candidate)), request.start
    )
    warm_up = replace(inner, start=start, stop=request.start, parameters=False, errors=False)
    periods = [warm_up, inner] if warm_up.days else [inner]
    parts = [_usable(asset, candidate, forecast(period), period) for period in periods]
    if warm_up.days < estimator.warmup:
        result.note(
            f"{estimator.name} had {warm_up.days:,} earlier days to learn from, "
            f"of the {estimator.warmup:,} that it wants."
        )
    if candidate.window and any(first_origin(asset, c) > request.start for c in components):
        result.note(
            f"Where there are fewer than {candidate.window:,} earlier days, it uses all there are."
        )
    latest = parts[-1]
    result.note(*(note for forecasts in latest for note in forecasts.notes))
    result.parameters = latest[0].parameters if len(components) == 1 else {}
    _mark_fallbacks(result, components, latest)
    if inner.levels == request.levels:
        present = [part for part in latest if np.isfinite(part.var[-1]).all()]
        result.details = {f"{i}/{k}": x for i, f in enumerate(latest) for k, x in f.details.items()}
        # The components share their draws, so these errors do not cancel.
        if noises := [part.simulation_error for part in present if part.simulation_error.size]:
            result.simulation_error = np.sum(noises, axis=0) / len(present)

    outcomes = asset.units.to_model(outcomes_of(asset, replace(request, start=start)))
    tails = [_joined(own, outcomes, "pit" in estimator.gives) for own in zip(*parts, strict=True)]
    arguments = outcomes[: -request.horizon].copy(), np.array(request.levels), request.horizon
    combined = estimator.combine(tails, *arguments)
    copy_tails(estimator.combine, combined, result, range(request.days), outcomes)
    if request.errors and inner.levels == request.levels:
        pool_errors(result, latest)
    return settled(result)


def _usable(
    asset: Asset, candidate: Candidate, attempts: Sequence[Forecasts | Failure], period: Request
) -> list[Forecasts]:
    """Blank out a component that failed or read bad data, if it can be spared, or else raise."""
    pairs = list(zip(candidate.components, attempts, strict=True))
    can_spare = getattr(candidate.quantile, "spares_members", False)
    sound = [c for c, attempt in pairs if can_spare and isinstance(attempt, Forecasts)]
    usable, can_spare_rv = [], any("rv" not in component.columns for component in sound)
    for component, attempt in pairs:
        if isinstance(attempt, Failure):
            if not sound or attempt.bad_input:
                cause = f"its component {component.label} failed: {attempt.cause}"
                raise FitError(cause) from attempt.fault
            attempt = _without(
                Forecasts.blank(period), range(period.days), f"was left out: {attempt.cause}"
            )
        elif can_spare_rv and "rv" in component.columns and component.dependence is None:
            doubtful = doubtful_measure(asset.returns, asset.columns["rv"])
            rows = np.flatnonzero(doubtful[period.start - 1 : period.stop - 1]).tolist()
            # It is copied, since the component may also be a candidate in its own right.
            attempt = _without(deepcopy(attempt), rows, DOUBTFUL)
        usable.append(attempt)
    return usable


def _without(forecasts: Forecasts, rows: Sequence[int], status: str) -> Forecasts:
    for values in (forecasts.var, forecasts.es, forecasts.sigma, forecasts.pit):
        values[rows] = np.nan
    for row in rows:
        forecasts.status[row] = status
    return forecasts


def _mark_fallbacks(
    result: Forecasts, components: Sequence[Candidate], forecasts: Sequence[Forecasts]
) -> None:
    """Carry the components' fallbacks over, and name together those that needed the same one."""
    for row, statuses in enumerate(zip(*(found.status for found in forecasts), strict=True)):
        for status in dict.fromkeys(own for own in statuses if own != OK):
            # A combination has named its own components, and a day without risk is no one's fault.
            pairs = zip(components, statuses, strict=True) if Driver.NO_RISK not in status else ()
            families = dict.fromkeys(c.family for c, s in pairs if s == status and not c.components)
            result.mark([row], f"{' and '.join(families)} {status}".lstrip())


def _joined(periods: Sequence[Forecasts], outcomes: Array, with_pit: bool) -> Tails:
    def column(name: str) -> Array | None:
        values = np.concatenate([getattr(part, name) for part in periods])
        return None if np.isnan(values).all() else values

    def cdf(asked: Array) -> Array:
        # The PITs would give the outcomes away to one who does not have them yet.
        if not np.array_equal(asked, outcomes):
            raise ValueError("a member's cdf takes only the outcomes that the driver gives")
        return np.concatenate([part.pit for part in periods])

    var = np.concatenate([part.var for part in periods])
    return Tails(
        var, column("es"), column("sigma"), cdf if with_pit and column("pit") is not None else None
    )

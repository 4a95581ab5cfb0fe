"""The rolling driver: forecast a period with several candidates, sharing what fits they can."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from .._spec.data import Asset, constituents
from .._spec.services import service
from .candidate import Candidate, fit_key
from .combination import combine, components_request
from .forecasts import Failure, Forecasts, Request, leave_model_units
from .series import Rolling

Attempt = Forecasts | Failure


def roll(asset: Asset, candidates: Sequence[Candidate], request: Request) -> list[Attempt]:
    """Give each candidate's forecasts in the asset's own units, or the cause of its failure."""
    with np.errstate(all="ignore"):
        attempts = _roll(asset, candidates, request)
    for attempt in attempts:
        if isinstance(attempt, Forecasts):
            leave_model_units(attempt, asset.units)
    return attempts


def _roll(asset: Asset, candidates: Sequence[Candidate], request: Request) -> list[Attempt]:
    needed = {c.key: c for candidate in candidates for c in _with_components(candidate, request)}
    sharing = defaultdict(list)
    for c in needed.values():
        sharing[c.key if c.components else (fit_key(c), frozenset(c.columns))].append(c)
    done: dict[str, Attempt] = {}

    def forecast(parts: Sequence[Candidate], period: Request) -> list[Attempt]:
        return [done[c.key] for c in parts] if period == request else _roll(asset, parts, period)

    def attempts(group: Sequence[Candidate]) -> Sequence[Attempt]:
        try:
            if group[0].components:
                return [combine(asset, group[0], request, partial(forecast, group[0].components))]
            if constituents(asset):
                return service("driver").roll(asset, Rolling(group, request))
            return Rolling(group, request).forecast(asset)
        except (Exception, SystemExit) as error:
            if len(group) == 1:
                return [Failure.of(error)]
        # One candidate's fault must not fail those that share its fits.
        return [attempt for candidate in group for attempt in attempts([candidate])]

    # A combination's components come before it.
    for group in sharing.values():
        done |= zip((c.key for c in group), attempts(group), strict=True)
    return [done[candidate.key] for candidate in candidates]


def _with_components(candidate: Candidate, request: Request) -> Iterator[Candidate]:
    """Give the components that forecast at the same levels, and then the candidate."""
    if candidate.components and components_request(candidate, request) == request:
        for component in candidate.components:
            yield from _with_components(component, request)
    yield candidate

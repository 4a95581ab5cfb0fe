"""What each position adds to one forecast, and the same for a combination of forecasts."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from core.plugin import Array, Candidate, CombinedQuantile, Forecasts, Rolling, Tails

# A portfolio is forecast again without each of up to so many of its largest positions.
FEW = 40
# That needs this share of its volatility, among few positions and among many. Closing a smaller
# one hardly changes the estimates, whose noise would swamp the change in VaR.
LEAST_OF_FEW, LEAST_OF_MANY = 0.02, 0.2
# The reruns of a large portfolio have about so many members between them, which bounds their time.
MOST_MEMBERS_RERUN = 1600
# A contribution is the slope between two trades, each with this share of the book's volatility.
TRADE = 0.1
_STEP = 1e-6


class Breakdown(NamedTuple):
    """Each row has the figures of a forecast: VaR at each level, ES likewise, and volatility."""

    total: Array
    parts: Array
    """Each position's contribution. These add up to the total."""
    alone: Array
    """The forecast of each position by itself, or NaN where there is only a `rough` one."""
    without: Array
    """The forecast of the portfolio without each position."""
    rough: Array = np.empty(0)
    """An approximation of `alone`, for where no component of a combination has better."""

    def shares(self) -> dict[str, Array]:
        """Give four kinds of share of the portfolio's VaR or ES, each shaped (levels, members)."""
        levels, alone = len(self.total) // 2, self.alone
        if self.rough.size:
            alone = np.where(np.isnan(alone), self.rough, alone)
        parts, alone, without = ((x / self.total).T for x in (self.parts, alone, self.without))
        found = {"var": parts, "es": parts[levels:], "alone": alone, "without": without}
        return {name: values[:levels] for name, values in found.items()}


def figures(forecasts: Forecasts) -> Array:
    return np.concatenate([forecasts.var[0], forecasts.es[0], forecasts.sigma[:1]])


def without_errors(rolling: Rolling, candidates: Sequence[Candidate]) -> Rolling:
    """Give the means to forecast other positions on the same day, with nothing to explain them."""
    request = replace(rolling.request, errors=False, parameters=False)
    return replace(rolling, candidates=candidates, request=request)


def worth_a_rerun(volatilities: Array, variance: float) -> list[int]:
    """Choose the positions to forecast the portfolio without, from their signed volatilities."""
    sizes, held = np.abs(volatilities), np.count_nonzero(volatilities)
    least = (LEAST_OF_FEW if held <= FEW else LEAST_OF_MANY) * np.sqrt(variance)
    largest = np.argsort(-sizes, kind="stable")[: np.clip(MOST_MEMBERS_RERUN // held, 1, FEW)]
    return [i for i in largest.tolist() if sizes[i] > least]


def slope(rerun: Callable[[Array], Array], exposures: Array, i: int, step: float) -> Array:
    """Try out the contribution of position `i`, by trades of `step` times it either way."""
    position = only(exposures, i)
    return (rerun(exposures + step * position) - rerun(exposures - step * position)) / (2 * step)


def only(exposures: Array, i: int) -> Array:
    return np.where(np.arange(len(exposures)) == i, exposures, 0.0)


def breakdown_of(candidate: Candidate, details: dict[str, Array], levels: Array) -> Breakdown:
    """Read a forecast's details. Those of a combination are combined as its forecasts were."""
    if not candidate.components:
        return Breakdown(**{name: details[name] for name in Breakdown._fields})
    found: list[Breakdown | None] = []
    for i, component in enumerate(candidate.components):
        own = {k.partition("/")[2]: x for k, x in details.items() if k.startswith(f"{i}/")}
        found.append(breakdown_of(component, own, levels) if own else None)
    # Each component's rows are its total, a small step into each position, `alone` and `without`.
    rows = [
        b and np.vstack([b.total, b.total + _STEP * b.parts, b.alone, b.without]) for b in found
    ]
    combined = _combined(candidate, rows, levels)
    total, (stepped, alone, without) = combined[0], np.split(combined[1:], 3)
    parts = (stepped - total) / _STEP
    rough = [b.rough for b in found if b and b.rough.size]
    guess = np.mean(rough, axis=0) if rough else np.empty(0)
    return Breakdown(total, add_up(parts, total), alone, without, guess)


def _combined(candidate: Candidate, rows: Sequence[Array | None], levels: Array) -> Array:
    estimator, given = candidate.quantile, [own for own in rows if own is not None]
    assert isinstance(estimator, CombinedQuantile)
    # Only an estimator that does not learn from past days can take these rows for days.
    if estimator.warmup or (len(given) < len(rows) and not estimator.spares_members):
        return np.mean(given, axis=0)
    count, blank = len(levels), np.full(given[0].shape, np.nan)
    tails = [
        Tails(x[:, :count].copy(), x[:, count:-1].copy(), x[:, -1].copy())
        for x in (blank if own is None else own for own in rows)
    ]
    with np.errstate(all="ignore"):
        found = estimator.combine(tails, np.zeros(len(blank) - 1), levels, 1)
    combined = np.mean(given, axis=0)
    for columns, values in (
        (np.s_[:count], found.var),
        (np.s_[count:-1], found.es),
        (-1, found.sigma),
    ):
        if values is not None:
            combined[:, columns] = values
    return combined


def add_up(parts: Array, total: Array) -> Array:
    """Share out what the parts miss of the total, in proportion to their sizes."""
    sizes = np.abs(parts)
    return parts + (total - parts.sum(axis=0)) * sizes / sizes.sum(axis=0)

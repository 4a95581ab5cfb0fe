"""Forecast a portfolio from its members: their volatilities, a dependence, and one tail."""

from dataclasses import replace

import numpy as np

from core.plugin import Array, Asset, Candidate, Forecasts, Rolling, Track

from .breakdown import TRADE, Breakdown, add_up, figures, only, slope, without_errors, worth_a_rerun
from .contributions import Euler, correlation_paths
from .correlations import Joined, join
from .lags import Lags, allow_for_lags, lag_factors
from .members import Members, in_simple_returns
from .outcomes import model_outcomes, to_log_returns
from .stretches import ONE_MEMBER, BookStretch, stretches

NO_DAILY_LAW = (
    "The model's own distribution belongs to one member. Where the portfolio is more than that "
    "member, and for simulated paths, the tail is read from the portfolio's own standardised "
    "returns."
)
# The contributions of so many of the largest positions are tried out.
MOST_SLOPES = 12
# A quantile moves with one day or path, so its slope is averaged over these multiples of its level.
NEARBY = np.linspace(0.4, 1.6, 25)


def from_members(portfolio: Asset, rolling: Rolling) -> list[Forecasts]:
    """Forecast with candidates that share the members' fits, in simple returns until the end."""
    series, members = in_simple_returns(portfolio), Members(portfolio, rolling)
    request, lags = rolling.request, lag_factors(series, rolling)
    outcomes = model_outcomes(series, request) / lags
    tracks = {candidate: rolling.track(candidate, outcomes) for candidate in rolling.candidates}
    joined: dict[str, Joined] = {}
    latest: dict[Candidate, BookStretch] = {}
    without_daily_law = set()
    for block in members:
        for key, dependence in {repr(c.dependence): c.dependence for c in tracks}.items():
            assert dependence is not None
            joined[key] = join(block, dependence, joined.get(key))
            for stretch in stretches(rolling, joined[key], series.units):
                for candidate in (c for c in tracks if repr(c.dependence) == key):
                    latest[candidate] = replace(stretch)
                    tracks[candidate].add(latest[candidate])
                    uses_law = stretch.has_daily_law and "distribution" in candidate.quantile.uses
                    simulates = candidate.horizon_method == "simulate"
                    if uses_law and (simulates or abs(stretch.closest_member()[1]) <= ONE_MEMBER):
                        without_daily_law.add(candidate)
    found = []
    for candidate, track in tracks.items():
        forecasts = track.finish()
        forecasts.note(*members.notes(), *[NO_DAILY_LAW] * (candidate in without_daily_law))
        if request.errors and request.days == 1 and track.law is not None:
            _explain(forecasts, track, latest[candidate], candidate, series)
        allow_for_lags(forecasts, lags)
        if portfolio.units.measure == "log":
            to_log_returns(forecasts, series.units)
        found.append(forecasts)
    return found


def _explain(
    forecasts: Forecasts, track: Track, stretch: BookStretch, candidate: Candidate, series: Asset
) -> None:
    """Add the positions' contributions and the standard error to a single forecast."""
    joined, rolling, block = stretch.joined, stretch.rolling, stretch.joined.block
    exposures, lags = block.exposures[0], Lags(series, rolling)
    # The caller applies the whole book's allowance for lags to the forecast itself.
    whole = lags.factor(rolling.request.start, exposures)
    means = exposures * block.over_horizon[0][0] * whole
    growth = np.ones(len(means)) if stretch.growth is None else stretch.growth
    total, levels = figures(forecasts) * whole, np.array(rolling.request.levels)
    plain = without_errors(rolling, [candidate])

    def rerun(held: Array, rolling: Rolling = plain) -> Array:
        """Forecast other exposures with the members' fits, which do not depend on them."""
        if not held.any():
            return np.zeros(2 * len(rolling.request.levels) + 1)
        other = replace(block, exposures=held[None])
        if ((held != 0) == (exposures != 0)).all():
            part = Joined(other, joined.dependence, joined.state, None)
        else:
            part = join(other.only(np.flatnonzero(held).tolist()), joined.dependence, None)
        again = rolling.track(candidate, np.full(1, np.nan))
        again.add(next(stretches(rolling, part, series.units)))
        return figures(again.finish()) * lags.factor(rolling.request.start, held)

    def nearby(held: Array) -> Array:
        band, places = np.unique(np.outer(levels, NEARBY).ravel(), return_inverse=True)
        found = rerun(held, replace(plain, request=replace(plain.request, levels=tuple(band))))
        tails = found[:-1].reshape(2, -1)[:, places].reshape(-1, len(NEARBY))
        return np.append(tails.mean(axis=1), found[-1])

    euler = Euler(joined, levels, means, growth, total)
    # A fitted distribution follows the variance, and not the few scenarios near its quantile.
    replayed = joined.dependence.replays and "distribution" not in candidate.quantile.uses
    parts, without = euler.parts(replayed), euler.without()
    largest = worth_a_rerun(euler.weights, euler.variance)
    for i in largest:
        without[i] = rerun(exposures - only(exposures, i))
    if largest and (candidate.horizon_method == "simulate" or not replayed):
        # Euler's formula lacks only what a trade does to the shape of the tail and to the paths.
        parts, around = euler.parts(False), nearby(exposures)
        for i in largest[:MOST_SLOPES]:
            step = TRADE * np.sqrt(euler.variance) / abs(euler.weights[i])
            lacking = slope(nearby, exposures, i, step) - euler.slope(i, around, step)
            parts[i] += lacking * total / around
        parts = add_up(parts, total)
    alone = np.array([rerun(only(exposures, i)) for i in range(len(exposures))])
    forecasts.details = Breakdown(total, parts, alone, without)._asdict() | correlation_paths(
        joined
    )

    # As if the members' estimates all erred the same way, which overstates the error.
    errors = np.array([error or 0.0 for error in block.volatility_errors])
    track.add_error(replace(stretch, rolling=plain), errors @ np.abs(parts[:, -1]) / total[-1])

"""Forecast a portfolio from its members: their volatilities, a dependence, and one tail."""

from dataclasses import replace
from functools import partial

import numpy as np

from core.plugin import Asset, Candidate, Forecasts, Law, Rolling, Track, Units

from .contributions import Contributions, correlation_paths
from .correlations import Joined, join
from .members import Members, in_simple_returns
from .stretches import ONE_MEMBER, BookStretch, stretches

NO_DAILY_LAW = (
    "The model's own law belongs to one member. Where the portfolio is more than that member, and "
    "for simulated paths, the tail is read from the portfolio's own standardised returns."
)


def from_members(portfolio: Asset, rolling: Rolling) -> list[Forecasts]:
    """Forecast with candidates that share the members' fits, in simple returns until the end."""
    series, members = in_simple_returns(portfolio), Members(portfolio, rolling)
    tracks = {candidate: rolling.track(series, candidate) for candidate in rolling.candidates}
    joined: dict[str, Joined] = {}
    latest: dict[Candidate, BookStretch] = {}
    without_daily_law = set()
    for block in members:
        for key, dependence in {repr(c.dependence): c.dependence for c in tracks}.items():
            assert dependence is not None
            joined[key] = join(block, dependence, joined.get(key))
            for stretch in stretches(members, joined[key], series.units):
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
        if rolling.request.errors and rolling.request.days == 1 and track.law is not None:
            _explain(forecasts, track, track.law, latest[candidate])
        if portfolio.units.measure == "log":
            _to_log_returns(forecasts, series.units)
        if forecasts.details:
            # A combination weighs its components' shares by these.
            forecasts.details |= {"total_var": forecasts.var[0], "total_es": forecasts.es[0]}
        found.append(forecasts)
    return found


def _explain(forecasts: Forecasts, track: Track, law: Law, stretch: BookStretch) -> None:
    """Add the positions' contributions and the standard error to a single forecast."""
    joined, rolling, block = stretch.joined, stretch.members.rolling, stretch.joined.block
    means = block.exposures[0] * block.over_horizon[0][0]
    growth = np.ones(len(means)) if stretch.growth is None else stretch.growth
    levels, var = np.array(rolling.request.levels), forecasts.var[0]
    law_of = partial(track.law_of, stale=bool(stretch.stale))
    shares = Contributions(joined, law, levels, means, growth, var).shares(forecasts.es[0], law_of)
    forecasts.details = shares | correlation_paths(joined)

    from_tail, errors = track.tail_variance(), [r.volatility_error() for r in block.refits]
    if from_tail is not None and None not in errors:
        # As if the members' estimates all erred the same way, which overstates the error.
        from_members = np.abs(shares["var"] * var[:, None]) @ np.array(errors)
        noise = forecasts.simulation_error[0] * var if forecasts.simulation_error.size else 0.0
        forecasts.var_error = np.sqrt(
            forecasts.sigma[0] ** 2 * from_tail + from_members**2 + noise**2
        )


def _to_log_returns(forecasts: Forecasts, units: Units) -> None:
    """Turn simple returns into log returns, so that the amounts in money stay what they were."""
    whole, least = units.sign * units.scale, -1 + 1e-9
    capped = (forecasts.es / whole < least).any(axis=1)
    forecasts.mark(np.flatnonzero(capped), "capped at a loss of 100%")
    forecasts.var_error = forecasts.var_error / np.maximum(1 + forecasts.var[-1] / whole, 1 + least)
    forecasts.var = whole * np.log1p(np.maximum(forecasts.var / whole, least))
    forecasts.es = whole * np.log1p(np.maximum(forecasts.es / whole, least))

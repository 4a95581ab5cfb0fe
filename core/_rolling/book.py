"""Forecast a portfolio from its members: their volatilities, a dependence, and one tail."""

import math
from collections.abc import Sequence

import numpy as np

from .._errors import FitError
from .._spec.base import Array, Fit, Window
from .._spec.data import Asset
from .._spec.distribution import FittedLaw, Law
from .._spec.engine import estimation_variance
from .._spec.gaussian import GAUSSIAN
from .._spec.model import Model
from .._spec.quantile import ResidualQuantile, Residuals
from .._spec.sample import SampleLaw
from . import simulation
from .book_paths import Paths, simulate_book
from .candidate import Candidate
from .contributions import Contributions, correlation_paths
from .correlations import Correlations, Joined
from .exposure import NO_RISK
from .forecasts import NUMERICAL_FAILURES, Failure, Forecasts, Request
from .history import spans
from .members import Members, in_simple_returns
from .residual import SHORTCUT

# The tail is read again between refits once this share of the gross exposure has changed places.
RESHUFFLED = 0.1
LAGS_IGNORED = (
    "Scaling treats the members' days as unrelated, though their means move. "
    "Use horizon_method=simulate to allow for that."
)


def walk_book(
    portfolio: Asset, group: Sequence[Candidate], request: Request
) -> list[Forecasts | Failure]:
    """For candidates that share the members' fits."""
    failed: dict[str, Failure] = {}
    try:
        members = Members(portfolio, group[0], request)
        shared = {
            repr(c.dependence): Correlations(c.dependence, request) for c in group if c.dependence
        }
        tracks = [BookTrack(portfolio, c, members, shared[repr(c.dependence)]) for c in group]
        for block in members:
            joined: dict[Correlations, Joined] = {}
            for track in tracks:
                if track.candidate.key in failed:
                    continue
                try:
                    if track.correlations not in joined:
                        joined[track.correlations] = track.correlations.join(block)
                    track.add(joined[track.correlations])
                except Exception as error:
                    failed[track.candidate.key] = Failure.of(error)
    except Exception as error:
        return [Failure.of(error)] * len(group)

    def finish(track: BookTrack) -> Forecasts | Failure:
        try:
            return failed.get(track.candidate.key) or track.finish()
        except Exception as error:
            return Failure.of(error)

    return [finish(track) for track in tracks]


class BookTrack:
    """One estimator following a dependence. It works in simple returns until it finishes."""

    def __init__(
        self, portfolio: Asset, candidate: Candidate, members: Members, correlations: Correlations
    ) -> None:
        assert isinstance(candidate.quantile, ResidualQuantile)
        self.portfolio, self.candidate, self.estimator = portfolio, candidate, candidate.quantile
        self.members, self.correlations = members, correlations
        self.request = request = members.request
        self.levels = np.array(request.levels)
        linear = in_simple_returns(portfolio)
        self.units = linear.units
        days = spans(linear.returns, request.start, request.stop, request.horizon)
        self.outcomes = self.units.to_model(self.units.total(days))
        self.result = Forecasts.blank(request)
        self.law: Law | None = None
        self._fit: Fit | None = None
        self._z = np.empty(0)

    def add(self, joined: Joined) -> None:
        block = joined.block
        for days in _stretches(joined):
            rows = block.rows[days.start : days.stop]
            if joined.sigma[days.start] == 0:
                self._riskless(joined, days)
                continue
            law = self._read_tail(joined, days.start, rows)
            paths = None
            if self.candidate.horizon_method == "simulate":
                shocks = simulation.shocks(law, self.request)
                for day in days:
                    paths = self._simulate(joined, day, law, shocks)
            else:
                self._scale(joined, days, law)
            if self.request.errors and self.request.days == 1:
                self._explain(joined, law, paths)

    def finish(self) -> Forecasts:
        result = self.result
        self.members.report(result)
        for row, status in enumerate(self.correlations.record.status):
            result.mark(range(row, row + 1), status)
        result.parameters = self.correlations.parameters
        if self.portfolio.units.measure == "log":
            self._to_log_returns()
        return result.settle()

    def _residuals(self, z: Array, previous: Fit | None) -> Residuals:
        wanted = "distribution" in self.estimator.uses and self.candidate.distribution
        distribution = wanted or GAUSSIAN
        fit = distribution.estimate(z, previous)
        if not fit.converged and previous is not None:
            raise FitError(f"the fit of {distribution.name} did not converge")
        moments = np.zeros(len(z) + 1), np.ones(len(z) + 1)
        return Residuals(FittedLaw(distribution, fit), Window(z), moments)

    def _read_tail(self, joined: Joined, day: int, rows: range) -> Law:
        self._z = joined.scenarios(day, joined.dependence.replays).standardised
        fallback = FittedLaw(GAUSSIAN, Fit(np.empty(0), np.empty(0)))
        try:
            residuals = self._residuals(self._z, self._fit)
            self._fit, fallback = residuals.law.fit, residuals.law
            self.law = self.estimator.law(residuals, self.law)
        except NUMERICAL_FAILURES as error:
            other = f"used the {fallback.distribution.name} law"
            self.result.mark(rows, f"{'kept the last good tail' if self.law else other}: {error}")
        law = self.law or fallback
        if _may_collapse(law, joined, day):
            self.result.mark(rows, "used the quantiles of z: a member's price seldom moves")
            return SampleLaw(np.sort(self._z))
        return law

    def _riskless(self, joined: Joined, days: range) -> None:
        rows, result = joined.block.rows[days.start : days.stop], self.result
        for values in (result.var, result.es, result.sigma):
            values[rows.start : rows.stop] = 0.0
        result.mark(rows, NO_RISK)

    def _scale(self, joined: Joined, days: range, law: Law) -> None:
        horizon, result = self.request.horizon, self.result
        rows = joined.block.rows[days.start : days.stop]
        span = slice(rows.start, rows.stop)
        mean = np.array([joined.block.means(day, horizon).sum() for day in days])
        scale = joined.sigma[days.start : days.stop]
        result.sigma[span] = scale * math.sqrt(horizon)
        if horizon > 1 and (total := law.sum_of(horizon)) is not None:
            law = total
        elif horizon > 1:
            scale = result.sigma[span]
            if self.candidate.horizon_method == "scale":
                result.notes = [SHORTCUT.format(horizon)]
        moving = horizon > 1 and np.ptp(joined.block.mean[: joined.block.size], axis=0).any()
        if moving and LAGS_IGNORED not in result.notes:
            result.notes.append(LAGS_IGNORED)
        result.var[span] = mean[:, None] + scale[:, None] * law.ppf(self.levels)
        result.es[span] = mean[:, None] + scale[:, None] * law.tail_mean(self.levels)
        if not math.isnan(self.outcomes[span.stop - 1]):
            pit = law.cdf((self.outcomes[span] - mean) / scale)
            if pit is not None:
                result.pit[span] = pit

    def _simulate(self, joined: Joined, day: int, law: Law, shocks: Array) -> Paths | None:
        row, result = joined.block.rows[day], self.result
        paths = simulate_book(self.members, joined, day, shocks, self.units)
        if not np.isfinite(paths.totals).all():
            self._scale(joined, range(day, day + 1), law)
            result.mark(range(row, row + 1), "scaled one day's forecast: no finite paths")
            return None
        summary = simulation.summarise(paths.totals, self.request, self.outcomes[row])
        result.var[row], result.es[row], result.sigma[row], result.pit[row] = summary
        if self.request.errors:
            result.simulation_error = simulation.errors(paths.totals, self.request)
        return paths

    def _explain(self, joined: Joined, law: Law, paths: Paths | None) -> None:
        """Of a single forecast: the positions' contributions, and the standard error."""

        def law_of(z: Array) -> Law:
            residuals = self._residuals(z, None)
            try:
                own = self.estimator.law(residuals, None)
            except NUMERICAL_FAILURES:
                self.result.mark(range(1), "read a position's own tail from the fitted law")
                own = residuals.law
            return SampleLaw(np.sort(z)) if _may_collapse(own, joined, 0) else own

        result, horizon = self.result, self.request.horizon
        growth = paths.growth if paths else np.ones(len(self.members.assets))
        means = joined.block.means(0, horizon)
        analysis = Contributions(joined, law, self.levels, means, growth, result.var[0])
        result.book = analysis.shares(result.es[0], law_of) | correlation_paths(joined)

        of_tail = _tail_variance(law, self._z, self.levels)
        of_members = self._volatility_errors(joined)
        if of_tail is not None and of_members is not None:
            # As if the members' estimates all erred the same way, which overstates the error.
            of_volatility = np.abs(result.book["var"] * result.var[0, :, None]) @ of_members
            noise = result.var_noise
            result.var_error = np.sqrt(result.sigma[0] ** 2 * of_tail + of_volatility**2 + noise**2)

    def _volatility_errors(self, joined: Joined) -> Array | None:
        """The relative standard error of each member's volatility; 0 where it has no fit."""
        errors = np.zeros(len(self.members.refits))
        for i, block in enumerate(joined.block.blocks):
            if block.fit is None or not block.fresh or not len(block.fit.params):
                continue
            model, window = self.members.refits[i].model, block.residuals._window

            def log_sigma(fit: Fit, model: Model = model, window: Window = window) -> Array:
                return np.log(model.filter(fit, window)[1][-1:]) / 2

            law = self.members.refits[i].distribution
            variance = estimation_variance(log_sigma, block.fit, window, model, law)
            if variance is None:
                return None
            errors[i] = np.sqrt(variance[0])
        return errors

    def _to_log_returns(self) -> None:
        """So that the amounts in money stay what they were."""
        result, whole = self.result, self.units.sign * self.units.scale
        least = -1 + 1e-9
        for row in np.flatnonzero((result.es / whole < least).any(axis=1)):
            result.mark(range(row, row + 1), "capped at a loss of 100%")
        result.var_error = result.var_error / np.maximum(1 + result.var[-1] / whole, 1 + least)
        result.var = whole * np.log1p(np.maximum(result.var / whole, least))
        result.es = whole * np.log1p(np.maximum(result.es / whole, least))


def _may_collapse(law: Law, joined: Joined, day: int) -> bool:
    """Whether it has a free shape, which would pile its mass on a member's zero returns."""
    if not (isinstance(law, FittedLaw) and law.distribution.parameters()):
        return False
    held = np.flatnonzero(joined.block.weights(day)).tolist()
    return any(joined.block.blocks[member].stale for member in held)


def _stretches(joined: Joined) -> list[range]:
    """The runs of a block's days that one reading of the tail serves."""
    exposures, risky = joined.block.exposures, joined.sigma != 0
    mix = exposures / np.abs(exposures).sum(axis=1, keepdims=True)
    starts = [0]
    for day in range(1, len(exposures)):
        reshuffled = np.abs(mix[day] - mix[starts[-1]]).sum() > 2 * RESHUFFLED
        if joined.dependence.replays or reshuffled or risky[day] != risky[day - 1]:
            starts.append(day)
    return [range(*ends) for ends in zip(starts, [*starts[1:], len(exposures)], strict=True)]


def _tail_variance(law: Law, z: Array, levels: Array) -> Array | None:
    if not isinstance(law, FittedLaw):
        error = law.quantile_error(levels)
        return None if error is None else error**2
    family = law.distribution
    return estimation_variance(
        lambda f: family.ppf(levels, f.shape), law.fit, Window(z), None, family
    )

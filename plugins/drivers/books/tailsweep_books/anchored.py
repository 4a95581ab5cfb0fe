"""Forecast a portfolio by running each day's positions through history, as one series."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.plugin import Array, Asset, Forecasts, Rolling, Units

from .breakdown import TRADE, Breakdown, add_up, figures, only, slope, without_errors, worth_a_rerun
from .correlations import NEGLIGIBLE
from .dependence import Anchored
from .lags import Lags, allow_for_lags, lag_factors
from .members import in_simple_returns, member_moves, window_before
from .outcomes import model_outcomes, to_log_returns, without_risk

# Between refits, the history is run again once that of the day's positions correlates less with it.
SAME_RISK = 0.995
# Returns this small add up rather than compound.
_TINY = 1e-7


@dataclass(frozen=True)
class _Replayed(Asset):
    """A history in simple returns, with a scale of its own. A hedge's returns can be minute."""

    scale: float = 100.0

    @cached_property
    def units(self) -> Units:
        return Units("simple", self.tail, scale=self.scale)


class _Positions:
    """Forecasts any positions in a portfolio's members, in the portfolio's model units."""

    def __init__(self, portfolio: Asset, rolling: Rolling) -> None:
        assert portfolio.book is not None
        self.portfolio, self.book, self.rolling = portfolio, portfolio.book, rolling
        self.moves = member_moves(portfolio)

    def past(self, origin: int) -> Array:
        return self.moves[window_before(origin, self.rolling.candidates[0])]

    def runs(self) -> Iterator[tuple[int, int, Array]]:
        """Give the origins that one history serves, with each day's size over that of the first."""
        request, exposures = self.rolling.request, self.book.exposures
        step, first = self.rolling.candidates[0].refit or request.days, request.start
        while first < request.stop:
            past, sizes = self.past(first), [1.0]
            history = past @ exposures[first]
            refit = first + step - (first - request.start) % step
            # Positions that never change need no new history, unless that would skip a refit.
            is_steady = (first - request.start) % step == 0
            for origin in range(first + 1, request.stop):
                is_same = bool((exposures[origin] == exposures[first]).all())
                is_steady &= is_same
                if origin >= refit and not is_steady:
                    break
                other = history if is_same else past @ exposures[origin]
                size, own = np.linalg.norm(other), np.linalg.norm(history)
                if not is_same and other @ history <= SAME_RISK * size * own:
                    break
                sizes.append(1.0 if is_same else float(size / own))
            yield first, first + len(sizes), np.array(sizes)
            first += len(sizes)

    def forecast(self, rolling: Rolling, exposures: Array, outcomes: Array) -> list[Forecasts]:
        """Forecast the origins of `rolling` as if these exposures had been held on every day."""
        request, units = rolling.request, self.portfolio.units
        past = self.past(request.start)
        history = past @ exposures
        if history @ history <= NEGLIGIBLE * np.einsum("ij,ij->j", past, past) @ exposures**2:
            return [_riskless(rolling, exposures) for _ in rolling.candidates]
        size, leverage = float(np.sqrt(np.mean(history**2))), self._leverage(past, exposures)
        is_mirrored = (leverage < 0) != (units.tail == "upper")
        series = _Replayed(
            self.portfolio.name,
            self.portfolio.dates,
            leverage * (self.moves @ exposures),
            self.portfolio.columns,
            simple=True,
            tail="upper" if is_mirrored else "lower",
            scale=1 / (size * abs(leverage)),
        )
        found = rolling.forecast(series, outcomes / (size * units.scale))
        for forecasts in found:
            forecasts.rescale(size * units.scale)
        return found

    def _leverage(self, past: Array, exposures: Array) -> float:
        """Give the factor that turns profits into returns which compound as the positions do.

        For one stock it is 1 over the exposure. Otherwise each member is taken to move with the
        whole by its regression on it.
        """
        if self.portfolio.units.is_return:
            return 1.0
        history = past @ exposures
        slopes = history @ past / (history @ history)
        in_returns = np.array([member.units.is_return for member in self.book.members])
        leverage = float((exposures * in_returns) @ slopes**2)
        least = _TINY / float(np.abs(history).max())
        return leverage if abs(leverage) > least else least


def _riskless(rolling: Rolling, exposures: Array) -> Forecasts:
    forecasts = Forecasts.blank(rolling.request)
    forecasts.var[:] = forecasts.es[:] = forecasts.sigma[:] = 0.0
    forecasts.mark(range(rolling.request.days), without_risk(exposures))
    return forecasts


def from_positions(portfolio: Asset, rolling: Rolling) -> list[Forecasts]:
    """Forecast with candidates that share their fits, in simple returns until the end."""
    series, request = in_simple_returns(portfolio), rolling.request
    positions, lags = _Positions(series, rolling), lag_factors(series, rolling, of_the_whole=True)
    outcomes = model_outcomes(series, request) / lags
    found = [Forecasts.blank(request) for _ in rolling.candidates]
    for first, stop, sizes in positions.runs():
        run = replace(rolling, request=replace(request, start=first, stop=stop))
        rows = slice(first - request.start, stop - request.start)
        parts = positions.forecast(run, positions.book.exposures[first], outcomes[rows] / sizes)
        for whole, part in zip(found, parts, strict=True):
            part.rescale(sizes)
            _insert(whole, part, rows)
    for forecasts in found:
        allow_for_lags(forecasts, lags)
    if request.errors and request.days == 1 and found[0].sigma[0] > 0:
        _explain(found, positions)
    if portfolio.units.measure == "log":
        for forecasts in found:
            to_log_returns(forecasts, series.units)
    return found


def _insert(whole: Forecasts, part: Forecasts, rows: slice) -> None:
    for name in ("var", "es", "sigma", "pit", "status"):
        getattr(whole, name)[rows] = getattr(part, name)
    whole.take_error(part)
    whole.note(*part.notes)


def _explain(found: list[Forecasts], positions: _Positions) -> None:
    """Add what each position contributes to a single forecast, by trying it where time allows."""
    rolling, origin = positions.rolling, positions.rolling.request.start
    plain, exposures = without_errors(rolling, rolling.candidates), positions.book.exposures[origin]
    lags = Lags(positions.portfolio, rolling, of_the_whole=True)

    def rerun(held: Array) -> Array:
        again = positions.forecast(plain, held, np.full(1, np.nan))
        return np.array([figures(forecasts) for forecasts in again]) * lags.factor(origin, held)

    covariances = Anchored().estimate(positions.past(origin) * exposures, None)
    own, shared, variance = np.diag(covariances), covariances.sum(axis=1), covariances.sum()
    totals = np.array([figures(forecasts) for forecasts in found])
    # These are shaped (members, candidates, figures).
    parts = np.multiply.outer(shared / variance, totals)
    rough = np.multiply.outer(np.sqrt(own / variance), totals) / lags.factor(origin, exposures)
    without = np.multiply.outer(np.sqrt(np.maximum(1 + (own - 2 * shared) / variance, 0)), totals)
    alone = np.where(rough == 0, 0.0, np.nan)
    for i in worth_a_rerun(np.sqrt(own), variance):
        position = only(exposures, i)
        alone[i], without[i] = rerun(position), rerun(exposures - position)
        parts[i] = slope(rerun, exposures, i, TRADE * np.sqrt(variance / own[i]))
    for k, (forecasts, total) in enumerate(zip(found, totals, strict=True)):
        added = add_up(parts[:, k], total)
        forecasts.details = Breakdown(
            total, added, alone[:, k], without[:, k], rough[:, k]
        )._asdict()

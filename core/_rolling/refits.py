"""Walk a model through a period, and fall back when a refit fails or explodes."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from .._errors import FitError
from .._spec.base import Array, Fit
from .._spec.distribution import Distribution, FittedLaw
from .._spec.engine import Engine
from .._spec.gaussian import GAUSSIAN, STANDARD_NORMAL
from .._spec.model import Model, has_daily_law
from .._spec.quantile import Residuals
from .._spec.services import service_if_installed
from .._spec.shapes import checked_moments
from .forecasts import NUMERICAL_FAILURES, Request
from .history import History
from .refit import Refit
from .stale import STALE, StaleDays, trailing_mean

# A volatility counts as exploded above twice the largest move of the last 1,000 days, or below a
# fiftieth of their root mean square.
REFERENCE_DAYS, ABOVE_LARGEST, BELOW_TYPICAL = 1000, 2.0, 50.0
RECENT_DAYS = 22
# A period whose first refit fails looks for a good one this many days earlier.
STEPS_BACK = (1, 5, 21, 63, 250)


class Refits:
    """A model's walk through one series. Iterating gives the days of one estimation at a time."""

    def __init__(
        self, model: Model, distribution: Distribution | None, history: History, request: Request
    ) -> None:
        self.model, self.history, self.request = model, history, request
        self.distribution, self.has_daily_law = distribution or GAUSSIAN, has_daily_law(model)
        self.mean, self.variance = np.empty(request.days), np.empty(request.days)
        self.replaced: set[int] = set()
        """The rows whose moments are not the model's."""
        self._lowest, self._highest = _plausible_variances(history.returns, request)
        self._stale_days = StaleDays(history.returns)
        # The row whose fit comes next from `_ahead`, and the fit that it starts from.
        self._next: tuple[int, Fit | None] = -1, None

    def __iter__(self) -> Iterator[Refit]:
        start, good, problem = self.request.start, None, ""
        for first, origin, end in self.history.blocks(start, self.request.stop):
            rows = range(origin - start, end - start)
            try:
                refit = good = self._refit(first, origin, rows, good)
            except NUMERICAL_FAILURES as error:
                problem = str(error) or type(error).__name__
                good = self._earlier(first, origin) if origin == start else good
                refit = self._without_refit(first, origin, rows, good, problem)
            yield refit
        if good is None and self.request.days > 1:
            raise FitError(f"{self.model.name} could not be fitted on any window: {problem}")

    def _estimate(self, first: int, origin: int, rows: range, good: Refit | None) -> Refit:
        history, distribution = self.history, self.distribution
        stale = STALE if self._stale_days.abound(first + history.lookback, origin) else ""
        if stale and distribution.parameters():
            if self.model.only_distributions:
                raise FitError(f"{STALE}, which calls for a model that takes the normal law")
            distribution = GAUSSIAN
        previous = good._fit if good and good._residuals.law.distribution is distribution else None
        if rows.start != self._next[0] or previous is not self._next[1]:
            self._ahead = (service_if_installed("engine") or Engine)._estimate_each(
                self.model,
                (history.window(*block[:2]) for block in history.blocks(origin, self.request.stop)),
                distribution,
                previous,
            )
        window, fit = next(self._ahead)
        self._next = rows.stop or -1, fit
        moments = fit.moments or self.model.filter(fit, window)
        if good is None or len(moments[1]) != origin - first - history.lookback + 1:
            checked_moments(
                self.model.estimate if fit.moments else self.model.filter, moments, window
            )
        if not self._is_plausible(rows.start, float(moments[0][-1]), float(moments[1][-1])):
            raise FitError("the refit exploded or collapsed")
        residuals = Residuals(FittedLaw(distribution, fit), window, moments)
        return self._stretch(rows, stale, first, fit, residuals, True)

    def _stretch(
        self, rows: range, stale: str, first: int, fit: Fit | None, residuals: Residuals, new: bool
    ) -> Refit:
        mean, variance = self.mean[rows.start : rows.stop], self.variance[rows.start : rows.stop]
        return Refit(
            rows, mean, variance, [], stale, self.has_daily_law, self, first, fit, residuals, new
        )

    def _refit(self, first: int, origin: int, rows: range, good: Refit | None) -> Refit:
        refit = self._estimate(first, origin, rows, good)
        law, (mean, variance) = refit._residuals.law, refit._residuals._moments
        if not law.fit.converged:
            if good is not None:
                raise FitError("the refit did not converge")
            refit.fallbacks.append((rows, "the first fit did not converge"))
        if len(rows) > 1:
            self._filter(refit, law.fit)
            if abs(refit.variance[0] / variance[-1] - 1) > 1e-6:
                raise ValueError(f"{self.model.name} looks ahead: later days changed a forecast")
        refit.mean[0], refit.variance[0] = mean[-1], variance[-1]
        if law.distribution is not self.distribution:
            refit.fallbacks.append((rows, f"fitted with the normal law: {STALE}"))
        return refit

    def _earlier(self, first: int, origin: int) -> Refit | None:
        for days in STEPS_BACK:
            earlier = max(first - days, self.history.first)
            if origin - days - earlier < (origin - first) * 3 // 4:
                break
            with suppress(*NUMERICAL_FAILURES):
                refit = self._estimate(earlier, origin - days, range(0), None)
                if refit._residuals.law.fit.converged:
                    return refit
        return None

    def _without_refit(
        self, first: int, origin: int, rows: range, good: Refit | None, problem: str
    ) -> Refit:
        if good is not None and good._fit is not None:
            refit = self._stretch(rows, good.stale, good._first, good._fit, good._residuals, False)
            refit.fallbacks.append((rows, f"kept the last good parameters: {problem}"))
            self._filter(refit, good._fit)
            return refit
        window = self.history.window(first, origin)
        moments = (
            np.zeros(len(window.targets)),
            np.full(len(window.targets), np.mean(window.targets**2)),
        )
        refit = self._stretch(
            rows, "", first, None, Residuals(STANDARD_NORMAL, window, moments), True
        )
        for row in rows:
            self._use_sample_moments(refit, row, problem)
        return refit

    def _filter(self, refit: Refit, fit: Fit) -> None:
        window = self.history.window(refit._first, self.request.start + refit.rows.stop - 1)
        mean, variance = checked_moments(self.model.filter, self.model.filter(fit, window), window)
        refit.mean[:], refit.variance[:] = mean[-len(refit.rows) :], variance[-len(refit.rows) :]
        for row in refit.rows:
            if not self._is_plausible(row, self.mean[row], self.variance[row]):
                self._use_sample_moments(refit, row, "the volatility exploded or collapsed")

    def _is_plausible(self, row: int, mean: float, variance: float) -> bool:
        highest = self._highest[row]
        return self._lowest[row] < variance <= highest and mean * mean <= highest

    def _use_sample_moments(self, refit: Refit, row: int, problem: str) -> None:
        squares = self.history.returns[: self.request.start + row][-REFERENCE_DAYS:] ** 2
        self.mean[row], self.variance[row] = 0.0, max(squares.mean(), squares[-RECENT_DAYS:].mean())
        self.replaced.add(row)
        refit.fallbacks.append((range(row, row + 1), f"used the sample variance: {problem}"))


def _plausible_variances(returns: Array, request: Request) -> tuple[list[float], list[float]]:
    squares = np.concatenate([np.zeros(REFERENCE_DAYS), returns[: request.stop - 1] ** 2])
    past = np.lib.stride_tricks.sliding_window_view(squares, REFERENCE_DAYS)[request.start :]
    typical = trailing_mean(squares[REFERENCE_DAYS:], REFERENCE_DAYS)[request.start - 1 :]
    return (typical / BELOW_TYPICAL**2).tolist(), (past.max(axis=1) * ABOVE_LARGEST**2).tolist()

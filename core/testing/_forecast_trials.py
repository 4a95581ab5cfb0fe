"""Exercise models and quantile estimators as the driver does, but with none of its repairs."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from .._registry import resolve
from .._spec.base import Array, Fit, Window
from .._spec.data import Asset, Prices
from .._spec.distribution import Distribution, FittedLaw, Law
from .._spec.model import Model
from .._spec.quantile import (
    CombinedQuantile,
    DirectQuantile,
    ResidualQuantile,
    Residuals,
    Tails,
)
from ._data import DAYS, FREEDOM, LEVELS, STUDENT, WINDOW, bars, cut, dates, history, market
from ._trial import Caller, Exercise, Outputs, directly, expect, expect_shape


class ForecastTrial(Exercise):
    """Its outputs are "var" and, if given, "es", "sigma" and "pit", for the last DAYS days."""

    @property
    def lookback(self) -> int:
        return int(getattr(self.method, "lookback", 0))

    @property
    def origin(self) -> int:
        """The first row forecast. Two estimations precede it, a day apart."""
        return self.lookback + WINDOW + 1

    def data(self, scale: float = 1.0) -> Window:
        return history(self.origin + DAYS, self.method.needs, self.lookback, scale)

    def windows(self, data: Window) -> tuple[Window, Window]:
        return cut(data, 0, self.origin - 1), cut(data, 1, self.origin)

    @cached_property
    def truth(self) -> tuple[Array, Array]:
        """All returns, and their sigma."""
        return market(self.origin + DAYS)

    def outputs(self, tails: Tails, rows: int, scale: float, call: Caller) -> Outputs:
        expect(isinstance(tails, Tails), f"forecasts must be Tails, not {type(tails).__name__}")
        expect(tails.var is not None, "Tails must have var")
        pit = tails.cdf and call(tails.cdf, scale * self.truth[0][-rows:])
        parts: Outputs = {"var": tails.var, "es": tails.es, "sigma": tails.sigma, "pit": pit}
        found = {}
        for name, values in parts.items():
            if values is not None:
                expect_shape(
                    values, (rows, len(LEVELS)) if name in ("var", "es") else (rows,), name
                )
                found[name] = values[-DAYS:] / (1.0 if name == "pit" else scale)
        return found


class ModelTrial(ForecastTrial):
    subject = Model

    @cached_property
    def distribution(self) -> Distribution:
        """The kit's own, unless the model names those that it works with."""
        names = self.method.only_distributions
        return resolve("distribution", next(iter(names))) if names else STUDENT

    def asset(self, scale: float = 1.0) -> Asset:
        """The data in its own units, with all that a model may derive columns from."""
        days, needs = self.origin + DAYS, {*self.method.needs, "rv"}
        data = history(days, needs, 0, scale / 100)
        prices = Prices(dates(days + 1), np.ones(days + 1), bars=bars(days + 1, scale))
        return Asset("made", dates(days + 1)[1:], data.returns, data.columns, prices=prices)

    def data(self, scale: float = 1.0) -> Window:
        own = super().data(scale)
        derived = self.method.derived_columns(self.asset(scale))
        for name, values in derived.items():
            expect_shape(values, own.returns.shape, f"the derived column '{name}'")
        return replace(own, columns={**own.columns, **derived})

    def estimate(self, method: Model, call: Caller, data: Window) -> Fit:
        fit = None
        for window in self.windows(data):
            fit = call(method.estimate, window, self.distribution, fit)
        expect(isinstance(fit, Fit), f"estimate must give a Fit, not {type(fit).__name__}")
        assert fit is not None
        if self.distribution.joint:
            expect_shape(fit.shape, (len(self.distribution.parameters()),), "Fit.shape")
        return fit

    @cached_property
    def fitted(self) -> tuple[Fit, Window]:
        """A fit, and the window that it is of."""
        data = self.data()
        return self.estimate(self.method, directly, data), self.windows(data)[1]

    @cached_property
    def shocks(self) -> Array:
        return np.random.default_rng(2).standard_normal((5, 50))

    def run(self, method: Model, call: Caller, scale: float = 1.0) -> Outputs:
        data = self.data(scale)
        fit, window = self.estimate(method, call, data), cut(data, 1, -1)
        mean, variance = call(method.filter, fit, window)
        for name, values in (("mean", mean), ("variance", variance)):
            expect_shape(values, (len(window.targets) + 1,), f"the {name} of n + 1 days")
        mean, sigma = mean[-DAYS:] / scale, np.sqrt(variance[-DAYS:]) / scale
        law = call(method.law_ahead, fit, window) or FittedLaw(self.distribution, fit)
        var = mean[:, None] + sigma[:, None] * law.ppf(np.array(LEVELS))
        found = {"var": var, "sigma": sigma}
        if type(method).simulate is not Model.simulate:
            shocks = self.shocks.view()
            shocks.flags.writeable = False
            found["paths"] = call(method.simulate, fit, window, shocks) / scale
        return found


class DirectTrial(ForecastTrial):
    subject = DirectQuantile

    def estimate(self, method: DirectQuantile, call: Caller, data: Window) -> Any:
        state = None
        for window in self.windows(data):
            state = call(method.estimate, window, np.array(LEVELS), state)
        return state

    def run(self, method: DirectQuantile, call: Caller, scale: float = 1.0) -> Outputs:
        data = self.data(scale)
        state = self.estimate(method, call, data)
        tails = call(method.predict, state, cut(data, 1, -1), np.array(LEVELS), DAYS)
        return self.outputs(tails, DAYS, scale, call)


class ResidualTrial(ForecastTrial):
    subject = ResidualQuantile

    def law(self, method: ResidualQuantile, call: Caller, scale: float = 1.0) -> Law:
        law, fitted = None, FittedLaw(STUDENT, Fit(np.empty(0), FREEDOM.copy()))
        for first, window in enumerate(self.windows(self.data(scale))):
            variance = (scale * self.truth[1][self.lookback + first :][: WINDOW + 1]) ** 2
            law = call(method.law, Residuals(fitted, window, (0 * variance, variance)), law)
        expect(isinstance(law, Law), f"law must give a Law, not {type(law).__name__}")
        assert law is not None
        return law

    @cached_property
    def laws(self) -> list[Law]:
        return [self.law(self.method, directly)]

    def run(self, method: ResidualQuantile, call: Caller, scale: float = 1.0) -> Outputs:
        law = self.law(method, call, scale)
        returns, sigma = (values[-DAYS:] for values in self.truth)
        var, es = (np.outer(sigma, call(f, np.array(LEVELS))) for f in (law.ppf, law.tail_mean))
        pit = call(law.cdf, returns / sigma)
        return self.outputs(Tails(var, es, sigma, lambda outcomes: pit), DAYS, 1.0, directly)


class CombinedTrial(ForecastTrial):
    subject = CombinedQuantile

    def members(self, scale: float = 1.0) -> list[Tails]:
        """Each is the truth, with errors of its own."""
        levels = self.method.member_levels(np.array(LEVELS))
        var, es = STUDENT.ppf(levels, FREEDOM), STUDENT.tail_mean(levels, FREEDOM)
        rng, true = np.random.default_rng(3), scale * self.truth[1]
        sigmas = [true * rng.lognormal(0, 0.1, len(true)) for _ in self.method.members()]

        def member(sigma: Array) -> Tails:
            def cdf(outcomes: Array) -> Array:
                return STUDENT.cdf(outcomes / sigma, FREEDOM)

            return Tails(np.outer(sigma, var), np.outer(sigma, es), sigma, cdf)

        return [member(sigma) for sigma in sigmas]

    def run(self, method: CombinedQuantile, call: Caller, scale: float = 1.0) -> Outputs:
        returns = scale * self.truth[0]
        tails = call(method.combine, self.members(scale), returns[:-1], np.array(LEVELS), 1)
        return self.outputs(tails, len(returns), scale, call)

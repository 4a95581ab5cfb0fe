"""Checks of volatility models."""

import numpy as np

from .._spec.model import LikelihoodModel, Model, has_daily_law
from ._data import WINDOW, changed_from
from ._forecast_trials import ModelTrial
from ._laws import mean_and_variance
from ._trial import APPROXIMATION, ROUNDING, Rules, expect, expect_close, expect_shape, overrides

rules = Rules()


@rules.on(ModelTrial)
def consistent_fit(trial: ModelTrial) -> None:
    model, (fit, window) = trial.method, trial.fitted
    mean, variance = model.filter(fit, window)
    for saved, filtered in zip(fit.moments or (), (mean, variance), strict=False):
        expect_close(saved, filtered, ROUNDING, "Fit.moments is not what filter gives")
    if not np.isnan(fit.loglik) and not has_daily_law(model):
        sigma = np.sqrt(variance[:-1])
        terms = trial.distribution.logpdf((window.targets - mean[:-1]) / sigma, fit.shape) - np.log(
            sigma
        )
        expect_close(fit.loglik, terms.sum(), 1e-5, "Fit.loglik is not that of the target days")
    expect(np.isfinite([*model.describe(fit).values()]), "describe must give finite numbers")
    if (scores := model.scores(fit, window, trial.distribution)) is not None:
        expect_shape(scores, (len(fit.params) + len(fit.shape), WINDOW), "scores")


@rules.on(ModelTrial, when=overrides(LikelihoodModel, "derivatives"))
def derivatives(trial: ModelTrial) -> None:
    model, (fit, window) = trial.method, trial.fitted
    parameters, estimates = [*model.parameters(window)], fit.params
    if model.uses_shape:
        parameters += trial.distribution.parameters()
        estimates = np.concatenate([fit.params, fit.shape])
    # Between the start and the estimate, where a parameter is seldom zero or at a bound.
    point = (estimates + [parameter.start for parameter in parameters]) / 2
    found = model.derivatives(point, window, fit.state)
    wanted = LikelihoodModel.derivatives(model, point, window, fit.state)
    for i, moment in enumerate(("mean", "variance")):
        expect_close(found[i], wanted[i], ROUNDING, f"the {moment} is not that of recursion")
        slopes = np.zeros_like(wanted[i + 2])
        slopes[: len(found[i + 2])] = found[i + 2]
        for parameter, own, numerical in zip(parameters, slopes, wanted[i + 2], strict=True):
            message = f"the slope of the {moment} in {parameter.name} is wrong"
            expect_close(own, numerical, APPROXIMATION, message)


@rules.on(ModelTrial, when=overrides(Model, "simulate"))
def simulation(trial: ModelTrial) -> None:
    model, (fit, window), shocks = trial.method, trial.fitted, changed_from(trial.shocks, 0, 1.0)
    paths = model.simulate(fit, window, shocks)
    expect_shape(paths, shocks.shape, "paths")
    mean, variance = model.filter(fit, window)
    first_day = mean[-1] + np.sqrt(variance[-1]) * shocks[0]
    if not has_daily_law(model):
        expect_close(paths[0], first_day, ROUNDING, "a path's first day is not mean + sigma z")
    other = model.simulate(fit, window, changed_from(shocks, 3, -2.0))
    expect_close(other[:3], paths[:3], ROUNDING, "later shocks changed a path")


@rules.on(ModelTrial, when=has_daily_law)
def daily_law(trial: ModelTrial) -> None:
    law = trial.method.law_ahead(*trial.fitted)
    expect_close(mean_and_variance(law), (0.0, 1.0), 2 * APPROXIMATION, "law_ahead is not standard")

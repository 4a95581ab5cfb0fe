"""Checks of what forecasts: models and quantile estimators."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from .._config.candidates import build_candidate
from .._rolling.candidate import Candidate
from .._rolling.history import first_origin
from .._spec.base import Window
from .._spec.data import Asset, Dataset, head
from .._spec.model import Model
from .._spec.panel import PanelModel
from .._spec.quantile import Tails
from .._spec.services import service
from ._data import (
    DAYS,
    FREEDOM,
    LEVELS,
    STUDENT,
    WINDOW,
    MovingVariance,
    OwnLaw,
    changed_from,
    cut,
    dates,
    history,
    market,
)
from ._forecast_trials import CombinedTrial, DirectTrial, ForecastTrial, ModelTrial, ResidualTrial
from ._law_trials import DistributionTrial
from ._trial import ROUNDING, Outputs, Rules, Trial, directly, expect, expect_same, overrides

rules = Rules()
_ESTIMATORS = (ResidualTrial, DirectTrial, CombinedTrial)
_LATER_DATA = "later data"


@rules.on(ModelTrial, name="no_look_ahead")
def model_sees_only_the_past(trial: ModelTrial) -> None:
    fit, window = trial.fitted[0], cut(trial.data(), 1, -1)

    def until(day: int, data: Window) -> Outputs:
        mean, variance = trial.method.filter(fit, data)
        return {"the mean": mean[: day + 1], "the variance": variance[: day + 1]}

    # An early day too: a start value taken from the whole window has faded by the late ones.
    for day in (20, WINDOW, WINDOW + DAYS // 2):
        for other in _other_futures(window, window.lookback + day):
            expect_same(until(day, other), until(day, window), ROUNDING, _LATER_DATA)


@rules.on(ModelTrial, when=overrides(Model, "derived_columns"))
def no_look_ahead_in_derived_columns(trial: ModelTrial) -> None:
    whole = trial.method.derived_columns(asset := trial.asset())
    for rows in (trial.lookback + 20, WINDOW, WINDOW + 1):
        wanted = {name: values[:rows] for name, values in whole.items()}
        found = dict(trial.method.derived_columns(head(asset, rows)))
        expect_same(found, wanted, ROUNDING, _LATER_DATA)


@rules.on(DirectTrial, name="no_look_ahead")
def direct_sees_only_the_past(trial: DirectTrial) -> None:
    data = trial.data()
    state, window = trial.estimate(trial.method, directly, data), cut(data, 1, -1)
    fitted_rows, outcomes = trial.origin - 1, data.returns[-DAYS:]

    def until(day: int, data: Window) -> Outputs:
        days = len(data.returns) - fitted_rows + 1
        tails = trial.method.predict(state, data, np.array(LEVELS), days)
        pit = {"pit": tails.cdf(outcomes[:days])[: day + 1]} if tails.cdf else {}
        return _first_rows(tails, day + 1) | pit

    for day in (0, 1, DAYS // 2):
        for other in _other_futures(window, fitted_rows + day):
            expect_same(until(day, other), until(day, window), ROUNDING, _LATER_DATA)


@rules.on(CombinedTrial, name="no_look_ahead")
def combination_sees_only_the_past(trial: CombinedTrial) -> None:
    def until(rows: int, horizon: int, shift: float, factor: float) -> Outputs:
        outcomes, members = trial.truth[0][:-horizon].copy(), trial.members()
        outcomes[max(rows - horizon, 0) :] += shift
        for member in members:
            for values in (member.var, member.es, member.sigma):
                assert values is not None
                values[rows:] *= factor
        return _first_rows(trial.method.combine(members, outcomes, np.array(LEVELS), horizon), rows)

    for rows, horizon in ((1, 1), (WINDOW, 1), (WINDOW, 5)):
        wanted = until(rows, horizon, 0.0, 1.0)
        for shift in (-50.0, 50.0):
            cause = f"{_LATER_DATA}, at a horizon of {horizon},"
            expect_same(until(rows, horizon, shift, 3.0), wanted, ROUNDING, cause)


def _other_futures(window: Window, row: int) -> Iterator[Window]:
    """Windows that agree with this one before `row`."""
    columns = {name: changed_from(values, row, 9.0) for name, values in window.columns.items()}
    for factor in (-30.0, 30.0):
        yield replace(window, returns=changed_from(window.returns, row, factor), columns=columns)
    yield cut(window, 0, row)


def _first_rows(tails: Tails, rows: int) -> Outputs:
    parts = {"var": tails.var, "es": tails.es, "sigma": tails.sigma}
    return {name: values[:rows] for name, values in parts.items() if values is not None}


@rules.on(*_ESTIMATORS)
def ordered_quantiles(trial: ForecastTrial) -> None:
    expect(np.diff(trial.baseline["var"]) >= 0, f"VaR must rise with the level, over {LEVELS}")


@rules.on(*_ESTIMATORS, when=lambda method: "es" in method.gives)
def es_beyond_var(trial: ForecastTrial) -> None:
    found = trial.baseline
    expect("es" in found and found["es"] <= found["var"], "ES must lie at or below VaR")


@rules.on(*_ESTIMATORS)
def gives(trial: ForecastTrial) -> None:
    found = trial.baseline
    for part in trial.method.gives:
        expect(part in found, f"`gives` names {part}, but the forecasts lack it")
    if "pit" in found:
        expect(np.abs(found["pit"] - 0.5) <= 0.5, "a PIT must lie from 0 to 1")


@rules.on(ForecastTrial)
def plausible(trial: ForecastTrial) -> None:
    true = trial.truth[1][-DAYS:] * STUDENT.ppf(np.array(LEVELS), FREEDOM)[1]
    ratio = float(np.median(trial.baseline["var"][:, 1] / true))
    expect(
        0.5 < ratio < 2,
        f"VaR at {LEVELS[1]} is {ratio:.3g} times the true one, a negative percent return",
    )


@rules.on(ForecastTrial, DistributionTrial)
def rolling(trial: Trial) -> None:
    # Imported here, as it loads pandas.
    from .._rolling.driver import roll
    from .._rolling.forecasts import OK, Failure, Request

    for horizon in (1, 5):
        candidate = _candidate(trial, horizon)
        asset = _asset(candidate)
        start = first_origin(asset, candidate)
        request = Request(start, start + 4, LEVELS, horizon, paths=500)
        (found,) = roll(head(asset, request.stop + horizon), [candidate], request)
        if isinstance(found, Failure):
            raise AssertionError(f"it failed at a horizon of {horizon}: {found.cause}")
        for status in found.status:
            expect(status == OK, f"on ordinary data, the driver noted: {status}")


@rules.on(ModelTrial, DistributionTrial)
def fit(trial: Trial) -> None:
    import core

    if isinstance(trial, ModelTrial):
        found = trial.method.estimate(trial.data(), trial.distribution, None)
        names = [trial.method.describe(found).keys() for _ in range(2)]
        expect(names[0] == names[1], "describe changes its names")
    candidate = _candidate(trial, 1)
    data = Dataset(_assets(candidate, first_origin(_asset(candidate), candidate) + WINDOW))
    with warnings.catch_warnings(action="ignore"):
        chosen: dict[str, Any] = {"model": candidate.model, "distribution": candidate.distribution}
        fitted = core.fit(data, debug=True, **chosen).fit or {}
    own = fitted.get("made", fitted)
    expect(np.isfinite([own["loglik"], own["aic"]]), "the likelihood is not finite")


def _candidate(trial: Trial, horizon: int) -> Candidate:
    distribution = trial.distribution if isinstance(trial, ModelTrial) else STUDENT
    settings = {"model": MovingVariance(), "distribution": distribution, "quantile": OwnLaw()}
    settings |= {trial.method.kind: trial.method}
    return build_candidate({**settings, "window": WINDOW, "refit": 3}, horizon)


def _assets(candidate: Candidate, rows: int = 5 * WINDOW) -> list[Asset]:
    """Make an asset with the columns that the candidate needs, and a panel if it needs that."""
    days = 5 * WINDOW
    data = history(days, candidate.columns, 0, scale=0.01)
    assets = [Asset("made", dates(days), data.returns, data.columns)]
    for seed in range(1, 8) if isinstance(candidate.model, PanelModel) else ():
        assets.append(replace(assets[0], name=str(seed), returns=market(days, seed)[0] / 100))
    return [head(asset, rows) for asset in assets]


def _asset(candidate: Candidate) -> Asset:
    assets, model = _assets(candidate), candidate.model
    return service("driver").learn(model, assets).assets[0] if len(assets) > 1 else assets[0]

"""`fit`: the parameters of a model estimated once, with robust standard errors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._config.defaults import defaults
from .._config.grid import blocks_of, expand
from .._config.settings import Settings
from .._errors import FitError, InputError
from .._results.result import Result
from .._rolling.candidate import SHORTEST_EXPANDING, Candidate
from .._rolling.forecasts import NUMERICAL_FAILURES
from .._rolling.history import History
from .._rolling.stale import STALE, StaleDays
from .._runtime.store import Store
from .._spec.base import Array, Fit, Window
from .._spec.data import Asset, head
from .._spec.distribution import Distribution
from .._spec.engine import estimation_variance
from .._spec.model import LikelihoodModel, Model, has_daily_law
from .job import Job
from .periods import periods
from .tables import labelled, settings_table

# Standard errors are costly, so a long ranking gives estimates for its best only.
MOST_ESTIMATES_COMPARED = 20


@dataclass(frozen=True)
class Estimation:
    candidate: Candidate
    model: Model
    distribution: Distribution
    window: Window
    fit: Fit
    scale: float

    @property
    def label(self) -> str:
        return self.candidate.label.replace(f" / {self.candidate.quantile.name}, expanding", "")

    def criteria(self) -> dict[str, Any]:
        nobs, loglik = len(self.window.targets), self.fit.loglik
        size = len(self.fit.params) + len(self.distribution.parameters())
        aic, bic = 2 * size - 2 * loglik, size * np.log(nobs) - 2 * loglik
        return {"nobs": nobs, "loglik": float(loglik), "aic": float(aic), "bic": float(bic)}

    def named(self, fit: Fit) -> dict[str, float]:
        return self.model.describe(fit) | self.distribution.describe(fit.shape)

    def residuals(self) -> dict[str, Array]:
        mean, variance = self.model.filter(self.fit, self.window)
        mean, sigma = mean[:-1], np.sqrt(variance[:-1])
        z = (self.window.targets - mean) / sigma
        return {"mean": mean / self.scale, "sigma": sigma / self.scale, "z": z}

    def std_errors(self) -> dict[str, float]:
        errors = dict.fromkeys(self.named(self.fit), np.nan)
        steps: list[Any] = [(self.named, self.window, self.model)]
        if not self.distribution.joint:
            z = Window(self.residuals()["z"])
            steps.append((lambda fit: self.distribution.describe(fit.shape), z, None))
        for named, window, model in steps:
            variances = estimation_variance(
                lambda fit: np.array(list(named(fit).values())),  # noqa: B023
                self.fit,
                window,
                model,
                self.distribution,
            )
            if variances is not None:
                found = np.sqrt(np.where(variances > 0, variances, np.nan))
                errors |= zip(named(self.fit), found.tolist(), strict=True)
        return errors

    def on_the_edge(self) -> bool:
        limits = list(zip(self.distribution.parameters(), self.fit.shape, strict=False))
        if isinstance(self.model, LikelihoodModel):
            limits += zip(self.model.parameters(self.window), self.fit.params, strict=True)
            x = np.concatenate((self.fit.params, self.fit.shape))
            for weights, bound in self.model.constraints():
                if np.dot(weights, x[: len(weights)]) > bound - 1e-7:
                    return True
        return any(not p.lower < value < p.upper for p, value in limits)


def fit(settings: Settings, store: Store | None) -> Result:
    blocks = [
        {key: value for key, value in block.items() if key.startswith(("model", "distribution"))}
        | {"quantile": defaults()["quantile"], "window": None}
        for block in blocks_of(settings)
    ]
    listed, _ = expand(blocks, horizon=1)
    tune = settings.criterion is not None and len(listed) == 1
    candidates = expand(blocks, horizon=1, tune=True)[0] if tune else listed
    job = Job("fit", settings, candidates)
    if settings.fit_on == "training":
        job.note("The model is fitted to the days before the test period.")
    if len(candidates) == 1:
        only = {"model": candidates[0].model, "distribution": candidates[0].distribution}
        job.result.config = settings.composed("fit", only)
    documents = dict(job.each_asset(lambda asset: (asset.name, _fit_asset(job, asset, candidates))))
    result = job.finish()
    result.fit = documents if job.is_book else next(iter(documents.values()))
    return result


def _fit_asset(job: Job, asset: Asset, candidates: Sequence[Candidate]) -> dict[str, Any]:
    if job.settings.fit_on == "training":
        _, test = periods(asset, job.settings, validate=False)
        asset = head(asset, test.start)
    asset, candidates = job.prepare(asset, candidates, len(asset.returns))
    able = [candidate for candidate in candidates if not candidate.obstacle(asset)]
    if not able:
        raise InputError(f"{candidates[0].obstacle(asset)}.")
    for reason in filter(None, (candidate.obstacle(asset) for candidate in candidates)):
        job.note(f"Some were left out: {reason}.")
    job.note_caveats(asset, able)
    # Likelihoods compare only on the same target days.
    first = max(c.first_complete_row(asset) + c.lookback for c in able)
    if len(asset.returns) - first < SHORTEST_EXPANDING:
        raise InputError(
            f"Too little data: fit needs {first + SHORTEST_EXPANDING:,} returns, and there are "
            f"{len(asset.returns):,}. Use a longer history."
        )
    estimations, failures = [], []
    for candidate in able:
        try:
            estimations.append(estimate_once(asset, candidate, first))
        except NUMERICAL_FAILURES as error:
            failures.append(f"{candidate.label} could not be fitted: {error}")
    if not estimations:
        raise FitError(failures[0])
    job.result.failures += [job.about(asset, failure) for failure in failures]
    countable = [e for e in estimations if e.distribution.parameters() or not e.fit.shape.size]
    if 0 < len(countable) < len(estimations):
        job.note("A law with no parameters to count has no fair AIC or BIC, and was left out.")
        estimations = countable
    criterion = job.settings.criterion or "bic"
    estimations.sort(key=lambda estimation: estimation.criteria()[criterion])

    best = estimations[0]
    params, errors = best.named(best.fit), best.std_errors()
    days = {"date": asset.dates[first:], "return": asset.returns[first:]}
    tables = {
        "estimates": _estimates(params, errors, job.settings.confidence),
        "residuals": pd.DataFrame(days | best.residuals()),
    }
    if len(estimations) > 1:
        tables["orders"] = _orders(estimations)
    if len(estimations) > 1 and job.detailed:
        by_label = {best.label: tables["estimates"]} | {
            e.label: _estimates(e.named(e.fit), e.std_errors(), job.settings.confidence)
            for e in estimations[1:MOST_ESTIMATES_COMPARED]
        }
        tables["order_estimates"] = labelled(by_label, "candidate")
    if not best.fit.converged:
        job.result.warnings.append(job.about(asset, "The fit did not converge."))
    if best.distribution.parameters() and StaleDays(asset.returns).abound(
        first, len(asset.returns)
    ):
        collapse = f"The fit may have collapsed, as {STALE}. Use distribution=normal."
        job.result.warnings.append(job.about(asset, collapse))
    if best.on_the_edge():
        edge = "An estimate lies on the edge of its range, where standard errors are only a guide."
        job.result.warnings.append(job.about(asset, edge))
    if lacking := [name for name, error in errors.items() if np.isnan(error)]:
        job.note(f"No standard error for {', '.join(lacking)}: fixed, or the method gives none.")
    job.add(asset, best.candidate, tables, criterion=criterion)
    job.facts[asset.name]["candidate"] = best.label
    return best.criteria() | {"params": params, "std_errors": errors}


def estimate_once(asset: Asset, candidate: Candidate, first: int) -> Estimation:
    model, distribution = candidate.model, candidate.distribution
    assert model is not None and distribution is not None
    window = History.of(asset, candidate).window(first - model.lookback, len(asset.returns))
    with np.errstate(all="ignore"):
        found = model.estimate(window, distribution, None)
    estimation = Estimation(candidate, model, distribution, window, found, asset.units.scale)
    if has_daily_law(model):
        return estimation
    # Whatever the model maximised, the likelihood that compares across models is the returns'.
    residuals = estimation.residuals()
    sigma = estimation.scale * residuals["sigma"]
    density = distribution.logpdf(residuals["z"], found.shape) - np.log(sigma)
    return replace(estimation, fit=replace(found, loglik=float(density.sum())))


def _estimates(params: dict[str, float], errors: dict[str, float], confidence: float) -> Any:
    estimate, error = np.array(list(params.values())), np.array(list(errors.values()))
    margin = special.ndtri((1 + confidence) / 2) * error
    return pd.DataFrame(
        {
            "parameter": list(params),
            "estimate": estimate,
            "std_error": error,
            "t": estimate / error,
            "p_value": 2 * special.ndtr(-np.abs(estimate / error)),
            "lower": estimate - margin,
            "upper": estimate + margin,
        }
    )


def _orders(estimations: Sequence[Estimation]) -> pd.DataFrame:
    table = settings_table(estimation.candidate for estimation in estimations)
    table = table.loc[:, table.columns.str.match("candidate|model|distribution")]
    table = table.assign(candidate=[estimation.label for estimation in estimations])
    table.insert(0, "rank", range(1, len(table) + 1))
    return table.join(pd.DataFrame([estimation.criteria() for estimation in estimations]))

"""`fit`: the parameters of a model estimated once, with robust standard errors."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from core import Result
from core.plugin import Asset, Candidate, FitError, Job, is_stale

from .estimation import Estimation, estimate_once

# Standard errors are costly, so a long ranking gives estimates for its best only.
MOST_ESTIMATES_COMPARED = 20


def fit(settings: dict[str, Any]) -> Result:
    job = Job("fit", settings)
    candidates = job.candidates(window=None)
    if job["criterion"] is not None and len(candidates) == 1:
        candidates = job.candidates(tune=True, window=None)
    assets = job.read(candidates).assets
    for scale in sorted({a.units.scale for a in assets if not a.units.is_return} - {1.0}):
        job.messages.note(f"Parameters and likelihoods are of the series times {scale:g}.")
    if job["fit_on"] == "training":
        job.messages.note("The model is fitted to the days before the test period.")
    elif job["split.test"] != Job("fit", {})["split.test"]:
        job.messages.note("split.test had no effect on fit. Add fit_on=training.")
    documents = dict(job.each_asset(lambda asset: (asset.name, _fit_asset(job, asset, candidates))))
    result = job.finish()
    result.fit = documents if job.messages.several else next(iter(documents.values()))
    return result


def _fit_asset(job: Job, asset: Asset, candidates: Sequence[Candidate]) -> dict[str, Any]:
    asset, windows = job.estimation_windows(asset, candidates, job["fit_on"] == "training")
    say, criterion = job.messages, job["criterion"] or "bic"
    estimations, failures = [], []
    for candidate, window in windows.items():
        try:
            estimations.append(estimate_once(candidate, window, asset.units.scale))
        except (FitError, ArithmeticError, np.linalg.LinAlgError) as error:
            failures.append(f"{candidate.label} could not be fitted: {error}")
    if not estimations:
        raise FitError(failures[0])
    for failure in failures:
        say.fail(failure, asset)
    countable = [e for e in estimations if e.distribution.parameters() or not e.fit.shape.size]
    if 0 < len(countable) < len(estimations):
        say.note(
            "A distribution with no parameters to count has no fair AIC or BIC, and was left out."
        )
        estimations = countable
    estimations.sort(key=lambda estimation: estimation.criteria()[criterion])

    best, first = estimations[0], -len(estimations[0].window.targets)
    params, errors = best.named(best.fit), best.std_errors()
    days = {"date": asset.dates[first:], "return": asset.returns[first:]}
    tables = {
        "estimates": _estimates(params, errors, job["confidence"]),
        "residuals": pd.DataFrame(days | best.residuals()),
    }
    if len(estimations) > 1:
        tables["orders"] = _orders(estimations)
    if len(estimations) > 1 and job.detailed:
        by_label = {best.label: tables["estimates"]} | {
            e.label: _estimates(e.named(e.fit), e.std_errors(), job["confidence"])
            for e in estimations[1:MOST_ESTIMATES_COMPARED]
        }
        joined = pd.concat(by_label, names=["candidate", None])
        tables["order_estimates"] = joined.reset_index("candidate").reset_index(drop=True)
    if not best.fit.converged:
        say.warn("The fit did not converge.", asset)
    if best.distribution.parameters() and is_stale(best.window.targets):
        cause = "so many of the returns are zero or repeated"
        say.warn(f"The fit may have collapsed, as {cause}. Use distribution=normal.", asset)
    if best.on_the_edge():
        edge = "An estimate lies on the edge of its range, where standard errors are only a guide."
        say.warn(edge, asset)
    if lacking := [name for name, error in errors.items() if np.isnan(error)]:
        say.note(f"No standard error for {', '.join(lacking)}: fixed, or the method gives none.")
    facts = job.describe(asset, best.candidate) | {"criterion": criterion, "candidate": best.label}
    job.add(asset.name, tables, facts)
    return best.criteria() | {"params": params, "std_errors": errors}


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
    table = Job.tabulate([estimation.candidate for estimation in estimations])
    table = table.loc[:, table.columns.str.match("candidate|model|distribution")]
    table = table.assign(candidate=[estimation.label for estimation in estimations])
    table.insert(0, "rank", range(1, len(table) + 1))
    return table.join(pd.DataFrame([estimation.criteria() for estimation in estimations]))

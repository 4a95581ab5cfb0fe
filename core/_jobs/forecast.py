"""`forecast`: VaR and ES for the days after the data ends."""

from collections.abc import Mapping
from typing import Any

from .._config.defaults import when_unset
from .._results.result import Result
from .._rolling.forecasts import Failure
from .._runtime.tasks import Task, tasks_for
from .._spec.data import Asset
from . import remarks
from .forecasting import ForecastingJob
from .requirements import missing_requirement


def forecast(settings: Mapping[str, Any]) -> Result:
    names_a_method = settings.keys() & {"model", "distribution", "quantile"} or settings.get("grid")
    job = ForecastingJob(
        "forecast", settings if names_a_method else {**settings, **when_unset("forecast")}
    )
    chosen = job.read_for_one()

    def plan(asset: Asset) -> Task:
        asset, prepared = job._prepare(asset, [chosen], len(asset.returns))
        [suited] = job.within_history(
            asset,
            prepared,
            lambda c: missing_requirement(asset, c, len(asset.returns), "the forecast"),
        )
        remarks.on_columns(job.messages, asset, [suited])
        return tasks_for(asset, [suited], job.next_request(asset))[0]

    title = "Forecast" if job.messages.several else None
    for task, candidate, attempt in job.executor.run(list(job.each_asset(plan)), title):
        if isinstance(attempt, Failure):
            job.fail(task.asset, candidate.label, attempt)
            continue
        tables = job.next_tables(task.asset, candidate, attempt)
        job.add(task.asset.name, tables, job.describe(task.asset, candidate))
    return job.finish()

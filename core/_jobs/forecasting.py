"""The part of a job that makes forecasts, which `run`, `sweep` and `forecast` share."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._config.candidates import rebuilt
from .._config.grid import single
from .._errors import FitError, InputError
from .._results.result import Result
from .._rolling.candidate import Candidate
from .._rolling.forecasts import Failure, Forecasts, Request
from .._runtime.execution import Executor
from .._spec.data import Asset, constituents
from .._spec.options import plain
from .._spec.services import service
from . import remarks
from .job import Job
from .requirements import Requirement
from .tables import next_table


class ForecastingJob(Job):
    def __init__(self, command: str, settings: Mapping[str, Any]) -> None:
        super().__init__(command, settings)
        self.settings, self.executor = self._settings, Executor(self._settings)
        self._expanded: list[dict[str, Any]] = []

    def read_for_one(self) -> Candidate:
        """Read the data for the one candidate that the settings choose, and give that."""
        candidate = single(self.settings)
        self._record(candidate)
        self.read([candidate])
        self.check([candidate])
        return candidate

    def check(self, candidates: Sequence[Candidate]) -> None:
        remarks.on_candidates(self.messages, self.settings, candidates)
        if self["position"] is not None and next(iter(self._assets.values())).measure == "money":
            raise InputError("The data is in money already. Leave out position.")

    def within_history(
        self,
        asset: Asset,
        candidates: Sequence[Candidate],
        lacks: Callable[[Candidate], Requirement | None],
    ) -> dict[Candidate, Requirement | None]:
        """Give what each candidate lacks. If no default window fits the history, they expand.

        Raises:
            InputError: If no candidate can forecast the asset.
        """
        missing = {c: lacks(c) for c in candidates}
        is_chosen = "window" in self.settings.given or self["grid"] or asset.name in self._assigned
        too_short = any(r and np.isfinite(r.history) for r in missing.values())
        if too_short and all(missing.values()) and not is_chosen:
            expanding = {e.key: e for e in (rebuilt(c, window=None) for c in candidates)}
            missing = {c: lacks(c) for c in expanding.values()}
            self.messages.note(
                "Where the history is too short for the default window, an expanding one is used."
            )
            self._expanded.append({"asset": asset.name, **plain(next(iter(missing)).settings())})
        if all(missing.values()):
            raise InputError(min(filter(None, missing.values()), key=lambda r: r.history).message)
        return missing

    def finish(self) -> Result:
        # The config of one method names its window, and must repeat the job that was done.
        if self._expanded and self.result.command != "sweep":
            own = {"by_asset": [*(self["by_asset"] or ()), *self._expanded]}
            is_all = len(self._expanded) == len(self._assets)
            self.result.config |= {"window": None} if is_all else own
        return super().finish()

    def request(self, origins: range, parameters: bool = False, errors: bool = False) -> Request:
        settings = self["levels"], self["horizon"], self["paths"], self["seed"]
        return Request(origins.start, origins.stop, *settings, parameters, errors)

    def next_request(self, asset: Asset) -> Request:
        return self.request(range(len(asset.returns), len(asset.returns) + 1), errors=True)

    def fail(self, asset: Asset, what: str, failure: Failure) -> None:
        error = InputError if failure.bad_input else FitError
        self._fail(asset.name, error(f"{what}: {failure.cause}"))

    def next_tables(
        self, asset: Asset, candidate: Candidate, forecasts: Forecasts
    ) -> dict[str, pd.DataFrame]:
        remarks.on_forecasts(self.messages, asset, candidate, forecasts)
        if np.isnan(forecasts.var_error).any() and forecasts.var.any():
            self.messages.note(f"No interval for {candidate.family}: {forecasts.why_no_error}.")
        more = (
            service("driver").tables(self, asset, candidate, forecasts)
            if constituents(asset)
            else {}
        )
        return {"next": next_table(asset, forecasts, self.settings), **more}

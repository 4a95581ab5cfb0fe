"""The driver for portfolios and panels."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from core.plugin import Array, Asset, Dataset, Driver, PanelModel, hookimpl

from .dependence import Anchored

if TYPE_CHECKING:
    import pandas as pd

    from core.plugin import Candidate, Forecasts, Job, Request, Rolling


@dataclass(frozen=True)
class Books(Driver):
    """Forecasts a portfolio from its members, and walks a panel model through many assets."""

    name = "books"

    def learn(self, model: PanelModel, assets: Sequence[Asset]) -> Dataset:
        from .panel import with_signals

        return with_signals(model, assets)

    def missing_requirement(self, asset: Asset, candidate: Candidate) -> str | None:
        model, dependence, method = candidate.model, candidate.dependence, candidate.horizon_method
        if dependence and asset.book is None:
            return (
                f"dependence={dependence.name} joins the members of a portfolio, and "
                f"{asset.name} is one series. Make a portfolio with data.weights or data.holdings"
            )
        if candidate.components:
            return None
        if dependence and method == "aggregate":
            return "a dependence joins single days; use horizon_method=simulate or scale"
        if isinstance(dependence, Anchored) and (
            isinstance(model, PanelModel) or candidate.columns - set(asset.columns)
        ):
            return (
                f"dependence=anchored knows only the returns of today's positions, and "
                f"{candidate.family} needs more. Choose another model or another dependence"
            )
        if isinstance(model, PanelModel):
            series = asset.book.members[0] if dependence and asset.book else asset
            if repr(model) not in series.signals:
                return (
                    f"{candidate.family} learns from {model.fewest_assets} or more assets with "
                    f"{model.schedule[0]} days of history, as with data.assets=all"
                )
            if method == "aggregate":
                return f"{candidate.family} learns from single days; use horizon_method=scale"
        return None

    def roll(self, portfolio: Asset, rolling: Rolling) -> list[Forecasts]:
        from .uncertainty import allow_for_offsets

        found = self._forecast(portfolio, rolling)
        for forecasts in found if rolling.request.errors else ():
            allow_for_offsets(forecasts, portfolio, rolling)
        return found

    def _forecast(self, portfolio: Asset, rolling: Rolling) -> list[Forecasts]:
        from .anchored import from_positions
        from .exposure import from_own_returns
        from .portfolio import from_members

        if rolling.candidates[0].dependence is None:
            return from_own_returns(portfolio, rolling)
        anchored = [c for c in rolling.candidates if isinstance(c.dependence, Anchored)]
        joined = [c for c in rolling.candidates if c not in anchored]
        found: dict[Candidate, Forecasts] = {}
        for forecast, own in ((from_positions, anchored), (from_members, joined)):
            if own:
                found |= zip(
                    own, forecast(portfolio, replace(rolling, candidates=own)), strict=True
                )
        return [found[candidate] for candidate in rolling.candidates]

    def outcomes(self, portfolio: Asset, request: Request) -> Array:
        from .outcomes import outcomes

        return outcomes(portfolio, request)

    def tables(
        self, job: Job, portfolio: Asset, candidate: Candidate, forecasts: Forecasts
    ) -> Mapping[str, pd.DataFrame]:
        from .tables import book_tables

        return book_tables(job, portfolio, candidate, forecasts)


@hookimpl
def tailsweep_driver() -> type[Books]:
    return Books


@hookimpl
def tailsweep_dependence() -> type[Anchored]:
    return Anchored

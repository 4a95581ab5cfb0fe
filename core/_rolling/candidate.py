"""A candidate: one model, distribution, quantile estimator, window and refit interval."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from .._spec.base import Array, Method
from .._spec.data import Asset
from .._spec.dependence import Dependence
from .._spec.distribution import Distribution
from .._spec.gaussian import is_gaussian
from .._spec.model import Model, can_simulate, mismatch
from .._spec.options import plain, spelled
from .._spec.panel import PanelModel
from .._spec.quantile import CombinedQuantile, Quantile
from .._spec.services import missing_service

METHOD_KEYS = ("model", "distribution", "quantile", "dependence")
CANDIDATE_KEYS = (*METHOD_KEYS, "window", "refit", "horizon_method")
SHORTEST_WINDOW = 30
SHORTEST_EXPANDING = 100
_MISSING = {
    "rv": "realized variance (a column such as rv5, intraday bars, or daily highs and lows)",
    "bv": "bipower variation (a column such as bv, or intraday bars)",
}


@dataclass(frozen=True, eq=False)
class Candidate:
    """Parts that cannot affect its forecasts are None, so that duplicates have one `key`."""

    model: Model | None
    distribution: Distribution | None
    quantile: Quantile
    dependence: Dependence | None
    window: int | None
    refit: int | None
    horizon_method: str | None
    horizon: int
    members: tuple["Candidate", ...] = ()
    """Those whose forecasts a combined quantile builds on."""

    def settings(self) -> dict[str, Any]:
        values = {key: getattr(self, key) for key in CANDIDATE_KEYS}
        return {k: v for k, v in values.items() if v is not None or k in ("window", "refit")}

    @cached_property
    def key(self) -> str:
        return json.dumps(plain(self.settings()), sort_keys=True)

    @cached_property
    def fit_key(self) -> str:
        """Equal among candidates that can share every estimation of a model."""
        if self.model is None or (self.members and self.dependence):
            return self.key
        aggregated = self.horizon_method == "aggregate"
        # A model with no distribution is fitted with the normal law.
        is_quasi = is_gaussian(self.distribution) and self.dependence is None
        distribution = None if is_quasi else self.distribution
        parts: list[Any] = [self.model, distribution, self.window, self.refit, aggregated]
        if self.dependence is not None:
            parts.append("of the members")
        return json.dumps(plain(parts), sort_keys=True)

    @property
    def family(self) -> str:
        name = (self.model or self.quantile).name
        return f"{name} with {self.dependence.name}" if self.dependence else name

    @cached_property
    def label(self) -> str:
        words = [" / ".join(map(_label, self._own_methods()))]
        words.append("expanding" if self.window is None else f"window {self.window}")
        if self.refit != 1:
            words.append("fitted once" if self.refit is None else f"refit {self.refit}")
        return ", ".join([*words, *filter(None, [self.horizon_method])])

    def _own_methods(self) -> list[Method]:
        return [method for key in METHOD_KEYS if (method := getattr(self, key)) is not None]

    def methods(self) -> Iterator[Method]:
        yield from self._own_methods()
        for member in self.members:
            yield from member.methods()

    def simulates(self) -> bool:
        return self.horizon_method == "simulate" or any(m.simulates() for m in self.members)

    @cached_property
    def columns(self) -> set[str]:
        """The data columns that it needs."""
        return {column for method in self.methods() for column in method.needs}

    @cached_property
    def lookback(self) -> int:
        return int(getattr(self.model or self.quantile, "lookback", 0))

    def modelled(self, asset: Asset) -> Sequence[Asset]:
        """The series that its model is fitted to: a portfolio's members, or the asset itself."""
        return asset.book.members if self.dependence and asset.book else [asset]

    def inputs(self, asset: Asset) -> dict[str, Array]:
        """The asset's columns that it reads, with the signals of its panel model."""
        names = set(self.columns)
        if "rv" in names and "bv" in asset.columns:
            names.add("bv")
        columns = {name: asset.columns[name] for name in sorted(names)}
        if isinstance(self.model, PanelModel):
            columns |= asset.signals[repr(self.model)]
        return columns

    def first_complete_row(self, asset: Asset) -> int:
        gaps = (int(np.isnan(values).sum()) for values in self.inputs(asset).values())
        return max(gaps, default=0)

    def first_origin(self, asset: Asset, shortest: int | None = None) -> int:
        """The first row that it has the history to forecast, if `shortest` target days will do."""
        if isinstance(self.quantile, CombinedQuantile):
            shortest = shortest or self.quantile.shortest_window
            return max(member.first_origin(asset, shortest) for member in self.members)
        stride = self.horizon if self.horizon_method == "aggregate" else 1
        days = self.window or max(SHORTEST_EXPANDING, SHORTEST_WINDOW * stride)
        if shortest:
            days = min(days, max(shortest, SHORTEST_WINDOW * stride))
        if self.model and self.model.shortest_window:
            days = min(days, self.model.shortest_window * stride)
        complete = max(map(self.first_complete_row, self.modelled(asset)))
        return complete + (days // stride + self.lookback) * stride

    def obstacle(self, asset: Asset) -> str | None:
        """Why it cannot work on this data, whatever its length."""
        for method in self._own_methods():
            if method.needs_engine and (reason := missing_service("engine", method.name)):
                return reason
        if self.dependence and asset.book is None:
            return (
                f"dependence={self.dependence.name} joins the members of a portfolio, and "
                f"{asset.name} is one series. Make a portfolio with data.weights or data.holdings"
            )
        for series in [asset] if self.members else self.modelled(asset):
            for method in [self.quantile] if self.members else self._own_methods():
                for column in sorted(set(method.needs) - set(series.columns)):
                    what = _MISSING.get(column, f"a column '{column}'")
                    owner = "the data" if series is asset else f"the member {series.name}"
                    return f"{method.name} needs {what}, and {owner} has none"
        if self.members:
            return next(filter(None, (member.obstacle(asset) for member in self.members)), None)
        if self.dependence and self.horizon_method == "aggregate":
            return "a dependence joins single days; use horizon_method=simulate or scale"
        if self.model and self.distribution and (reason := mismatch(self.model, self.distribution)):
            return reason
        if isinstance(self.model, PanelModel):
            if repr(self.model) not in self.modelled(asset)[0].signals:
                return (
                    f"{self.family} learns from {self.model.fewest_assets} or more assets with "
                    f"{self.model.schedule[0]} days of history, as with data.assets=all"
                )
            if self.horizon_method == "aggregate":
                return f"{self.family} learns from single days; use horizon_method=scale"
        if self.horizon_method == "simulate" and not can_simulate(self.model):
            is_daily = self.dependence or isinstance(self.model, PanelModel)
            methods = "scale" if is_daily else "scale or aggregate"
            return f"{self.family} cannot simulate paths; use horizon_method={methods}"
        least = SHORTEST_WINDOW * self.horizon
        if self.horizon_method == "aggregate" and (self.window or least) < least:
            return f"aggregating over {self.horizon} days needs window={least} or more"
        return None


def changed_options(method: Method) -> list[str]:
    values = ((f, getattr(method, f.name)) for f in fields(method))
    return [f"{f.name}={spelled(plain(value))}" for f, value in values if value != f.default]


def _label(method: Method) -> str:
    options = ", ".join(changed_options(method))
    return f"{method.name}({options})" if options else method.name

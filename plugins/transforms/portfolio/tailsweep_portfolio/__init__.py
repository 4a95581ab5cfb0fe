"""Several assets become one portfolio."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from core.plugin import Array, Dataset, InputError, Pipeline, Transform, hookimpl, option

from .combining import rebalanced
from .history import late_starts, on_one_calendar
from .members import listed, read_members, read_stand_ins


@dataclass(frozen=True)
class Portfolio(Transform):
    """One portfolio from several assets."""

    name = "portfolio"
    order = 60

    weights: Mapping[str, float] | tuple[float, ...] | Literal["equal"] | None = option(
        None, "makes a portfolio: {A:0.6,B:0.4}, a list in the order of data.assets, or equal"
    )
    holdings: Mapping[str, Any] | str | Path | None = option(
        None, "makes a book in money: shares as {A:200,B:-100}, or a file of symbol, quantity, date"
    )
    unlisted: Literal["keep", "close"] | None = option(
        None, "what becomes of a position that a date of data.holdings omits; null keeps and warns"
    )
    proxies: Mapping[str, str] | None = option(
        None, "a stand-in for the days that a member of a portfolio lacks, as in {NEW:SPY}"
    )

    def __post_init__(self) -> None:
        if self.weights is not None and self.holdings is not None:
            raise InputError("data.weights and data.holdings both make a portfolio. Set only one.")

    def read(self, source: Pipeline, data: Any, extra_columns: Collection[str]) -> Dataset:
        stand_ins = read_stand_ins(source, data, self.proxies or {})
        if self.holdings is not None:
            from .book import read_book

            return read_book(source, data, extra_columns, self.holdings, self.unlisted, stand_ins)
        if self.weights is None:
            return source.read(data, extra_columns)
        names = list(self.weights) if isinstance(self.weights, Mapping) else None
        read = read_members(source, data, extra_columns, names, "data.weights")
        names = [member.name for member in read.assets]
        weights = self._weights(names)
        of_returns = read.assets[0].measure == "return"
        if not weights.any() or (of_returns and abs(weights.sum()) > 10):
            raise InputError(
                f"data.weights add up to {weights.sum():g}. Give shares of the portfolio's value, "
                "such as 0.6 and 0.4, not percentages or amounts. For shares, use data.holdings."
            )
        shared = on_one_calendar(read.assets, "data.weights", stand_ins)
        portfolio = rebalanced(shared.assets, weights, late_starts(read.assets))

        shares = listed([f"{w:.4g} {name}" for name, w in zip(names, weights, strict=True)], 5)
        rebalancing = ", rebalanced daily" if of_returns else ""
        note = f"A portfolio of {shares}{rebalancing}: {portfolio.summary()}."
        warnings = list(shared.warnings)
        if of_returns and not math.isclose(weights.sum(), 1, abs_tol=1e-3):
            total = round(weights.sum(), 10)
            cash = f"data.weights add up to {total:zg}; the rest is cash at no return."
            warnings.insert(0, cash)
        return Dataset([portfolio], [*read.notes, note, *shared.notes], [*warnings, *read.warnings])

    def _weights(self, names: Sequence[str]) -> Array:
        if isinstance(self.weights, Mapping):
            return np.array(list(self.weights.values()), dtype=float)
        if not isinstance(self.weights, tuple):
            return np.full(len(names), 1 / len(names))
        if len(self.weights) != len(names):
            given = "1 weight" if len(self.weights) == 1 else f"{len(self.weights)} weights"
            wanted = "1 asset" if len(names) == 1 else f"{len(names)} assets"
            raise InputError(
                f"data.weights has {given} for {wanted} ({listed(names)}). Give one for each, or "
                'name them: "data.weights={A:0.6,B:0.4}".'
            )
        return np.array(self.weights, dtype=float)


@hookimpl
def tailsweep_transform() -> type[Portfolio]:
    return Portfolio

"""Several assets become one portfolio."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from core.plugin import Array, Dataset, InputError, Pipeline, Transform, hookimpl, option, pasteable

from .combining import rebalanced
from .facts import BookFacts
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
    holdings_kind: Literal["positions", "trades"] | None = option(
        None, "whether the rows of data.holdings replace earlier ones or add up; null detects"
    )
    currency: str | None = option(None, "the currency of a book, such as EUR")
    fx: str | Path | None = option(None, "a file of exchange rates, with columns such as EURUSD")
    net_assets: float | None = option(
        None, "the value that a book's VaR is a share of; null adds up a book that lists its cash"
    )
    what_if: Mapping[str, float] | None = option(
        None, "trades to add to a book, as in {SPY:-8000}; gives VaR and ES before and after"
    )
    proxies: Mapping[str, str] | None = option(
        None, "a stand-in for the days that a member of a portfolio lacks, as in {NEW:SPY}"
    )

    def __post_init__(self) -> None:
        if self.weights is not None and self.holdings is not None:
            raise InputError("data.weights and data.holdings both make a portfolio. Set only one.")
        for key in ("holdings_kind", "currency", "fx", "net_assets", "what_if"):
            if self.holdings is None and getattr(self, key) is not None:
                raise InputError(f"data.{key} describes a book. Give its data.holdings too.")
        if self.net_assets is not None and not 0 < self.net_assets < math.inf:
            raise InputError(f"data.net_assets must be above zero, not {self.net_assets:g}.")
        if self.currency is not None and not re.fullmatch("[A-Za-z]{3}", self.currency):
            raise InputError(f"data.currency must be a code such as USD, not '{self.currency}'.")
        # A setting such as data.holdings.SPY turns the name of a file into this mapping.
        if isinstance(self.holdings, Mapping) and isinstance(self.holdings.get("name"), str | Path):
            trades = {key: value for key, value in self.holdings.items() if key != "name"}
            raise InputError(
                f"data.holdings is the file {Path(self.holdings['name']).name}, so one position "
                f"cannot be set in it. To add a trade, set {pasteable({'data.what_if': trades})}."
            )

    def read(self, source: Pipeline, data: Any, extra_columns: Collection[str]) -> Dataset:
        stand_ins = read_stand_ins(source, data, self.proxies or {})
        if self.holdings is not None:
            from .book import read_book

            return read_book(source, data, extra_columns, self, stand_ins)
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
        moves = np.array([member.returns.any() for member in read.assets])
        if not moves.any():
            raise InputError("The portfolio's return is constant. Check data.weights.")
        members = [read.assets[i] for i in np.flatnonzero(moves).tolist()]
        shared = on_one_calendar(members, "data.weights", stand_ins)
        portfolio = rebalanced(shared.assets, weights[moves], late_starts(members))

        shares = listed([f"{w:.4g} {name}" for name, w in zip(names, weights, strict=True)], 5)
        rebalancing = ", rebalanced daily" if of_returns else ""
        note = f"A portfolio of {shares}{rebalancing}: {portfolio.summary()}."
        if not moves.all():
            still = listed([names[i] for i in np.flatnonzero(~moves)], 5)
            note += f" The price of {still} never moves, so it counts as cash."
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


@hookimpl
def tailsweep_extension() -> type[BookFacts]:
    return BookFacts

"""The series of a portfolio, from those of its members."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from core.plugin import Array, Asset, Book, InputError, day

from .history import OF_ONE_MEMBER


def rebalanced(members: Sequence[Asset], weights: Array, shortened: str) -> Asset:
    """Fixed weights, restored every day. The members are on the same dates."""
    first = members[0]
    total = np.zeros(len(first.dates))
    for member, weight in zip(members, weights, strict=True):
        total += weight * member.units.profit(member.returns, 1.0)
    if first.measure == "return" and total.min() <= -1:
        raise InputError(
            f"The portfolio loses everything on {day(first.dates[total.argmin()])}. "
            "Lower the leverage in data.weights."
        )
    if not np.ptp(total) > 1e-14:
        raise InputError("The portfolio's return is constant. Check data.weights.")
    book = Book(members, np.tile(weights, (len(total) + 1, 1)))
    return _portfolio(book, np.log1p(total) if first.units.measure == "log" else total, shortened)


def held(members: Sequence[Asset], exposures: Array, shortened: str) -> Asset:
    """In money: each day's profit on what was held going into it."""
    moves = np.column_stack([member.units.profit(member.returns, 1.0) for member in members])
    profits = exposures[:-1] * moves
    total = profits.sum(axis=1)
    if not exposures[-1].any():
        raise InputError(
            f"Nothing is held after {day(members[0].dates[-1])}, so there is nothing to forecast. "
            "To backtest the earlier book, set data.end to a day on which it was held."
        )
    if not np.abs(total).max() > 1e-10 * np.abs(profits).max():
        raise InputError("The positions offset each other on every day. Check data.holdings.")
    portfolio = _portfolio(Book(members, exposures), total, shortened)
    unit = members[0].unit if members[0].measure == "money" else ""
    return replace(portfolio, measure="money", simple=False, unit=unit)


def _portfolio(book: Book, returns: Array, shortened: str) -> Asset:
    first = book.members[0]
    # The members' realized measures do not add up to the portfolio's. Regressors are common.
    regressors = [name for name in first.columns if name not in OF_ONE_MEMBER]
    caveats = {name: first.caveats[name] for name in regressors if name in first.caveats}
    return replace(
        first,
        name="portfolio",
        returns=returns,
        columns={name: first.columns[name] for name in regressors},
        caveats=caveats | ({"returns": shortened} if shortened else {}),
        prices=None,
        book=book,
    )

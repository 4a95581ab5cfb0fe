"""A book of holdings, measured in money."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import fields
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from core.plugin import Array, Asset, Dataset, InputError, Pipeline, resolve

from . import currencies, valuation
from .combining import held
from .currencies import Rate, book_currency
from .facts import BookAsset
from .history import late_starts, on_one_calendar
from .holdings import KEY, Holdings, quantity_of, read_holdings
from .members import listed
from .positions import Market, in_book_currency
from .reconciliation import Reconciliation
from .schedule import Schedule, without_dust
from .terms import Terms
from .valuation import Pricing

if TYPE_CHECKING:
    from . import Portfolio


def read_book(
    source: Pipeline,
    data: Any,
    extra_columns: Collection[str],
    options: Portfolio,
    stand_ins: Mapping[str, Asset],
) -> Dataset:
    spelling = {key: getattr(source, key, None) for key in ("decimal", "date_format", "encoding")}
    table = partial(resolve, "source", {"name": "table", **spelling})
    holdings = read_holdings(options, table)
    trades = _proposed_trades(options.what_if or {}, holdings)
    market = Market(source, data, table, options.fx)
    market.check_titles(holdings)
    market.mark_cash(holdings)
    _drop_closed_without_prices(holdings, market)
    schedule = Schedule.of(holdings, options.unlisted, trades)
    symbols, terms = schedule.symbols, [holdings.terms[s] for s in schedule.symbols]

    currency = book_currency(holdings, options.currency and options.currency.upper())
    key = f"{KEY} or data.what_if" if trades else KEY
    read = market.members(symbols, holdings.terms, extra_columns, key)
    rates = market.rates(holdings, symbols, currency)
    members = [in_book_currency(m, t, rates) for m, t in zip(read.assets, terms, strict=True)]
    # This refuses holdings whose dates are of another kind than the data's.
    schedule.rows_for(members[0].dates)
    pricings = _pricings(members, holdings, schedule, rates)

    # A unit is one of today's shares, or one point of a contract, so that its price values it.
    sizes = np.array([own.multiplier or 1.0 for own in terms])
    units = schedule.given * sizes
    for i, pricing in enumerate(pricings):
        units[:, i] *= pricing.shares_today(schedule.dates)
    checked = Reconciliation(holdings, schedule, members, pricings, rates)
    scales = checked.scales(units)
    before = schedule.in_effect(units * scales)
    changes = np.array([trades.get(symbol, 0.0) for symbol in symbols]) * sizes * scales[-1]
    after = without_dust(before + changes, before)

    still = np.array([not member.returns.any() for member in members])
    risky = np.flatnonzero(~still & after.any(axis=0)).tolist()
    if not risky:
        cause = "data.what_if closes every position" if trades else "The book holds only cash"
        raise InputError(f"{cause}, so there is no risk to forecast. A constant price is cash.")
    at_risk, idle = [members[i] for i in risky], sorted({*range(len(members))} - {*risky})
    unused = {symbols[i].casefold() for i in idle}
    stand_ins = {name: s for name, s in stand_ins.items() if name.casefold() not in unused}
    shared = on_one_calendar(
        at_risk, KEY, stand_ins, lambda dates: after[:, risky][schedule.rows_for(dates)]
    )
    dates, in_money = shared.assets[0].dates, members[0].measure == "return"
    rows, prices = schedule.rows_for(dates), np.ones((len(dates) + 1, len(members)))
    for i, member in zip(risky, shared.assets, strict=True) if in_money else ():
        prices[:, i] = pricings[i].prices(member)
    for i in idle:
        prices[-1, i] = pricings[i].prices(members[i])[-1]
    portfolio = held(shared.assets, (after[rows] * prices)[:, risky], late_starts(at_risk))
    schedule.remark_on(dates)

    worth = before[rows[-1]] * prices[-1]
    is_cash = still | [own.is_cash for own in terms]
    net_assets, on_cash = _net_assets(options.net_assets, worth, is_cash, terms, in_money)
    facts = {
        "name": holdings.name,
        "currency": currency,
        "net_assets": net_assets,
        "cash": float(worth[is_cash].sum()) if is_cash.any() else None,
        "what_if": trades if any(trades.values()) else None,
    }
    book = BookAsset(**{f.name: getattr(portfolio, f.name) for f in fields(Asset)}, facts=facts)
    notes = [*read.notes, _summary(book, in_money), *_on_trades(trades)]
    priced = [i for i in risky if not terms[i].is_cash] or risky
    since = None if schedule.dates is None else schedule.dates[0]
    notes += valuation.remarks([symbols[i] for i in priced], [pricings[i] for i in priced], since)
    notes += currencies.remarks(rates, currency or "", dates[-1:])
    if constant := [symbols[i] for i in np.flatnonzero(still).tolist() if not terms[i].is_cash]:
        notes.append(f"The price of {listed(constant, 5)} never moves, so it counts as cash.")
    notes += [*checked.notes, *on_cash, *holdings.notes, *schedule.notes, *shared.notes]
    warnings = [*checked.warnings, *holdings.warnings, *market.warnings, *shared.warnings]
    warnings += _oversold(holdings, symbols, before[rows[-1]])
    return Dataset([book], notes, [*warnings, *schedule.warnings, *read.warnings])


def _proposed_trades(given: Mapping[str, Any], holdings: Holdings) -> dict[str, float]:
    """Read `data.what_if`, and give any symbol that is new to the holdings its terms."""
    spellings = {symbol.casefold(): symbol for symbol in holdings.terms}
    trades: dict[str, float] = {}
    for name, change in given.items():
        symbol = name if name in holdings.terms else spellings.get(name.casefold(), name)
        trades[symbol] = trades.get(symbol, 0.0) + quantity_of(name, change, "data.what_if")
        holdings.terms.setdefault(symbol, Terms("data.what_if"))
    return trades


def _drop_closed_without_prices(holdings: Holdings, market: Market) -> None:
    """A long list of trades names much that was sold long ago, and that has no risk today."""
    totals: dict[str, float] = {}
    for row in holdings.rows if holdings.are_trades else ():
        totals[row.symbol] = totals.get(row.symbol, 0.0) + row.quantity
    closed = [s for s, total in totals.items() if abs(total) < 1e-9]
    if gone := [s for s in closed if not holdings.terms[s].is_cash and not market.has(s)]:
        holdings.rows = [row for row in holdings.rows if row.symbol not in gone]
        holdings.warnings.append(
            f"The data has no prices of {listed(gone, 5)}, of which nothing is left. The book's "
            "history leaves out those trades."
        )


def _pricings(
    members: Sequence[Asset], holdings: Holdings, schedule: Schedule, rates: Mapping[str, Rate]
) -> list[Pricing]:
    found = []
    for i, (symbol, member) in enumerate(zip(schedule.symbols, members, strict=True)):
        terms, last = holdings.terms[symbol], member.dates[-1:]
        rate = rates[terms.currency].on(last)[0] if terms.currency in rates else 1.0
        value, quantity = schedule.values[-1, i], schedule.given[-1, i]
        found.append(Pricing.of(member, terms, rate, value / quantity if quantity else math.nan))
    return found


def _net_assets(
    given: float | None, worth: Array, is_cash: Any, terms: Sequence[Terms], in_money: bool
) -> tuple[float | None, list[str]]:
    """Give the net assets, which a book shows only if it lists its cash, and a note on them."""
    if not is_cash.any():
        return given, []
    cash, total = f"Cash is {worth[is_cash].sum():,.0f}", float(worth.sum())
    if given is not None:
        return given, [f"{cash}."]
    # A contract's exposure is no part of what the book is worth.
    if not in_money or any(own.is_future or own.multiplier not in (None, 1) for own in terms):
        return None, [f"{cash}. A book with contracts needs data.net_assets to show its value."]
    if total <= 0:
        return None, [f"{cash}, and the book's net value is {total:,.0f}. Set data.net_assets."]
    return total, [f"{cash}, and with it the net assets are {total:,.0f}."]


def _summary(book: Asset, in_money: bool) -> str:
    assert book.book is not None
    today = book.book.exposures[-1]
    count = np.count_nonzero(today)
    text = f"A book of {count:,} position{'s' if count > 1 else ''}"
    if in_money:
        text += f", {today[today > 0].sum():,.0f} long and {abs(today[today < 0].sum()):,.0f} short"
    return f"{text}: {book.summary()}."


def _on_trades(trades: Mapping[str, float]) -> list[str]:
    changes = listed([f"{symbol} {change:+,.10g}" for symbol, change in trades.items()], 5)
    note = f"The book includes the trades of data.what_if ({changes}), as if held on every day."
    return [note] if any(trades.values()) else []


def _oversold(holdings: Holdings, symbols: Sequence[str], today: Array) -> list[str]:
    short = [symbols[i] for i in np.flatnonzero(today < 0).tolist()]
    warning = (
        f"The trades leave {listed(short, 5)} short. If that is not so, the file lacks earlier "
        "purchases: add a row for what was held when it begins."
    )
    return [warning] if holdings.are_trades and short else []

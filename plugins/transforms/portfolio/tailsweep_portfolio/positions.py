"""Find the series of each symbol in the holdings, in the book's currency."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from core.plugin import Asset, Dataset, InputError, Pipeline, Prices

from .currencies import Rate, converted, read_rates
from .headings import cash_currency
from .holdings import Holdings
from .members import asset_names, listed, read_members
from .terms import Terms

# Yahoo's endings for the exchanges outside the United States that are most often held.
_EXCHANGE = re.compile(r"\.(L|T|TO|HK|DE|PA|AS|MI|MC|SW|AX|NS|BO|SS|SZ|KS|ST|OL|CO|SA|JO|SI|TW)$")
_IN_EUROS = {"DE", "PA", "AS", "MI", "MC"}


@dataclass
class Market:
    """The price data, and the file of exchange rates if there is one."""

    source: Pipeline
    data: Any
    table: Callable[[], Any]
    """Gives the table source, with the options that hold for any file."""
    fx: str | Path | None
    warnings: list[str] = field(default_factory=list)

    @cached_property
    def names(self) -> list[str]:
        return asset_names(self.source, self.data)

    def has(self, symbol: str) -> bool:
        return symbol.casefold() in self._spellings

    @cached_property
    def _spellings(self) -> set[str]:
        tickers = [name.split()[0] for name in self.names if name.endswith(" Equity")]
        return {name.casefold() for name in (*self.names, *tickers)}

    def check_titles(self, holdings: Holdings) -> None:
        """A line that names an asset and nothing else is a position that lacks its quantity."""
        for title, where in holdings.titles.items():
            if title not in holdings.terms and not title.endswith(":") and self.has(title):
                raise InputError(
                    f"{where}: the quantity of {title} is missing. Give one, or delete the row."
                )

    def mark_cash(self, holdings: Holdings) -> None:
        """CASH and USD are tickers too, so such a name is cash only if it has no prices."""
        for symbol, terms in holdings.terms.items():
            currency = cash_currency(symbol)
            if (terms.may_be_cash or currency is not None) and not terms.is_cash:
                terms.is_cash = not self.has(symbol)
                if terms.is_cash:
                    terms.currency = currency or terms.currency
                elif currency is not None:
                    self.warnings.append(
                        f"{symbol} has prices in the data, so it was taken as that asset, and not "
                        f"as cash. If it is cash, name it {currency or 'USD'}_CASH."
                    )

    def members(
        self, symbols: Sequence[str], terms: Mapping[str, Terms], extra: Collection[str], key: str
    ) -> Dataset:
        """Read a series for each symbol. That of cash is a price of 1."""
        priced = [symbol for symbol in symbols if not terms[symbol].is_cash]
        if not priced:
            raise InputError("data.holdings holds only cash. Add the positions.")
        try:
            read = read_members(self.source, self.data, extra, priced, key)
        except InputError as error:
            absent = (terms[s].where for s in priced if f"no asset '{s}'" in str(error))
            if (where := next(absent, key)) in key:
                raise
            raise InputError(f"{where}: {error}") from None
        found = dict(zip(priced, read.assets, strict=True))
        longest = max(read.assets, key=lambda member: (member.dates[-1], len(member.dates)))
        return replace(read, assets=[found.get(s) or _cash(s, longest) for s in symbols])

    def rates(self, holdings: Holdings, symbols: Sequence[str], own: str | None) -> dict[str, Rate]:
        """Give the rate of each currency of these symbols, and of the values, but the book's."""
        declared = {holdings.terms[symbol].currency for symbol in symbols}
        wanted = sorted((declared | {holdings.value_currency}) - {"", own})
        self._doubt_currencies(holdings, symbols, own, bool(wanted))
        if not wanted or own is None:
            return {}
        if self.fx is None:
            return read_rates(self.source, self.data, "data.path", self.names, wanted, own)
        table = self.table()
        source = replace(table, source=replace(table.source, kind="price"))
        try:
            return read_rates(source, self.fx, "data.fx", asset_names(source, self.fx), wanted, own)
        except InputError as error:
            raise InputError(str(error).replace("data.path", "data.fx")) from None

    def _doubt_currencies(
        self, holdings: Holdings, symbols: Sequence[str], own: str | None, converts: bool
    ) -> None:
        terms = holdings.terms
        silent = [s for s in symbols if not terms[s].currency and not terms[s].is_cash]
        remedy = "If not, give each position's currency in a column currency of a holdings file."
        endings = {s: match[1] if (match := _EXCHANGE.search(s)) else "" for s in silent}
        markets = {"EU" if end in _IN_EUROS else end: s for s, end in endings.items()}
        if self.fx is not None and not converts:
            raise InputError(
                "data.fx gives exchange rates, but no position is declared in another currency "
                "than the book's. Add a column currency to a holdings file and set data.currency, "
                "or leave out data.fx."
            )
        if converts and silent:
            taken = f"No currency is given for {listed(silent, 5)}, so it was taken to be {own}."
            self.warnings.append(f"{taken} {remedy}")
        elif len(markets) > 1:
            self.warnings.append(
                f"{listed(list(markets.values()), 5)} seem to trade in different countries, but "
                f"their prices were taken to be in one currency. {remedy}"
            )


def in_book_currency(member: Asset, terms: Terms, rates: Mapping[str, Rate]) -> Asset:
    return converted(member, rates[terms.currency]) if terms.currency in rates else member


def _cash(name: str, like: Asset) -> Asset:
    days = like.prices.dates if like.prices else np.concatenate([like.dates[:1], like.dates])
    columns = {k: v for k, v in like.columns.items() if k not in ("rv", "bv", "jump")}
    still, prices = np.zeros(len(like.dates)), Prices(days, np.ones(len(days)))
    return replace(like, name=name, returns=still, columns=columns, caveats={}, prices=prices)

"""Check each exposure against the market value that the holdings file gives for it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array, Asset, InputError, day

from .currencies import Rate, major
from .holdings import Holdings
from .members import listed
from .schedule import Schedule
from .terms import Terms
from .valuation import Pricing, latest, levels

# Differences in logs. A file that was saved during the day is close to the closing prices. Accrued
# interest or a few days' moves may take it further, but not far.
_CLOSE, _FAR = 0.02, 0.1
# One or two prices would match some day in a long history by chance.
_RECENT_DAYS, _ENOUGH_TO_DATE = 63, 3
_HUNDREDTH = math.log(0.01)


@dataclass
class Reconciliation:
    holdings: Holdings
    schedule: Schedule
    members: Sequence[Asset]
    pricings: Sequence[Pricing]
    rates: Mapping[str, Rate]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _found: dict[str, dict[str, str]] = field(default_factory=dict)

    def scales(self, units: Array) -> Array:
        """Give the factors that bring `units`, shaped like the schedule, to the file's values."""
        scales, schedule = np.ones(units.shape), self.schedule
        valued = np.isfinite(schedule.values) & [m.prices is not None for m in self.members]
        valued |= np.isfinite(schedule.values) & (self.members[0].measure == "return")
        for i in np.flatnonzero(~valued.any(axis=0)).tolist():
            self._without_value(schedule.symbols[i], self._terms(i))
        # Dates that lie outside the prices, and are never in effect, cannot be checked.
        used = schedule.rows_for(self._calendar)
        valued[used[-1] + 1 :] = False
        if schedule.stated is not None:
            valued &= np.arange(len(units))[:, None] >= schedule.stated[used[0]]
        columns = np.flatnonzero(valued.any(axis=0)).tolist()
        if not columns:
            self._remark(0)
            return scales
        dates = self._valuation_day(columns, units) if schedule.dates is None else schedule.dates
        for i in columns:
            rows = np.flatnonzero(valued[:, i])
            ratios = self._ratios(i, dates[rows], schedule.values[rows, i], units[rows, i])
            found = np.ones(len(rows))
            with np.errstate(divide="ignore", invalid="ignore"):
                agrees = (np.abs(np.log(ratios)) <= _CLOSE).any(axis=0)
            for at in np.flatnonzero(~agrees):
                found[at] = self._scale(i, ratios[:, at], abs(schedule.values[rows[at], i]))
            # A date with no value of its own is like the last that has one.
            scales[:, i] = found[latest(rows, np.arange(len(units)))]
        self._remark(sum(not self._terms(i).is_cash for i in columns))
        return scales

    @property
    def _calendar(self) -> NDArray[Any]:
        return max((m.dates for m in self.members), key=lambda dates: (dates[-1], len(dates)))

    def _terms(self, i: int) -> Terms:
        return self.holdings.terms[self.schedule.symbols[i]]

    def _ratios(self, i: int, dates: NDArray[Any], values: Array, units: Array) -> Array:
        """Give the file's value over ours, with a row for each currency that it may be in."""
        member, own = self.members[i], self._terms(i).currency
        ours = units * self.pricings[i].prices(member)[latest(levels(member)[0], dates)]
        stated = self.holdings.value_currency
        rates = [self.rates.get(stated, Rate())]
        if not stated and own in self.rates:
            rates.append(self.rates[own])
            rates += [Rate(1.0, rates[1].legs)] if major(own) != own else []
        return np.array([values * rate.on(dates) / ours for rate in rates])

    def _valuation_day(self, columns: list[int], units: Array) -> NDArray[Any]:
        """Find the day on which an undated file was valued: the last, unless another fits."""
        calendar = self._calendar
        risky = [i for i in columns if self.members[i].returns.any()]

        def misses(dates: NDArray[Any]) -> Array:
            each = []
            for i in risky:
                ratios = self._ratios(i, dates, self.schedule.values[:, i], units[:, i])
                with np.errstate(divide="ignore"):
                    logs = np.log(np.abs(ratios))
                each.append(np.minimum(np.abs(logs), np.abs(logs - _HUNDREDTH)).min(axis=0))
            # Three quarters must fit, as the rest may be what the check is to find.
            return np.sort(each, axis=0)[math.ceil(0.75 * len(each)) - 1]

        if not risky or misses(calendar[-1:])[0] <= _CLOSE:
            return calendar[-1:]
        days = calendar if len(risky) >= _ENOUGH_TO_DATE else calendar[-_RECENT_DAYS:]
        if (missed := misses(days)).min() > _CLOSE / 2:
            return calendar[-1:]
        found = days[[missed.argmin()]]
        self.notes.append(
            f"The holdings file's values fit the prices of {day(found[0])}, and were checked "
            "against those."
        )
        return found

    def _scale(self, i: int, ratios: Array, value: float) -> float:
        """Explain a value that is not close to ours, or take it, or refuse."""
        member, terms = self.members[i], self._terms(i)
        logs = np.log(np.maximum(ratios, 1e-300))
        nearest = int(np.abs(logs).argmin())
        ratio = float(ratios[nearest])
        if terms.is_cash:
            return ratio
        if np.abs(logs - _HUNDREDTH).min() <= _CLOSE:
            return self._record("hundredths", member.name, 0.01)
        if abs(logs[nearest]) <= _FAR:
            return self._record("near", member.name, 1.0, f" ({ratio - 1:+.0%})")
        if terms.is_future and terms.multiplier and ratio < 0.5:
            return self._record("margin", member.name, 1.0)
        if terms.is_future:
            sizes = np.outer(10.0 ** np.arange(7), [1, 1.25, 2, 2.5, 4.2, 5]).ravel()
            misses = np.abs(logs[:, None] - np.log(sizes)).min(axis=0)
            if misses.min() <= _CLOSE and not terms.multiplier:
                size = float(sizes[misses.argmin()])
                return self._record("contract", member.name, size, f" ({size:,g})")
        in_thousands = min(abs(logs[nearest] - math.log(k)) for k in (1e-3, 1e-6)) <= _FAR
        is_plain = len(ratios) == 1 and member.measure == "return" and not terms.is_future
        if is_plain and ratio > 0 and not in_thousands:
            detail = f" ({value:,.0f}, not {value / ratio:,.0f})"
            return self._record("taken", member.name, ratio, detail)
        raise InputError(
            f"{terms.where}: the value of {member.name} is {value:,.0f}, which is {ratio:.3g} "
            "times its quantity times its price in the data. Add a column multiplier for a "
            "contract, or correct the quantity, the currency or the value."
        )

    def _without_value(self, symbol: str, terms: Terms) -> None:
        """Doubt the units of a position that is seldom worth its quantity times its price."""
        if terms.multiplier or terms.is_cash:
            return
        if terms.is_future:
            raise InputError(
                f"{terms.where}: {symbol} is a future, and the size of its contract is not given. "
                "Add a column multiplier, with 1 where the quantity includes it."
            )
        in_london = symbol.endswith(".L") and terms.currency == "GBP"
        if (terms.is_bond or in_london) and self.members[0].measure == "return":
            self._record("unchecked", symbol, 1.0)

    def _record(self, cause: str, name: str, scale: float, detail: str = "") -> float:
        self._found.setdefault(cause, {})[name] = name + detail
        return scale

    def _remark(self, checked: int) -> None:
        sentences = {
            "hundredths": "The file's values show that these are priced in percent or in "
            "hundredths of their currency, such as pence: {}.",
            "unchecked": "Bonds are often priced in percent, and London shares in pence, which "
            "would make these exposures 100 times too large: {}. Give their market values, or a "
            "column multiplier with 0.01 or 1.",
            "contract": "The file's values give the size of these contracts: {}.",
            "margin": "These futures count at their notional value, as the file's value of them "
            "is too small to be that: {}.",
            "near": "The file's values differ a little from those at the data's prices, which "
            "were used: {}.",
            "taken": "The holdings file's value was taken where the quantity times the price is "
            "far from it: {}. Look for a split, a multiplier or an old file. If the price is in "
            "another currency, that currency's risk is left out until a column currency names it.",
        }
        for cause, names in self._found.items():
            told = self.warnings if cause in ("taken", "near", "unchecked") else self.notes
            told.append(sentences[cause].format(listed(list(names.values()), 5)))
        if checked and not self._found:
            which = "the one market value" if checked == 1 else f"all {checked:,} market values"
            self.notes.append(f"The exposures agree with {which} in the holdings file.")

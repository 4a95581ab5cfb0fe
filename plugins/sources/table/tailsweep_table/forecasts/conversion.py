"""One desk's columns, turned into those of forecasts.csv."""

from typing import Any

import numpy as np
import pandas as pd

from core.plugin import Array, InputError, View

from .. import Table
from ..parsing.outcome_names import is_loss, is_pnl
from ..parsing.rows import Rows
from ..series.units import typical
from ..wording import count
from . import doubts
from .columns import ForecastColumns, is_own_format
from .days import Days
from .names import days_in
from .scale import Scale, in_units_of, loss_sign, outcome_scale


class Conversion:
    def __init__(
        self, days: Days, columns: ForecastColumns, options: Table, tail: str | None, horizon: int
    ) -> None:
        self.days, self.columns, self.options = days, columns, options
        self.grid = days.outcomes.grid
        self.own = is_own_format(self.grid)
        self.tail, self.tail_is_given = tail or "lower", tail is not None
        self.mirror = -1 if tail == "upper" else 1
        self.notes: list[str] = []
        self._taken: list[tuple[str, float, str, str]] = []

        written = days.outcomes.numbers(columns.outcome)
        self.horizons = _horizons(days.outcomes, columns)
        daily = written if self.horizons is None else written / np.sqrt(self.horizons)
        self.horizon = horizon if self.horizons is None else int(self.horizons.max(initial=1))
        known = daily[~np.isnan(daily)]
        if not len(known):
            raise self._nothing_complete()
        self.scale = outcome_scale(self.grid, columns.outcome, known, options, self.own)
        if self.own and "measure" in self.grid.cells:
            self.scale = Scale(_texts(days.outcomes, "measure")[0] or "return")
        converted = self.scale.converted(written, self.scale.exponent)
        self.outcomes = self._signed(columns.outcome, converted)
        self.complete = ~np.isnan(self.outcomes)

    def frame(self) -> pd.DataFrame:
        columns, rows = self.columns, self.days.outcomes
        frame: dict[str, Any] = {"date": rows.stamps, "return": self.outcomes}
        # Overlapping outcomes wander too, and a header may be all that says so.
        if not self.own and max(self.horizon, *map(days_in, columns.var.values())) == 1:
            for _, own in self._by_symbol():
                what = f"Column '{columns.outcome}' of {self.grid.label}"
                doubts.check_daily(what, self.outcomes[own])
        for level, name in columns.var.items():
            var = frame[f"var_{level:g}"] = self._forecast("var", level, name)
            if level in columns.es:
                frame[f"es_{level:g}"] = self._forecast("es", level, columns.es[level])
            self._doubt(level, var, frame.get(f"es_{level:g}"))
        self._mark_complete([frame[f"var_{level:g}"] for level in columns.var])
        if not self.own and self.horizon == 1:
            self._doubt_dating(frame[f"var_{min(columns.var):g}"])
        self._note_other_tail()

        if "sigma" in columns.others:
            frame["sigma"] = self._converted(columns.others["sigma"])
        if "pit" in columns.others:
            frame["pit"] = _probabilities(rows, columns.others["pit"])
        for kind, name in columns.kinds.items():
            frame[kind] = self._other_pnl(name)
        frame |= self._for_capital(frame.get("var_0.01"))
        for name in ("status", "measure", "unit") if self.own else ():
            if name in self.grid.cells:
                frame[name] = _texts(rows, name)
        if self.horizons is not None:
            frame["horizon"] = self.horizons.astype(np.int64)
        if self.tail == "upper":
            frame["tail"] = "upper"
        return pd.DataFrame(frame)

    def _by_symbol(self) -> list[tuple[str, slice]]:
        symbols = self.days.symbols
        starts = [0, *np.flatnonzero(symbols[1:] != symbols[:-1]) + 1]
        stops = [*starts[1:], len(symbols)]
        return [(symbols[a], slice(a, b)) for a, b in zip(starts, stops, strict=True)]

    def _converted(self, name: str) -> Array:
        values = self.days.forecasts.numbers(name)
        trusted = self.own or bool(self.options.units)
        return in_units_of(self.scale, self.grid, name, values, self.outcomes, trusted)

    def _for_capital(self, var: Array | None) -> dict[str, Array]:
        """Stressed and ten-day VaR, in the units and with the sign of the day's 99% VaR."""
        found: dict[str, Array] = {}
        if var is None or self.horizon > 1:
            return found
        trusted, known = self.own or bool(self.options.units), var[~np.isnan(var)]
        for role, name in self.columns.capital.items():
            try:
                values = self.days.forecasts.numbers(name)
                values = in_units_of(self.scale, self.grid, name, values, known, trusted)
            except InputError:
                # The tests do not need it, so the file is not refused.
                self.grid.warnings.append(
                    f"Column '{name}' was not used: it does not hold numbers in the units of "
                    f"'{self.columns.var[0.01]}'. State its units in its header."
                )
                continue
            failed = (values == 0) & (var != 0)
            found[role] = np.where(failed, np.nan, -self.mirror * np.abs(values))
            self.notes.append(f"'{name}' is read as {role}, for the capital charge of rules=crr.")
        return found

    def _other_pnl(self, name: str) -> Array:
        if name == self.columns.outcome:
            return self.outcomes
        values = self.days.outcomes.numbers(name)
        values = in_units_of(self.scale, self.grid, name, values, self.outcomes, trusted=True)
        # Not refused: a risk model that misses most of the P&L is what attribution looks for.
        size, usual = typical(values), typical(self.outcomes)
        if size and usual and not 1 / 30 < size / usual < 30:
            self.grid.warnings.append(
                f"Column '{name}' is typically {size / usual:.3g} times '{self.columns.outcome}'. "
                "Check its units."
            )
        return self._signed(name, values)

    def _signed(self, name: str, outcomes: Array) -> Array:
        """Losses become P&L, unless their upper tail was asked for as such."""
        losses_kept = self.tail == "upper" and is_loss(self.columns.outcome)
        return outcomes if is_loss(name) == losses_kept else -outcomes

    def _forecast(self, measure: str, level: float, name: str) -> Array:
        values = self._converted(name)
        if np.isnan(values).all():
            return values
        if not self.own:
            # Systems write 0 for a VaR that failed. A flat book has no P&L either.
            values = np.where((values == 0) & (self.outcomes != 0), np.nan, values)
        if self.own and not self.options.sign and (values * self.mirror < 0).any():
            sign = "positive" if self.tail == "upper" else "negative"
        else:
            sign = loss_sign(self.grid, name, values, self.options, self.tail)
        self._taken.append((measure, level, name, sign))
        outcome = self.columns.outcome
        if measure == "var" and self.tail == "lower" and not is_loss(outcome):
            settled = self.tail_is_given or bool(self.options.sign or self.columns.other_tail)
            found = doubts.tail_doubts(self.grid.label, name, values, settled)
            self.grid.warnings += [] if is_pnl(outcome) else found
        return values * (-self.mirror if sign == "positive" else self.mirror)

    def _doubt(self, level: float, var: Array, es: Array | None) -> None:
        name, mirror = self.columns.var[level], self.mirror
        outcomes, var = mirror * self.outcomes, mirror * var
        doubts.check_level(self.grid.label, self.columns, level, outcomes, var)
        es = None if es is None else mirror * es
        self.grid.warnings += doubts.hit_doubts(name, level, outcomes, var, es)
        if days_in(name) > 1 and days_in(name) != self.horizon:
            self.grid.warnings.append(
                f"Column '{name}' is for {days_in(name)} days. The outcomes must cover the same "
                f"days; if they do, set horizon={days_in(name)}."
            )

    def _doubt_dating(self, var: Array) -> None:
        name = self.columns.var[min(self.columns.var)]
        outcomes, var = self.mirror * self.outcomes, self.mirror * var
        for symbol, own in self._by_symbol():
            found = doubts.dating_doubts(name, outcomes[own], var[own], self.options.var_for)
            self.grid.warnings += [f"{symbol}: {text}" if symbol else text for text in found]

    def _mark_complete(self, levels: list[Array]) -> None:
        """A level that a symbol never has does not make its days incomplete."""
        for _, own in self._by_symbol():
            gaps = np.isnan([var[own] for var in levels])
            self.complete[own] &= ~gaps[~gaps.all(axis=1)].any(axis=0) & ~gaps.all()
        if not self.complete.any():
            raise self._nothing_complete()
        if self.own:
            # In our own files the status says why a forecast is missing, so the row stays.
            self.complete[:] = True

    def _nothing_complete(self) -> InputError:
        needed = ", ".join([self.columns.outcome, *self.columns.var.values()])
        return InputError(
            f"No row of {self.grid.label} has values in all of {needed}. Fill them in, or "
            "choose the columns with levels and data.column."
        )

    def _note_other_tail(self) -> None:
        if is_loss(self.columns.outcome):
            return
        other = "lower" if self.tail == "upper" else "upper"
        for name in self.columns.other_tail:
            sizes = np.abs(self._converted(name))
            hits = int((-self.mirror * self.outcomes < -sizes).sum())
            self.notes.append(
                f"'{name}' is of the {other} tail ({count(hits, 'exception')}): tail={other} tests "
                "it."
            )

    def outcomes_read(self) -> str:
        columns = self.columns
        text = f"{self.scale}{' (losses positive)' if is_loss(columns.outcome) else ''}"
        beside = [
            f"{kind.replace('_', '-')} in '{name}'"
            for kind, name in columns.kinds.items()
            if name != columns.outcome
        ]
        return ", ".join([f"{text} in column '{columns.outcome}'", *beside])

    def forecasts_read(self) -> str:
        signs = {sign for *_, sign in self._taken}
        phrases = []
        for measure, title in (("var", "VaR"), ("es", "ES")):
            levels = [
                View.var_level(level)
                + ("" if name == f"{measure}_{level:g}" else f" from '{name}'")
                + (f" (losses {sign})" if len(signs) > 1 else "")
                for kind, level, name, sign in self._taken
                if kind == measure
            ]
            if levels:
                phrases.append(f"{title} at {', '.join(levels)}")
        if self.tail == "upper":
            phrases.append("the upper tail")
        elif len(signs) == 1:
            phrases.append(f"losses written as {signs.pop()} numbers")
        if self.options.var_for == "next":
            phrases.append("each for the next row's outcome")
        return "; ".join(phrases)


def _texts(rows: Rows, name: str) -> Any:
    texts, codes = rows.labels(name)
    return np.array(texts, dtype=object)[codes]


def _horizons(rows: Rows, columns: ForecastColumns) -> Array | None:
    if "horizon" not in columns.others:
        return None
    values = rows.numbers(columns.others["horizon"])
    wrong = ~((values >= 1) & (values % 1 == 0))
    if wrong.any():
        raise InputError(
            f"{rows.where(int(wrong.argmax()))}: the horizon is not a whole number of days. "
            'Correct it, or ignore the column with "data.roles={horizon:null}".'
        )
    return values


def _probabilities(rows: Rows, name: str) -> Array:
    values = rows.numbers(name) / (100 if rows.grid.numbers(name).percent else 1)
    wrong = (values < 0) | (values > 1)
    if wrong.any():
        raise InputError(
            f"{rows.where(int(wrong.argmax()))}: '{name}' is not a probability from 0 to 1. "
            'Correct it, or ignore the column with "data.roles={pit:null}".'
        )
    return values

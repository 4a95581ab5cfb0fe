"""From one column to the series that is modelled: returns, changes, or profit and loss."""

import math
import re
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from core.plugin import Array, InputError, Prices, TooLittleData

from .. import Table
from ..parsing.headers import meaning, return_type
from ..parsing.outcome_names import is_loss
from ..parsing.rows import Rows
from ..wording import count, day
from .cleaning import clean_column, is_intraday
from .declared_splits import with_splits
from .kinds import (
    additive_doubt,
    are_changes,
    detect_kind,
    is_rate,
    return_doubts,
    scatters,
    wanders,
)
from .picks import Pick
from .splits import prices_from_returns
from .units import MONEY_UNITS, PER_WHOLE, detect_units, own_unit, typical


@dataclass
class Series:
    rows: Rows
    """One for each return, dated by its day."""
    returns: Array
    contents: str
    """What the column held, such as "prices" or "percent returns"."""
    prices: Prices | None = None
    measure: Literal["return", "change", "money"] = "return"
    unit: str = ""
    from_losses: bool = False
    remarks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def read_series(pick: Pick, options: Table) -> Series:
    what = f"Column '{pick.column}' of {pick.rows.grid.label}"
    rows, values, remarks = clean_column(pick, options)
    if len(values) < 2:
        raise TooLittleData(
            f"{what} has {count(len(values), 'value')}, too few to use. Choose another "
            "data.column, or widen data.start and data.end."
        )
    if values.min() == values.max():
        if not options.allows_constant:
            raise _constant(what)
        return _without_risk(pick, rows, values, options)
    if rows.grid.numbers(pick.column).percent and options.units not in (None, "percent"):
        raise InputError(f"{what} has percent signs. Leave out data.units={options.units}.")
    kind = _kind(pick, values, options, what)
    running_total = kind == "pnl" and options.returns == "change" and not scatters(values)
    if kind == "price":
        series = from_prices(pick, rows, values, options)
    elif is_intraday(rows.stamps):
        raise InputError(f"{what} has several outcomes a day. Give intraday prices instead.")
    elif running_total:
        series = _from_outcomes(pick, rows[1:], _differences(values), kind, options, what)
        series.contents = f"cumulative {series.contents}"
    else:
        series = _from_outcomes(pick, rows, values, kind, options, what)
    steady = np.ptp(series.returns) <= 1e-9 * np.abs(series.returns).max()
    if len(series.returns) > 1 and steady and not options.allows_constant:
        raise _constant(f"The return in column '{pick.column}' of {rows.grid.label}")
    series.remarks[:0] = remarks
    return series


def _kind(pick: Pick, values: Array, options: Table, what: str) -> str:
    if options.kind:
        return options.kind
    if options.returns == "change":
        return "return" if are_changes(values) else "price"
    if options.units in MONEY_UNITS and scatters(values):
        return "pnl"
    if options.units in PER_WHOLE and scatters(values):
        return "return"
    parsed = pick.rows.grid.numbers(pick.column)
    signs = "%" if parsed.percent else "$" if parsed.currency else ""
    return detect_kind(values, pick, signs, what)


def _without_risk(pick: Pick, rows: Rows, values: Array, options: Table) -> Series:
    """A constant above zero is a price, such as a money market fund's, unless the user says not."""
    if options.kind == "price" or (not options.kind and values[0] > 0):
        return from_prices(pick, rows, values, replace(options, kind="price"))
    return Series(rows, np.zeros(len(values)), "returns")


def _constant(what: str) -> InputError:
    return TooLittleData(f"{what} is constant, so it has no risk to model. Check data.column.")


def _unit(pick: Pick, options: Table) -> str:
    grid = pick.rows.grid
    parsed, currency = grid.numbers(pick.column), ""
    if parsed.currency:
        marks = (re.sub(r"[\d\s.,'’()+−–-]", "", cell) for cell in grid.sample(pick.column))
        currency = max(marks, key=lambda mark: 0 < len(mark) <= 3)
    return own_unit(pick.header, options.units, parsed.percent, currency)


def _differences(levels: Array) -> Array:
    """4.08 less 4.11 is -0.03, to the last bit: equal moves must stay equal."""
    digits = 14 - math.ceil(math.log10(np.abs(levels).max()))
    return np.diff(levels).round(digits)


def from_prices(pick: Pick, rows: Rows, closes: Array, options: Table) -> Series:
    adjusted, intraday = meaning(pick.field) == ("price", 0), is_intraday(rows.stamps)
    prices = Prices(rows.stamps, closes, pick.column, adjusted)
    if adjusted and (quote := pick.roles.get("quote")):
        quotes = rows.grid.numbers(quote).values[rows.positions]
        prices = replace(prices, quotes=quotes, quote_name=quote)
    if intraday and "open" in pick.roles and not adjusted:
        prices = replace(prices, opens=rows.numbers(pick.roles["open"]))
    if "splits" in pick.roles and not intraday:
        prices = with_splits(prices, pick)
        closes = prices.closes
    if options.returns == "change":
        contents = "intraday levels" if intraday else "levels"
        unit = _unit(pick, options)
        in_percent = is_rate(pick.header) and 0.3 < typical(closes) < 30 and not options.units
        unit = unit or ("points" if in_percent else "")
        return Series(rows[1:], _differences(closes), contents, prices, "change", unit)

    _check_prices(rows, closes, pick.column)
    returns = np.diff(np.log(closes)) if options.returns == "log" else closes[1:] / closes[:-1] - 1
    series = Series(rows[1:], returns, "intraday prices" if intraday else "prices", prices)
    if prices.adjusted and not adjusted:
        series.remarks.append(f"adjusted for the splits in column '{pick.roles['splits']}'")
    if not intraday and not options.kind and (doubt := additive_doubt(closes, pick.column)):
        series.warnings.append(doubt)
    return series


def _check_prices(rows: Rows, prices: Array, name: str) -> None:
    wrong = np.flatnonzero(prices <= 0)
    if not len(wrong):
        return
    at, days = wrong[0], rows.days
    fault = f"{rows.where(at)}: the price {prices[at]:.10g} in column '{name}' is not above zero"
    if len(wrong) > 3 and prices.min() < 0:
        raise InputError(
            f"{fault}, nor are {len(wrong) - 1:,} later ones, so they have no returns. To model "
            "their daily changes, set data.returns=change. If the column holds returns, set "
            "data.kind=return."
        )
    before, after = days[days < days[at]], days[days > days[wrong[-1]]]
    cuts = [f"data.end={_bound(before[-1])}"] if len(before) else []
    cuts += [f"data.start={_bound(after[0])}"] if len(after) else []
    cut = f", or leave it out with {' or '.join(cuts)}" if cuts else ""
    raise InputError(
        f"{fault}, so it has no return. Correct or empty the cell{cut}. If the price is real, "
        "model changes with data.returns=change; if the column holds returns, set data.kind=return."
    )


def _bound(stamp: Any) -> str:
    return day(stamp).removeprefix("row ")


def _from_outcomes(
    pick: Pick, rows: Rows, values: Array, kind: str, options: Table, what: str
) -> Series:
    """Each row is one day's return, change or profit."""
    from_losses = options.sign == "positive" if options.sign else is_loss(pick.header)
    values = 0.0 - values if from_losses else values
    if kind == "pnl":
        if options.units in PER_WHOLE or rows.grid.numbers(pick.column).percent:
            raise InputError(f"{what} cannot be both money and a share. Leave out data.kind=pnl.")
        series = Series(rows, values, "P&L", None, "money", _unit(pick, options))
    elif options.returns == "change":
        series = Series(rows, values, "changes", None, "change", _unit(pick, options))
        if not options.kind:
            series.remarks.append("taken as changes already (to difference them, data.kind=price)")
    else:
        series = _from_returns(pick, rows, values, options, what)
    if from_losses:
        series.from_losses = True
        series.remarks.append("positive values taken as losses (if gains, data.sign=negative)")
    if wanders(values):
        first = "leave out data.kind=return and " if options.kind == "return" else ""
        series.warnings.append(
            f"The values in '{pick.column}' wander, as levels and running totals do. If they are "
            f"no daily outcomes, {first}set data.returns=change."
        )
    return series


def _from_returns(pick: Pick, rows: Rows, values: Array, options: Table, what: str) -> Series:
    signed, size = rows.grid.numbers(pick.column).percent, typical(values)
    units = options.units or ("percent" if signed else detect_units(values, pick.header, what))
    if units not in PER_WHOLE:
        choices = ["data.kind=pnl for money", "data.units=bp for returns in basis points"]
        first, second = choices if size > 200 or options.units else reversed(choices)
        raise InputError(
            f"{what} seems to hold money or basis points (typical size {size:.4g}). Set {first}, "
            f"or {second}; or data.units=percent if that is what it holds."
        )
    returns = values / PER_WHOLE[units]
    known_type = pick.return_type or return_type(pick.field)
    given = known_type or options.returns
    if given == "simple" and returns.min() <= -1:
        at = int(returns.argmin())
        raise InputError(
            f"{rows.where(at)}: a simple return of {returns[at]:.1%} loses everything. Correct "
            "the cell, or check data.units and data.returns."
        )
    if given == "log" and not options.units:
        _check_returns(rows, values, returns, pick.column)
    series = Series(
        rows, returns, "returns in basis points" if units == "bp" else f"{units} returns"
    )
    if given != options.returns:
        series.returns = np.expm1(returns) if given == "log" else np.log1p(returns)
        series.remarks.append(f"converted from {given} returns")
    elif given == "log" and not known_type:
        series.remarks.append("taken as log returns (for percentage changes, data.returns=simple)")
    if pick.return_type:
        logs = np.log1p(returns) if given == "simple" else returns
        series.prices = prices_from_returns(pick, rows, logs)
    if not options.units and not options.kind and not signed:
        series.warnings += return_doubts(values, pick.header, units)
    return series


def _check_returns(rows: Rows, values: Array, returns: Array, name: str) -> None:
    """Refuse what is more likely a header, or an unknown code for a gap, than a log return."""
    worst = returns.min()
    next_worst = np.abs(returns[returns > worst]).max()
    is_code = worst <= -1 and round(worst, 2) == worst and -worst > 3 * next_worst
    if is_code or np.abs(returns).max() > 20:
        at = int(np.abs(returns).argmax())
        raise InputError(
            f"{rows.where(at)}: {values[at]:.10g} in column '{name}' cannot be a return. If it "
            "marks a gap, empty such cells; if it is the column's name, set data.header; if it is "
            "real, set data.units."
        )

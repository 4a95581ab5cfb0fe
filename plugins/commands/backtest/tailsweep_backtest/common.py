"""Bring several models' forecasts to the same days, levels, units and outcomes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
import pandas as pd

from core.plugin import Array, Driver, InputError, Messages, View, day

from .forecasts import PNL, Forecasts, var_columns

# Outcomes may differ by the digits that each was written with, and by these shares of the outcome
# and of a typical one, which allow for four significant digits and for single-precision prices.
_OF_ITSELF, _OF_TYPICAL = 5e-4, 1e-4
# Coarser rounding than this share of a typical outcome would hide real differences.
_COARSEST = 0.1


@dataclass(frozen=True)
class Conversion:
    """A rising function from one model's units to another's, which takes VaR to VaR."""

    apply: Callable[[Array], Array]
    words: str = ""
    is_linear: bool = True
    """If not, it does not take a mean to a mean, and so ES and sigma are lost."""


def on_common_ground(
    models: dict[str, Forecasts], say: Messages, asset: str
) -> dict[str, Forecasts]:
    """Give the models with only what all have, in the units and with the outcomes of the first."""
    _check_alike(models)
    (leader, first), *_ = models.items()
    levels, dates = _common_levels(models, say), _common_days(models, say, asset)
    cut = {name: _cut(model.days, dates, levels) for name, model in models.items()}
    outcomes, found = cut[leader]["return"], {}
    for name, days in cut.items():
        conversion = _conversion(
            first, outcomes.to_numpy(float), models[name], days["return"].to_numpy(float)
        )
        if conversion is None:
            raise _other_outcomes(leader, cut[leader], name, days)
        if conversion.words:
            is_lost = not conversion.is_linear and days.filter(like="es_").notna().any(axis=None)
            lost = " Its ES cannot be converted so, and is not tested." if is_lost else ""
            say.note(f"{name} was brought to the units of {leader}: {conversion.words}.{lost}")
        days = _with_outcomes(_converted(days, conversion), outcomes).assign(
            **first.units.columns()
        )
        missing = models[name].missing
        missing = _converted(missing[missing["date"].between(dates[0], dates[-1])], conversion)
        found[name] = replace(first, days=days, missing=missing.assign(**first.units.columns()))
    return found


def _check_alike(models: dict[str, Forecasts]) -> None:
    tails = {model.units.tail: name for name, model in models.items()}
    if len(tails) > 1:
        raise InputError(
            f"{tails['upper']} forecasts the upper tail, and {tails['lower']} was read as "
            "forecasting the lower. If both are of the upper, set tail=upper."
        )
    dated = {model.days["date"].dtype.kind == "M": name for name, model in models.items()}
    if len(dated) > 1:
        raise InputError(
            f"{dated[True]} has dates and {dated[False]} has none, so their days cannot be "
            f"matched. Give {dated[False]} its dates."
        )


def _common_levels(models: dict[str, Forecasts], say: Messages) -> set[str]:
    own = {k: {c.removeprefix("var_") for c in var_columns(m.days)} for k, m in models.items()}

    def listed(levels: set[str]) -> str:
        return " and ".join(map(View.var_level, sorted(map(float, levels))))

    if not (common := set.intersection(*own.values())):
        each = "; ".join(f"{name} has {listed(levels)}" for name, levels in own.items())
        raise InputError(f"The models have no VaR level in common: {each}. Give all the same.")
    if any(levels != common for levels in own.values()):
        say.note(f"The models are compared on the VaR that all of them have: {listed(common)}.")
    return common


def _common_days(models: dict[str, Forecasts], say: Messages, asset: str) -> pd.Index:
    def at_risk(days: pd.DataFrame) -> pd.Index:
        idle = days["status"].astype(str).str.contains(Driver.NO_RISK) if "status" in days else None
        return pd.Index(days["date"] if idle is None else days["date"][~idle])

    own = {name: at_risk(model.days) for name, model in models.items()}
    common = reduce(pd.Index.intersection, own.values()).sort_values()
    if common.empty:
        spans = "; ".join(f"{name} has {_span(m.days['date'])}" for name, m in models.items())
        raise InputError(f"The models have no day in common: {spans}. Forecast the same days.")
    if more := [f"{len(d) - len(common):,} of {k}" for k, d in own.items() if len(d) > len(common)]:
        whose = f"{asset}: " if say.several else ""
        say.note(
            f"{whose}The models are compared on the {len(common):,} day{'s' * (len(common) > 1)} "
            f"that all of them have, {_span(common)}. Days left out: {', '.join(more)}."
        )
    every = reduce(pd.Index.union, own.values())
    inside = every[(every >= common[0]) & (every <= common[-1])]
    if lacking := [f"{k} lacks {n:,}" for k, d in own.items() if (n := len(inside.difference(d)))]:
        say.warn(
            f"Days within the period are left out for all models: {', '.join(lacking)}. A model "
            "that fails on the hardest days is flattered by this.",
            asset,
        )
    return common


def _span(dates: "pd.Series | pd.Index") -> str:
    return f"{day(dates.to_numpy()[0])} to {day(dates.to_numpy()[-1])}"


def _cut(days: pd.DataFrame, dates: pd.Index, levels: set[str]) -> pd.DataFrame:
    others = [c for c in days if c.startswith(("var_", "es_")) and c.split("_")[1] not in levels]
    return days[days["date"].isin(dates)].drop(columns=others).reset_index(drop=True)


def _conversion(
    first: Forecasts, wanted: Array, model: Forecasts, given: Array
) -> Conversion | None:
    """Find the change of units, if there is one, that makes the `given` outcomes the `wanted`."""
    own_step = _last_digit(given)
    with np.errstate(all="ignore"):
        for conversion in _conversions(first, wanted, model, given):
            converted = conversion.apply(given)
            step = np.abs(conversion.apply(given + own_step) - converted)
            if not _differ(wanted, converted, step).any():
                return conversion
    return None


def _conversions(
    first: Forecasts, wanted: Array, model: Forecasts, given: Array
) -> Iterator[Conversion]:
    """Give those that could apply, the plainest first."""
    yield Conversion(lambda x: x)
    to_returns, from_returns = first.units.is_return, model.units.is_return

    def factor(target: Array, source: Array) -> float:
        size = float(np.abs(target).sum() / np.abs(source).sum())
        # Between money and returns it is the position's value. Otherwise it is a change of units.
        return size if to_returns != from_returns else float(10 ** np.round(np.log10(size)))

    linear = factor(wanted, given)
    yield Conversion(lambda x: linear * x, f"multiplied by {linear:.6g}")
    if to_returns:
        before = factor(np.expm1(wanted), given)
        words = "from simple returns" if from_returns else f"from P&L on {1 / before:,.6g}"
        yield Conversion(lambda x: np.log1p(before * x), f"{words} to log returns", False)
    if from_returns:
        after = factor(wanted, np.expm1(given))
        words = "simple returns" if to_returns else f"P&L on {after:,.6g}"
        yield Conversion(lambda x: after * np.expm1(x), f"from log returns to {words}", False)


def _last_digit(values: Array) -> float:
    """Give the power of ten that the values were rounded to, or 0 if they were not."""
    for step in 10.0 ** np.arange(9, -13, -1):
        steps = values / step
        if np.abs(steps).max() >= 1 and np.allclose(steps, steps.round(), rtol=1e-13, atol=1e-6):
            return float(step)
    return 0.0


def _differ(wanted: Array, given: Array, step: Array | float) -> Array:
    typical = np.abs(wanted).mean()
    rounding = np.minimum((step + _last_digit(wanted)) / 2, _COARSEST * typical)
    allowed = rounding + _OF_ITSELF * np.abs(wanted) + _OF_TYPICAL * typical
    return np.asarray(~(np.abs(given - wanted) <= allowed))


def _other_outcomes(leader: str, ours: pd.DataFrame, name: str, theirs: pd.DataFrame) -> InputError:
    wanted, given = (days["return"].to_numpy(float) for days in (ours, theirs))
    differing = np.flatnonzero(_differ(wanted, given, _last_digit(given)))
    at = differing[np.abs(given - wanted)[differing].argmax()]
    remedy = (
        "Only forecasts of the same outcomes can be ranked. Correct the outcomes, or backtest each "
        'alone; for a column of models, "data.roles={symbol:COLUMN}" does that.'
    )
    for lag in (lag for rows in range(1, min(len(wanted) // 4, 30)) for lag in (rows, -rows)):
        with np.errstate(all="ignore"):
            if pd.Series(wanted).corr(pd.Series(given).shift(lag)) > 0.99:
                remedy = (
                    f"{name} has them {abs(lag)} row{'s' * (abs(lag) > 1)} "
                    f"{'earlier' if lag > 0 else 'later'}. Date each row by the last day of its "
                    "outcome."
                )
                break
    return InputError(
        f"The outcomes of {leader} and {name} differ on {len(differing):,} of their "
        f"{len(wanted):,} common days, most on {day(ours['date'].to_numpy()[at])}: "
        f"{wanted[at]:.6g} against {given[at]:.6g}. {remedy}"
    )


def _converted(days: pd.DataFrame, conversion: Conversion) -> pd.DataFrame:
    means = [name for name in days if name.startswith("es_") or name == "sigma"]
    days = days.drop(columns=["measure", "unit"], errors="ignore")
    if not conversion.is_linear:
        days, means = days.drop(columns=means), []
    names = [*var_columns(days), *means, *(n for n in days if n in PNL or n.endswith("_var"))]
    return days.assign(**{name: conversion.apply(days[name].to_numpy(float)) for name in names})


def _with_outcomes(days: pd.DataFrame, outcomes: pd.Series) -> pd.DataFrame:
    """Take the common outcomes. A loss that equalled VaR still does."""
    tied = {v: days[v].mask(days[v] == days["return"], outcomes) for v in var_columns(days)}
    return days.assign(**tied, **{"return": outcomes})

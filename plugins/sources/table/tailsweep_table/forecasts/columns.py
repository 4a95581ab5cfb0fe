"""Which columns of a forecast file hold the outcome, VaR and ES, and at what levels."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from core.plugin import InputError, pasteable

from .. import Table
from ..parsing.grid import Grid
from ..parsing.headers import fold, identity, role_of
from ..parsing.outcome_names import is_loss
from ..parsing.rows import is_numeric
from ..wording import listed
from .capital import CAPITAL_ROLES, capital_columns, capital_role, is_svar
from .desks import Desk, find_desks
from .names import (
    PNL_KINDS,
    days_in,
    desk_in,
    is_derived,
    is_outcome,
    is_quantile,
    level_in,
    measure_of,
    model_in,
    pnl_kind,
    side_in,
    without_desk,
)

_OTHERS = ("sigma", "pit", "horizon")
# It stands in for a level that nobody gave, until the hits can suggest one.
_PROVISIONAL_LEVEL = 0.01


@dataclass
class ForecastColumns:
    """Those of one desk and one model."""

    desk: str
    outcome: str
    kinds: dict[str, str]
    """Where there are several, the columns of actual, hypothetical and risk-theoretical P&L."""
    others: dict[str, str]
    var: dict[float, str] = field(default_factory=dict)
    es: dict[float, str] = field(default_factory=dict)
    unstated: str | None = None
    """The column of VaR whose level is not known."""
    uncertain: set[str] = field(default_factory=set)
    """Those whose level was read from a number that may mean something else."""
    other_tail: list[str] = field(default_factory=list)
    """Where the file has both tails, the columns of VaR that were not chosen."""
    model: str = ""
    """Whose forecasts they are, where a desk has those of several models."""
    capital: dict[str, str] = field(default_factory=dict)
    """The columns of stressed and of ten-day VaR, by their role."""


def is_own_format(grid: Grid) -> bool:
    names = set(grid.cells)
    marked = {"date", "return"} <= names and bool(names & {"status", "measure", "tail"})
    return marked and any(name.startswith("var_0.") for name in names)


def find_columns(
    grid: Grid, names: list[str], options: Table, levels: Sequence[float] | None, tail: str
) -> list[ForecastColumns]:
    roles = options.roles or {}
    given, others = _given(grid, options)
    for role in _OTHERS:
        named = [n for n in names if fold(n) == role and (role != "horizon" or is_numeric(grid, n))]
        if named and role not in roles:
            others[role] = named[0]
    kinds = {kind: others.pop(kind) for kind in PNL_KINDS if kind in others}
    outcome = options.column and grid.find(options.column, "data.column")
    if not outcome and is_own_format(grid):
        outcome = "return"
    names = [name for name in names if name not in others.values()]
    capital = {role: others.pop(role) for role in CAPITAL_ROLES if role in others}
    beside = [name for name in names if capital_role(name) and is_numeric(grid, name)]
    if any(measure_of(name) == "var" and name not in beside for name in names):
        names = [name for name in names if name not in CAPITAL_ROLES and not is_svar(name)]
    free = [name for name in names if name != outcome and name not in kinds.values()]
    forecasts = [name for name in free if measure_of(name)]
    if not given["var"] and "var" not in map(measure_of, forecasts):
        forecasts += [name for name in free if is_quantile(name) and name not in forecasts]
    if not forecasts and not given["var"]:
        raise _no_var(grid)
    taken = {*forecasts, *given["var"].values(), *given["es"].values()}
    outcomes = [name for name in names if name not in taken and is_numeric(grid, name)]
    if any(measure_of(name) == "var" and not is_derived(name) for name in forecasts):
        if derived := [name for name in forecasts if is_derived(name)]:
            grid.remarks.append(f"{listed(derived)} not tested")
        forecasts = [name for name in forecasts if name not in derived]

    desks = find_desks(outcomes, forecasts)
    desk_names = [desk.name for desk in desks]
    pinned = {outcome, *kinds.values(), *given["var"].values()} - {None}
    if pinned:
        whole = Desk("", outcomes, {name: name for name in forecasts})
        desks = [desk for desk in desks if pinned & {*desk.outcomes, *desk.forecasts}] or [whole]
        desks = desks if len(desks) == 1 else [whole]
    elif unpaired := [name for name in forecasts if all(name not in d.forecasts for d in desks)]:
        grid.warnings.append(f"No outcome goes with {listed(unpaired)}, which went untested.")

    found = []
    for desk in desks:
        own_kinds = {k: n for k, n in _kinds(desk.outcomes).items() if k not in roles} | kinds
        tested = outcome or _outcome(grid, desk.outcomes, own_kinds)
        several = len({tested, *own_kinds.values()}) > 1
        columns = ForecastColumns(desk.name, tested, own_kinds if several else {}, others)
        # A large loss is in the upper tail of a column of losses.
        headers = _of_tail(grid, desk.forecasts, "upper" if is_loss(tested) else tail, columns)
        models = {} if given["var"] else _by_model(grid, headers, levels)
        for model, own in (models or {"": headers}).items():
            chosen = replace(columns, model=model, others=_others_of(model, names, others))
            _choose_var(grid, own, given["var"], levels, chosen)
            _choose_es(grid, own, given["es"], levels, chosen)
            spare = [name for name in beside if name not in chosen.var.values()]
            spare = [name for name in spare if not model or without_desk(name, model)]
            detected = capital_columns(spare, desk.name, desk_names)
            chosen.capital = {k: n for k, n in detected.items() if k not in roles}
            chosen.capital |= capital if len(desks) == 1 else {}
            found.append(chosen)
    return found


def _by_model(
    grid: Grid, headers: dict[str, str], levels: Sequence[float] | None
) -> dict[str, dict[str, str]]:
    """Each model's headers, if several models have a VaR for the same level and horizon."""
    models: dict[str, dict[str, str]] = {}
    spellings: dict[str, str] = {}
    rivals: dict[tuple[float | None, int], set[str]] = {}
    for name, header in headers.items():
        model, rest = model_in(header)
        model = spellings.setdefault(identity(model), model)
        models.setdefault(model, {})[name] = rest
        level = stated.tail if (stated := level_in(rest)) else None
        if measure_of(rest) != "es" and (not levels or level in (None, *levels)):
            rivals.setdefault((level, days_in(name)), set()).add(model)
    with_var = {model for group in rivals.values() if len(group) > 1 for model in group}
    if not with_var or "" in with_var:
        return {}
    if unused := [name for model in models if model not in with_var for name in models[model]]:
        grid.warnings.append(
            f"{listed(unused)} went unused: no compared model has that name and level."
        )
    return {model: own for model, own in models.items() if model in with_var}


def _others_of(model: str, names: list[str], others: dict[str, str]) -> dict[str, str]:
    """Among several models, a column of sigma or PIT must say whose it is."""
    if not model:
        return others
    found = {role: name for role, name in others.items() if role == "horizon"}
    for role in ("sigma", "pit"):
        for name in (n for n in names if fold(n) in (fold(model + role), fold(role + model))):
            found[role] = name
    return found


def _no_var(grid: Grid) -> InputError:
    return InputError(
        f"{grid.label} has no column of VaR among {listed(grid.cells)}. backtest needs "
        'forecasts: name one and its level with "data.roles={var_0.01:NAME}".'
    )


def _given(grid: Grid, options: Table) -> tuple[dict[str, dict[float | None, str]], dict[str, str]]:
    measures: dict[str, dict[float | None, str]] = {"var": {}, "es": {}}
    others = {}
    plain_roles = (*_OTHERS, *reversed(PNL_KINDS), *CAPITAL_ROLES, "symbol", "model")
    for role, wanted in (options.roles or {}).items():
        measure, level = role.partition("_")[0], level_in(role)
        if not (measure in measures and level) and role not in plain_roles:
            raise InputError(
                f"Unknown role '{role}' in data.roles. Valid for backtest: var_<level>, "
                f"es_<level>, {', '.join(plain_roles)}."
            )
        if wanted and level:
            measures[measure][level.tail] = grid.find(wanted, "data.roles")
        elif wanted and role not in ("symbol", "model"):
            others[role] = grid.find(wanted, "data.roles")
    return measures, others


def _of_tail(
    grid: Grid, headers: dict[str, str], tail: str, columns: ForecastColumns
) -> dict[str, str]:
    """Where a file has both tails, by its words or as signed quantiles, those of this one."""
    by_word = {name: side_in(header) for name, header in headers.items()}
    by_sign = {name: _quantile_side(grid, name, header) for name, header in headers.items()}
    for sides in (by_word, by_sign):
        if {"lower", "upper"} <= set(sides.values()):
            other = [name for name, side in sides.items() if side not in (None, tail)]
            columns.other_tail = [name for name in other if measure_of(name) != "es"]
            return {name: header for name, header in headers.items() if name not in other}
    return headers


def _quantile_side(grid: Grid, name: str, header: str) -> str | None:
    level = level_in(header)
    if level is None:
        return None
    values = grid.numbers(name).values
    positive = np.sum(values > 0) > np.sum(values < 0)
    if positive != (level.written > 0.5):
        return None
    return "upper" if positive else "lower"


def _choose_var(
    grid: Grid,
    headers: dict[str, str],
    given: dict[float | None, str],
    levels: Sequence[float] | None,
    columns: ForecastColumns,
) -> None:
    headers = {name: header for name, header in headers.items() if measure_of(header) != "es"}
    var = dict(given) or _by_level(grid, "var", headers, levels)
    if not var:
        raise _no_var(grid)
    read = {} if given else {name: level_in(headers[name]) for name in var.values()}
    uncertain = {name for name, level in read.items() if level is None or not level.certain}
    if len(var) == 1 and uncertain and levels and len(levels) == 1:
        var = {levels[0]: uncertain.pop()}
    elif list(var) == [None]:
        columns.unstated = var[None]
        var, levels = {_PROVISIONAL_LEVEL: var[None]}, None
    elif None in var:
        grid.warnings.append(f"Column '{var.pop(None)}' names no level, and was not used.")
    known = {level: name for level, name in var.items() if level is not None}
    columns.var = _at_levels(known, levels, grid.label)
    columns.uncertain = set() if levels else uncertain


def _choose_es(
    grid: Grid,
    headers: dict[str, str],
    given: dict[float | None, str],
    levels: Sequence[float] | None,
    columns: ForecastColumns,
) -> None:
    detected = {name: header for name, header in headers.items() if measure_of(header) == "es"}
    es = given or _by_level(grid, "es", detected, levels)
    # With `levels`, one VaR may have been chosen out of several.
    one_var = len(columns.var) == 1 and len(headers) - len(detected) <= 1
    if len(es) == 1 and one_var:
        ((level, name),) = es.items()
        stated = None if given else level_in(headers[name])
        if level is None or (stated and not stated.certain and level not in columns.var):
            es = dict.fromkeys(columns.var, name)
            grid.warnings.append(f"Column '{name}' names no level; the VaR's was taken.")
    grid.warnings += [
        f"Column '{name}' was not used: ES is tested with the VaR of the same level."
        for level, name in es.items()
        if level not in columns.var and not levels
    ]
    columns.es = {level: es[level] for level in columns.var if level in es}


def _by_level(
    grid: Grid, measure: str, headers: dict[str, str], levels: Sequence[float] | None
) -> dict[float | None, str]:
    found: dict[float | None, str] = {}
    for name in sorted(headers, key=days_in):
        stated = level_in(headers[name])
        level = stated.tail if stated else None
        if level not in found:
            found[level] = name
        elif days_in(name) == days_in(found[level]) and (not levels or level in (None, *levels)):
            plainest = min(found[level], name, key=len)
            likely = level or (levels[0] if levels else _PROVISIONAL_LEVEL)
            choice = pasteable({"data.roles": {f"{measure}_{likely:g}": plainest}})
            raise InputError(
                f"'{found[level]}' and '{name}' in {grid.label} may be the same forecast. Choose "
                f"one and its level: {choice}. To compare them, name a model in each header, as in "
                '"garch VaR 99%".'
            )
    return found


def _at_levels(
    var: dict[float, str], levels: Sequence[float] | None, label: str
) -> dict[float, str]:
    if not levels:
        return dict(sorted(var.items()))
    spelled = {format(level, "g"): level for level in var}
    for level in levels:
        if format(level, "g") not in spelled:
            example = pasteable({"data.roles": {f"var_{level:g}": "NAME"}})
            raise InputError(
                f"{label} has no VaR at level {level:g}, only at {', '.join(spelled)}. Leave out "
                f"levels, or name the column with {example}."
            )
    own = [spelled[format(level, "g")] for level in levels]
    return {level: var[level] for level in own}


def _kinds(names: list[str]) -> dict[str, str]:
    """The kinds of P&L that one column each is named for."""
    # "Rates actual" is a P&L of the desk Rates, but "Actual exposure" is none.
    desks = {desk_in(name) for name in names if is_outcome(name)}
    marked = [name for name in names if pnl_kind(name) and (not desks or desk_in(name) in desks)]
    named = [name for name in names if is_outcome(name) or name in marked]
    groups = {kind: [n for n in named if pnl_kind(n) == kind] for kind in (*PNL_KINDS, None)}
    kinds = {kind: found[0] for kind, found in groups.items() if kind and len(found) == 1}
    unmarked = groups[None]
    if "hypothetical" in kinds and not groups["actual"] and len(unmarked) == 1:
        kinds["actual"] = unmarked[0]
    return dict(reversed(kinds.items()))


def _outcome(grid: Grid, names: list[str], kinds: dict[str, str]) -> str:
    """Hypothetical P&L comes first: like VaR, it is of yesterday's positions, with no fees."""
    if "hypothetical" in kinds:
        return kinds["hypothetical"]
    named = [name for name in names if is_outcome(name) and name != kinds.get("risk_theoretical")]
    choices = named or [name for name in names if not role_of(name)]
    # Returns often keep the name of the prices, and changes have no role.
    choices = choices or [name for name in names if _lopsidedness(grid, name) == 0]
    if "actual" in kinds and (len(choices) <= 1 or kinds["actual"] not in named):
        return kinds["actual"]
    if len(choices) == 1:
        return choices[0]
    if not choices:
        raise InputError(
            f"{grid.label} has no returns or P&L to test the VaR against. Add a column of them, "
            "each in the row of the VaR that was forecast for it."
        )
    likely = min(choices, key=lambda name: _lopsidedness(grid, name))
    raise InputError(
        f"It is not clear which column of {grid.label} the VaR is tested against: "
        f"{listed(choices)}. Choose one, as in {pasteable({'data.column': likely})}."
    )


def _lopsidedness(grid: Grid, name: str) -> float:
    """Coarsely, how far a column is from having as many losses as gains."""
    values = grid.numbers(name).values
    return round(abs(float(np.mean(values[~np.isnan(values)] < 0)) - 0.5) * 4)

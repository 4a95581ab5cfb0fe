"""Which assets a table holds, and which columns belong to each."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from core.plugin import InputError

from .. import Table
from ..parsing.blocks import side_by_side
from ..parsing.grid import Grid, match_name, no_such
from ..parsing.headers import SPLIT_COLUMNS, best, fold, meaning, role_of, split_symbol
from ..parsing.rows import Rows, by_symbol, data_rows, symbol_column
from ..wording import count, listed, setting
from .bars import volume_columns
from .main_column import by_role, main_column, numeric_columns
from .picks import Pick

ROLES = ("symbol", "open", "high", "low", "volume", "rv", "bv")


def checked_roles(options: Table) -> Mapping[str, str | None]:
    for role in options.roles or {}:
        if role not in ROLES:
            raise InputError(f"Unknown role '{role}' in data.roles. Valid: {', '.join(ROLES)}.")
    return options.roles or {}


def pick_assets(grid: Grid, options: Table, reserved: Collection[str]) -> list[Pick]:
    """The assets asked for. `reserved` columns are regressors, and so no assets."""
    blocks = [grid] if options.date_column else side_by_side(grid)
    if len(blocks) == 1:
        return _in_table(data_rows(blocks[0], options), options, reserved)
    column = options.column and grid.match(options.column)
    blocks = [block for block in blocks if column in block.cells] or blocks
    priced = [block for block in blocks if by_role({name: name for name in block.cells}, options)]
    if not options.assets and 1 in (len(blocks), len(priced)):
        block = replace((priced or blocks)[0], title=grid.title)
        return _in_table(data_rows(block, options), options, reserved)
    grid.remarks.append("each series on its own dates")
    every = replace(options, assets=("all",))
    picks = [p for block in blocks for p in _in_table(data_rows(block, options), every, reserved)]
    return _chosen({pick.name: pick for pick in picks}, options.assets, grid.label)


def _in_table(rows: Rows, options: Table, reserved: Collection[str]) -> list[Pick]:
    grid, roles = rows.grid, checked_roles(options)
    symbols = symbol_column(rows, roles, options.assets)
    names = [name for name in grid.cells if name not in (*rows.date_columns, symbols)]
    taken = {grid.match(name) for name in (*reserved, *roles.values()) if name}
    wanted = options.assets
    fields = {name: name for name in names}

    if symbols:
        groups = by_symbol(rows, symbols)
        if options.column and not grid.match(options.column) and options.column in groups:
            raise InputError(
                f"'{options.column}' is a symbol: {setting('assets', [options.column])}."
            )
        column = main_column(rows, names, taken, options, several=False)
        found = find_roles(fields, options)
        picks = {s: Pick(s, part, column, column, found) for s, part in groups.items()}
        return _chosen(picks, wanted, grid.label)

    plain = by_role(fields, options)
    picks = {} if plain else _grouped(rows, names, options)
    if picks and options.column and (column_name := grid.match(options.column)):
        own = [pick for pick in picks.values() if pick.column == column_name]
        if own and not wanted:
            return own
    elif picks and (not wanted or _is_all(wanted) or all(match_asset(w, [*picks]) for w in wanted)):
        return _chosen(picks, wanted, grid.label)

    one_asset = plain and 2 * sum(bool(role_of(name)) for name in names) > len(names)
    if wanted and not (_is_all(wanted) and one_asset and len(plain) == 1):
        if options.column:
            raise InputError(
                f"Each column of {grid.label} is one series. Set data.column or data.assets "
                "(or data.weights), not both."
            )
        if _is_all(wanted):
            # Among closes, the highs, lows and volumes are no assets.
            bars = one_asset and all(role_of(name) == "price" for name in plain)
            names = plain if bars else numeric_columns(rows, names, taken, keep_empty=True)
        picks = {name: Pick(name, rows, name, name, {}) for name in names}
        return _chosen(picks, wanted, grid.label)

    column = main_column(rows, names, taken, options, several=True)
    generic = role_of(column) or re.fullmatch(r"column\d+", column)
    name = grid.title if grid.title and generic else column
    return [Pick(name, rows, column, column, find_roles(fields, options))]


def _is_all(wanted: Sequence[str]) -> bool:
    return list(wanted) == ["all"]


def _chosen(picks: dict[str, Pick], wanted: Sequence[str] | None, label: str) -> list[Pick]:
    if not picks:
        raise InputError(f"{label} has no column of numbers. Check data.separator and data.header.")
    if wanted is None and len(picks) > 1:
        raise InputError(
            f"{label} holds {count(len(picks), 'asset')}: {listed(picks)}. Choose one with "
            f"{setting('assets', list(picks)[:1])}, or all with data.assets=all."
        )
    return [picks[name] for name in chosen_names(list(picks), wanted, label)]


def match_asset(wanted: str, names: Sequence[str]) -> str | None:
    """AAPL will also do for Bloomberg's "AAPL US Equity"."""
    tickers = [name for name in names if re.search(r" (Equity|Index|Curncy|Comdty|Govt)$", name)]
    alike = [name for name in tickers if name.split()[0].casefold() == wanted.casefold()]
    return match_name(wanted, names) or (alike[0] if len(alike) == 1 else None)


def chosen_names(names: list[str], wanted: Sequence[str] | None, label: str) -> list[str]:
    if wanted is None or _is_all(wanted):
        return names
    found: list[str] = []
    for item in wanted:
        name = match_asset(item, names)
        if name is None:
            raise no_such("asset", item, names, label, "data.assets")
        if name in found:
            first = wanted[found.index(name)]
            spellings = "" if first == item else f", as '{first}' and as '{item}'"
            raise InputError(
                f"The asset '{name}' is named twice in data.assets{spellings}. "
                f"{'Spell it one way' if spellings else 'Name it once'}."
            )
        found.append(name)
    return found


def fields_by_symbol(names: Sequence[str]) -> dict[str, dict[str, str]]:
    groups: dict[str, dict[str, str]] = defaultdict(dict)
    for name in names:
        if parts := split_symbol(name):
            groups[parts[0]][parts[1]] = name
    return groups


def _grouped(rows: Rows, names: Sequence[str], options: Table) -> dict[str, Pick]:
    """Assets under names such as "Close SPY" and "High SPY"."""
    picks, groups = {}, fields_by_symbol(names)
    for symbol, fields in groups.items():
        asked = options.column and match_name(options.column, list(fields))
        if options.column and not asked and not rows.grid.match(options.column):
            continue
        if columns := [fields[asked]] if asked else by_role(fields, options):
            name = next(f for f, column in fields.items() if column == columns[0])
            shared = {n: n for n in names if role_of(n)} if len(groups) == 1 else {}
            roles = find_roles(shared | fields, options)
            picks[symbol] = Pick(symbol, rows, columns[0], name, roles, qualified=len(groups) == 1)
    members = {column for fields in groups.values() for column in fields.values()}
    strangers = [n for n in names if n not in members and not role_of(n)]
    # Among plain tickers, a name such as "Spot price" is just another asset.
    return picks if picks and len(numeric_columns(rows, strangers, ())) < len(members) else {}


def find_roles(fields: Mapping[str, str], options: Table) -> dict[str, str]:
    """An asset's other columns, by role. `fields` maps a field to its column."""
    given, found = options.roles or {}, {}
    for role in ROLES[1:]:
        if role in given:
            wanted = given[role]
            if wanted and (name := match_name(wanted, list(fields))):
                found[role] = fields[name]
        elif names := volume_columns(fields) if role == "volume" else best(fields, role):
            found[role] = fields[names[0]]
    if quotes := best((name for name in fields if meaning(name) != ("price", 0)), "price"):
        found["quote"] = fields[quotes[0]]
    if returns := [name for name in fields if meaning(name) == ("return", 0)]:
        found["return"] = fields[returns[0]]
    if splits := [name for name in fields if fold(name) in SPLIT_COLUMNS]:
        found["splits"] = fields[splits[0]]
    if "rv" in found and "bv" in found and "bv" not in given:
        # RV1 goes with BPV1.
        rank = {0: 0, 1: 1, 3: 2, 4: 3}.get(meaning(found["rv"])[1])
        twins = [column for name, column in fields.items() if meaning(name) == ("bv", rank)]
        found["bv"] = twins[0] if twins else found["bv"]
    return found

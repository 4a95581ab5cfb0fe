"""From a table to assets, with a note of what was read."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from core.plugin import Asset, Dataset, InputError

from .. import Table
from ..parsing.files import open_grid
from ..parsing.grid import Grid
from ..wording import count, listed, span
from .bars import with_bars
from .columns import read_columns
from .picks import Pick
from .returns import Series, read_series
from .selection import pick_assets
from .splits import prefer_returns


def read_dataset(data: Any, options: Table, extra: list[str], lenient: bool = False) -> Dataset:
    grid = open_grid(data, options)
    picks = {pick.name: pick for pick in prefer_returns(pick_assets(grid, options, extra), options)}
    if data is None:
        grid.remarks.clear()
    contents: dict[str, str] = {}
    remarks: list[list[str]] = []

    def read(named: Asset) -> Dataset:
        pick = picks[named.name]
        series = read_series(pick, options)
        asset = _asset(pick, series, options)
        columns = read_columns(pick, series.rows, asset, extra, options, lenient)
        contents[pick.name] = (
            f"{series.contents} ({series.unit})" if series.unit else series.contents
        )
        remarks.append([*series.remarks, *columns.remarks])
        asset = asset.with_columns(columns.values, columns.caveat, jump="jump" in extra)
        return Dataset([asset], warnings=[*series.warnings, *columns.warnings])

    dataset = Dataset([Asset(name, np.empty(0), np.empty(0)) for name in picks]).map(read)
    if not dataset.assets:
        name, cause = next(iter(dataset.failures.items()))
        raise InputError(f"No asset could be read. {name}: {cause}")
    pick = picks[dataset.assets[-1].name]
    if len(picks) == 1:
        symbol = f" of {pick.name}" if pick.name not in (pick.column, grid.title) else ""
        subject = f"{contents[pick.name]}{symbol} in column '{pick.column}'"
    else:
        subject = (
            f"{_contents(contents)} of {count(len(contents), 'asset')} ({listed(contents, 5)})"
        )
        shared = len({other.column for other in picks.values()}) == 1
        if shared or pick.field != pick.name:
            subject += f" in column '{pick.column if shared else pick.field}'"
    notes = _notes(grid, f"{subject}; {_extent(dataset.assets)}", _merged(remarks))
    warnings = [*grid.warnings, *_mixed(contents), *dataset.warnings]
    return Dataset(dataset.assets, notes, warnings, dataset.failures)


def _asset(pick: Pick, series: Series, options: Table) -> Asset:
    return Asset(
        pick.name,
        np.ascontiguousarray(series.rows.stamps),
        series.returns,
        simple=options.returns == "simple" and series.measure == "return",
        measure=series.measure,
        unit=series.unit,
        prices=with_bars(series, pick),
        from_losses=series.from_losses,
    )


def _extent(assets: Sequence[Asset]) -> str:
    first = assets[0]
    nouns = {"return": f"{first.units.measure} return", "change": "change", "money": "day"}
    noun, lengths = nouns[first.measure], [len(asset.returns) for asset in assets]
    if first.prices and first.prices.intraday:
        noun, lengths = "bar", [length + 1 for length in lengths]
    size = count(max(lengths), noun)
    if len(assets) > 1:
        size = f"{size} each" if len(set(lengths)) == 1 else f"{min(lengths):,} to {size} each"
    return f"{size}, {span(np.concatenate([asset.dates[[0, -1]] for asset in assets]))}"


def _contents(contents: dict[str, str]) -> str:
    return " and ".join(dict.fromkeys(contents.values()))


def _mixed(contents: dict[str, str]) -> list[str]:
    usual = Counter(contents.values()).most_common(1)[0][0]
    odd = [f"{name} as {held}" for name, held in contents.items() if held != usual]
    if not odd:
        return []
    return [
        f"Most assets were read as {usual}, but {listed(odd, 5)}. If they are all alike, set "
        "data.kind and data.units."
    ]


def _merged(remarks: list[list[str]]) -> list[str]:
    tally = Counter(remark for own in remarks for remark in own)
    shown = [
        remark if times == len(remarks) else f"{remark} ({count(times, 'asset')})"
        for remark, times in tally.most_common(6)
    ]
    return shown if len(tally) <= 6 else [*shown, f"{len(tally) - 6} more such remarks"]


def _notes(grid: Grid, summary: str, remarks: Iterable[str]) -> list[str]:
    details = "; ".join(dict.fromkeys([*grid.remarks, *remarks]))
    return [f"{grid.label}: {summary}.", *([f"Also: {details}."] if details else [])]

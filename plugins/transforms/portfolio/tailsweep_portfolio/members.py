"""Read a portfolio's members."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any

from core.plugin import Asset, Dataset, InputError, Pipeline


def listed(names: Sequence[str], most: int = 12) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def read_members(
    source: Pipeline, data: Any, extra: Collection[str], names: Sequence[str] | None, key: str
) -> Dataset:
    """The assets that `key` names, in its order; with no names, all that the source gives."""
    source, selects = _selecting(source, names, key)
    try:
        read = _complete(source.read(data, extra))
    except InputError as error:
        # Only some methods read the members' own realized measures, so a fault there is no end.
        with suppress(InputError):
            read = _complete(replace(source, lenient=True).read(data, extra))
            if set(extra) <= set(read.assets[0].columns):
                return _named(read, names, selects, key)
        if names:
            # The source knows the names as data.assets.
            raise InputError(str(error).replace("data.assets", key)) from None
        raise error
    return _named(read, names, selects, key)


def _selecting(source: Pipeline, names: Sequence[str] | None, key: str) -> tuple[Pipeline, bool]:
    """The source set to read these assets, if it has an option `assets`; and whether it has."""
    reader: Any = source.source
    if hasattr(reader, "for_members"):
        source = replace(source, source=(reader := reader.for_members()))
    if "assets" not in {option.name for option in fields(reader)}:
        return source, False
    chosen = reader.assets
    if names and chosen and tuple(chosen) != ("all",) and set(chosen) != set(names):
        raise InputError(f"{key} names other assets than data.assets. Set only one.")
    # "all" is the general reader's word; another source is left to its own default.
    wanted = names or chosen or (["all"] if reader.fallback else None)
    if wanted is None:
        return source, False
    return replace(source, source=replace(reader, assets=tuple(wanted))), reader.fallback


def _complete(read: Dataset) -> Dataset:
    for name, cause in read.failures.items():
        raise InputError(f"The portfolio needs {name}. {cause}")
    if not read.assets:
        raise InputError("The data holds no asset to make a portfolio of. Check data.path.")
    kinds = {(member.measure, member.unit): member.name for member in read.assets}
    if len(kinds) > 1:
        raise InputError(
            f"{' and '.join(kinds.values())} are in different units, so they do not add up to a "
            "portfolio. If they are alike, set data.kind and data.units."
        )
    return read


def _named(read: Dataset, names: Sequence[str] | None, selected: bool, key: str) -> Dataset:
    if names is None or (selected and len(read.assets) == len(names)):
        return read
    by_name = {member.name: member for member in read.assets}
    for name in names:
        if name not in by_name:
            raise InputError(
                f"The data has no asset '{name}'. Set {key} to some of: {listed(list(by_name))}."
            )
    return replace(read, assets=[by_name[name] for name in names])


def read_stand_ins(source: Pipeline, data: Any, proxies: Mapping[str, str]) -> dict[str, Asset]:
    """Give the series that stands in for each member that `data.proxies` names."""
    if not (names := list(dict.fromkeys(proxies.values()))):
        return {}
    read = dict(zip(names, read_beside(source, data, names, "data.proxies"), strict=True))
    return {member: read[name] for member, name in proxies.items()}


def read_beside(source: Pipeline, data: Any, names: Sequence[str], key: str) -> Sequence[Asset]:
    """Read series that need not be members, whichever assets the source was set to read."""
    if "assets" in {option.name for option in fields(source.source)}:
        reader: Any = source.source
        source = replace(source, source=replace(reader, assets=tuple(names)))
    return read_members(source, data, (), names, key).assets


def asset_names(source: Pipeline, data: Any) -> list[str]:
    if hasattr(source, "asset_names"):
        return source.asset_names(data)
    return [asset.name for asset in source.read(data).assets]

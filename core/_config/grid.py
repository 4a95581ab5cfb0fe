"""Expand settings into the candidates of a sweep."""

import math
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

from .._errors import InputError, unknown
from .._registry import installed, resolve
from .._rolling.candidate import CANDIDATE_KEYS, METHOD_KEYS, Candidate
from .._spec.base import Method
from .._spec.options import fits, is_list, option_types
from .candidates import build_candidate, check_candidate_keys, uses_model
from .defaults import NO_DEPENDENCE, defaults, flatten, overlay, section, when_unset
from .settings import Settings, with_options

LARGEST_GRID = 20_000
_METHODS = ("model", "distribution", "quantile")


def pins(settings: Settings) -> dict[str, Any]:
    return {k: v for k, v in settings.given.items() if k.partition(".")[0] in CANDIDATE_KEYS}


def blocks_of(settings: Settings) -> list[dict[str, Any]]:
    """Give the blocks of `grid` under the user's other settings, or else those settings alone."""
    blocks = settings["grid"]
    return _narrowed([flatten(b) for b in blocks], pins(settings)) if blocks else [pins(settings)]


def single(settings: Settings) -> Candidate:
    """Build the one candidate that the settings choose."""
    candidates, _ = expand(blocks_of(settings), settings["horizon"])
    if len(candidates) > 1:
        raise InputError(
            f"These settings make {len(candidates)} candidates, and this command takes one. "
            "Choose one by giving each key one value, or compare them with the sweep command."
        )
    return candidates[0]


def swept(settings: Settings, joins: bool = False) -> tuple[list[Candidate], int]:
    """Give the distinct candidates of a sweep, and the number of duplicates that were dropped.

    `joins` says whether the data has series for a dependence to join.
    """
    if settings["grid"]:
        return expand(blocks_of(settings), settings["horizon"])
    pinned = pins(settings)
    axes = dict(when_unset("sweep"))
    for group in _METHODS:
        names = [name for name, cls in installed(group).items() if cls.in_default_sweep]
        # In a lean install with none, asking for the default gives the remedy.
        axes[group] = names or [defaults()[group]]
    if "model" in pinned:
        axes["quantile"] = [q for q in axes["quantile"] if uses_model(resolve("quantile", q))]
    usual = [name for name, cls in installed("dependence").items() if cls.in_default_sweep]
    wanted = _listed(pinned.get("dependence", [NO_DEPENDENCE, *(usual if joins else ())]))
    blocks = []
    if any(map(_is_none, wanted)) or not len(wanted):
        blocks.append(axes | pinned | {"dependence": [c for c in wanted if _is_none(c)]})
    if joining := [choice for choice in wanted if not _is_none(choice)]:
        blocks.append(axes | _with_dependence() | pinned | {"dependence": joining})
    return expand(blocks, settings["horizon"], tune=True)


def _with_dependence() -> dict[str, Any]:
    """Give the few methods that a dependence is tried with, since it fits many series.

    A lean install may lack these, and then takes the usual ones.
    """
    block = dict(when_unset("dependence"))
    for group in _METHODS:
        block[group] = [name for name in _listed(block[group]) if name in installed(group)]
    return {key: value for key, value in block.items() if value != []}


def wants_own_returns(settings: Settings) -> bool:
    """Say whether the user asked for `dependence=none`, which is more than leaving it open."""
    return any(map(_is_none, _listed(settings.given.get("dependence", []))))


def _is_none(dependence: Any) -> bool:
    name = dependence.get("name") if isinstance(dependence, Mapping) else dependence
    return name in (None, NO_DEPENDENCE)


def is_open(settings: Settings) -> bool:
    """Say whether a sweep may choose any method, so that its yardstick is a candidate too."""
    named = {key.partition(".")[0] for key in settings.given}
    return not named & {"model", "quantile"} and not settings["grid"]


def yardstick_of(settings: Settings, joins: bool = False) -> Candidate | None:
    """Build what the user would have without sweeping, with any window or refit that is pinned."""
    choice = settings["yardstick"]
    # A lean install may lack the default.
    if choice is None or (
        choice == defaults()["yardstick"] and choice not in installed("quantile")
    ):
        return None
    pinned = {key: _listed(settings[key]) for key in ("window", "refit")}
    own = {key: values[0] for key, values in pinned.items() if len(values) == 1}
    if joins and "refit" not in settings.given and not wants_own_returns(settings):
        own["refit"] = when_unset("dependence")["refit"]
    return build_candidate({"quantile": choice, **own}, settings["horizon"])


def assigned(settings: Settings) -> dict[str, Candidate]:
    """Build the candidates that `by_asset` gives to single assets."""
    found = {}
    for block in settings["by_asset"] or ():
        own = flatten(block)
        if "asset" not in own:
            raise InputError("Each block of by_asset needs an asset, as in {asset:A,model:gjr}.")
        name = str(own.pop("asset"))
        check_candidate_keys(own, "a block of by_asset")
        shared = {key: settings[key] for key in ("window", "refit")}
        found[name] = build_candidate(shared | own, settings["horizon"])
    return found


def _narrowed(blocks: list[dict[str, Any]], pinned: Mapping[str, Any]) -> list[dict[str, Any]]:
    """Keep the blocks that have a pinned model or estimator, and overwrite other pinned keys."""
    for block in blocks:
        check_candidate_keys(block, "a grid block")
    for group in ("model", "quantile"):
        if group in pinned:
            wanted = _listed(pinned[group])
            common = [[m for m in _listed(block.get(group)) if m in wanted] for block in blocks]
            if all(any(method in found for found in common) for method in wanted):
                blocks = [b | {group: c} for b, c in zip(blocks, common, strict=True) if c]
                pinned = {key: value for key, value in pinned.items() if key != group}
    return [overlay(block, pinned) for block in blocks]


def expand(
    blocks: list[dict[str, Any]], horizon: int, tune: bool = False
) -> tuple[list[Candidate], int]:
    """Build each combination within each block. `tune` adds the plugins' own grids."""
    _check_options(blocks)
    combinations = [axes for block in blocks for axes in _products(block, tune)]
    count = sum(math.prod(map(len, axes.values())) for axes in combinations)
    _check_size(count)
    if count == 0:
        raise InputError("The grid is empty: some key was given an empty list or range.")
    distinct: dict[str, Candidate] = {}
    for axes in combinations:
        for values in product(*axes.values()):
            candidate = build_candidate(dict(zip(axes, values, strict=True)), horizon)
            distinct.setdefault(candidate.key, candidate)
    return list(distinct.values()), count - len(distinct)


def _products(block: Mapping[str, Any], tune: bool) -> Iterator[dict[str, Any]]:
    plain_axes = {
        key: _listed(block[key]) for key in CANDIDATE_KEYS[len(METHOD_KEYS) :] if key in block
    }
    for quantile in _variants("quantile", block, tune):
        axes = {"quantile": [quantile], "dependence": _variants("dependence", block, tune)}
        if uses_model(quantile):
            axes = {group: _variants(group, block, tune) for group in _METHODS[:2]} | axes
        yield axes | plain_axes


def _variants(group: str, block: Mapping[str, Any], tune: bool) -> list[Any]:
    variants: list[Any] = []
    for choice in _listed(block.get(group, defaults()[group])):
        own = dict(choice) if isinstance(choice, Mapping) else {}
        base = with_options(group, own.pop("name", choice), {})
        if base is None:
            variants.append(None)
            continue
        hints = option_types(type(base))
        axes = dict(base.grid) if tune and not isinstance(choice, Method) else {}
        shared = {k: value for k, value in section(block, group).items() if k in hints}
        for key, value in (shared | own).items():
            # A list is an axis unless the option itself takes that list.
            one_value = not is_list(value) or key not in hints or fits(value, hints[key])
            axes[key] = [value] if one_value else value
        _check_size(math.prod(map(len, axes.values())))
        for values in product(*axes.values()):
            variants.append(with_options(group, base, dict(zip(axes, values, strict=True))))
    return variants


def _check_options(blocks: list[dict[str, Any]]) -> None:
    """Refuse an option that none of the methods in play has. It applies to those that have it."""
    for group in METHOD_KEYS:
        choices = [c for block in blocks for c in _listed(block.get(group, defaults()[group]))]
        if not any(group in block or section(block, group) for block in blocks):
            continue
        names = (c.get("name") if isinstance(c, Mapping) else c for c in choices)
        methods = {type(m) for name in names if (m := with_options(group, name, {})) is not None}
        valid = {f"{group}.{option}" for method in methods for option in option_types(method)}
        for key in (key for block in blocks for key in block if key.startswith(f"{group}.")):
            if key in valid:
                continue
            option = key.partition(".")[2]
            owners = [name for name, cls in installed(group).items() if option in option_types(cls)]
            in_play = ", ".join(sorted(method.name for method in methods)) or "none"
            if owners:
                raise InputError(
                    f"{key} is not an option of {in_play}. It goes with "
                    f"{group}={' or '.join(owners)}."
                )
            raise unknown(f"option of {in_play}", key, valid)


def _check_size(count: int) -> None:
    if count > LARGEST_GRID:
        raise InputError(
            f"The grid has at least {count:,} candidates, and the limit is {LARGEST_GRID:,}. "
            "Pin some keys to one value, or search with -m hydra/sweeper=optuna."
        )


def _listed(value: Any) -> Any:
    return value if is_list(value) else [value]

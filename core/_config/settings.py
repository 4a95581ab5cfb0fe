"""Check what the user set, and fill in the rest."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._registry import installed, registry, resolve
from .._spec.base import Method
from .._spec.evaluation import Scorer
from .._spec.options import build, convert, is_list, option_types, plain
from .._spec.units import Tail
from .defaults import GROUPS, NO_DEPENDENCE, defaults, flatten, section
from .keys import KEYS, KeyTypes, prefix_of
from .saved import upgraded

# Beyond these a job would run for hours, or fill the memory.
MOST_LEVELS = 500
LONGEST_HORIZON = 5_000
MOST_SIMULATED_DAYS = 50_000_000


@dataclass(frozen=True)
class Settings:
    """Indexing by a dotted key gives the user's value, or else the default."""

    given: Mapping[str, Any]
    """What the user set, by dotted key."""
    notes: Iterable[str] = ()
    """What the user should know of the upgrade, if the settings are from an earlier release."""

    @classmethod
    def parse(cls, tree: Mapping[str, Any]) -> "Settings":
        """Check every key, name and range, so that a mistake is reported before any work."""
        settings = cls(*upgraded(flatten(tree)))
        check_keys(settings.given)
        _check_ranges({key: settings[key] for key in KEYS})
        settings.methods("backtest")
        for name in settings["reporters"] or installed("reporter"):
            resolve("reporter", {"name": name, **section(settings.given, name)})
        if "scorer" in settings.given:
            settings.scorer()
        if settings["rules"] is not None:
            resolve("rules", settings["rules"]).check(settings["levels"], settings["horizon"])
        return settings

    def __getitem__(self, key: str) -> Any:
        value = self.given[key] if key in self.given else defaults()[key]
        # A key of a candidate may hold a list of values, which `build_candidate` gets one by one.
        if key not in KEYS or KEYS[key].role == "candidate":
            return value
        value = convert(value, KEYS[key].type, key)
        return tuple(sorted(set(value))) if key == "levels" else value

    def folder(self, key: str) -> Path | None:
        return None if self[key] is None else Path(str(self[key])).expanduser()

    @property
    def risk_tail(self) -> Tail:
        return self["tail"] or ("upper" if (self["position"] or 0) < 0 else "lower")

    def changed(self, keys: Iterable[str]) -> str:
        """List those of these keys that the user set to something of their own."""
        values = ((key, plain(self.given[key])) for key in keys)
        return ", ".join(k for k, value in values if value not in (None, defaults().get(k)))

    def scorer(self) -> Scorer:
        return chosen("scorer", self.given)

    def methods(self, kind: str) -> list[Any]:
        """Build the installed methods of a kind, or the backtests that the user listed."""
        listed = self["backtests"] if kind == "backtest" else None
        found = {self.scorer().name: self.scorer()} if kind == "scorer" else {}
        for name in installed(kind) if listed is None else listed:
            cls = registry().entry(kind, name).method
            options = (
                self.given.get(f"backtest.{name}", {}) if kind in ("backtest", "comparison") else {}
            )
            found.setdefault(
                name, build(cls, convert(options, dict[str, Any], prefix_of(cls)), prefix_of(cls))
            )
        return list(found.values())


def _check_ranges(values: Mapping[str, Any]) -> None:
    levels, horizon, paths = values["levels"], values["horizon"], values["paths"]
    if not levels:
        raise InputError('levels is empty. Give tail probabilities, as in "levels=[0.01]".')
    check_level_count(levels)
    for level in (level for level in levels if not 0 < level < 0.5):
        share = level / 100 if level > 1 else level
        meant = min(share, 1 - share)
        remedy = f"use {meant:.10g}" if 0 < meant < 0.5 else "use 0.01 for the 99% VaR"
        raise InputError(
            f"A level is a tail probability between 0 and 0.5, not {level:g}: {remedy}."
        )
    for key, least in (("horizon", 1), ("paths", 1000), ("seed", 0)):
        if values[key] < least:
            raise InputError(f"{key} must be at least {least}, not {values[key]}.")
    if horizon > LONGEST_HORIZON:
        raise InputError(
            f"horizon is in days, and can be at most {LONGEST_HORIZON:,}, not {horizon:,}."
        )
    if paths * horizon > MOST_SIMULATED_DAYS:
        raise InputError(
            f"With horizon={horizon}, paths can be at most {MOST_SIMULATED_DAYS // horizon:,}, "
            f"not {paths:,}. Lower one of them."
        )
    if not 0 < values["significance"] < 0.5:
        raise InputError("significance must lie between 0 and 0.5, as in significance=0.05.")
    if not 0.5 <= values["confidence"] < 1:
        raise InputError("confidence must lie between 0.5 and 1, as in confidence=0.95.")
    if values["n_jobs"] == 0:
        raise InputError("n_jobs cannot be 0. Give a number of processes, or -1 for all cores.")
    if values["position"] == 0:
        raise InputError("position is the value held, negative for a short. It cannot be 0.")
    if (values["position"] or 0) < 0 and values["tail"] == "lower":
        raise InputError("A short position loses in the upper tail. Leave out tail=lower.")


def check_level_count(levels: Any) -> None:
    if is_list(levels) and len(levels) > MOST_LEVELS:
        raise InputError(
            f"levels can hold at most {MOST_LEVELS} tail probabilities, not {len(levels):,}. "
            "Each is backtested, so give those that you need."
        )


def chosen(group: str, given: Mapping[str, Any]) -> Any:
    """Build the one method that the settings choose for a group."""
    choice = given.get(group, defaults()[group])
    only = choice[0] if is_list(choice) and len(choice) == 1 else choice
    return with_options(group, only, section(given, group))


def with_options(group: str, choice: Any, options: Mapping[str, Any]) -> Any:
    if isinstance(choice, Method):
        current = {name: getattr(choice, name) for name in option_types(type(choice))}
        return resolve(group, build(type(choice), current | dict(options), group))
    base = choice if isinstance(choice, Mapping) else {"name": choice}
    if group == "dependence" and base.get("name") in (None, NO_DEPENDENCE):
        return None
    return resolve(group, {**base, **options})


def check_keys(given: Mapping[str, Any]) -> None:
    valid = {*KEYS, *KeyTypes()}
    for key, value in given.items():
        head = key.partition(".")[0]
        # A method's options are checked against that method, which may not be an installed one.
        if key in valid or head in GROUPS:
            continue
        nested = head == "backtest" and isinstance(value, Mapping)
        for spelling in [f"{key}.{inner}" for inner in value] if nested else [key]:
            if spelling not in valid:
                alike = {k for k in valid if spelling in (k.partition(".")[0], k.split(".")[-1])}
                raise registry().missing("key", spelling, alike or {*valid, "experiment"})

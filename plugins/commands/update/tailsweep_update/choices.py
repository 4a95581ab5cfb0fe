"""The settings of the daily job: those of the saved result, under what the user gives today."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from core import Result
from core.plugin import InputError, keys, pasteable, reads, saved_form

Settings = dict[str, Any]

METHOD = {*keys("candidate", "simulation"), "by_asset"}


def _is_read(key: str) -> bool:
    """Say whether a key belongs to the daily settings. The command's options last one day."""
    return key != "update" and reads("update", key)


def of_result(result: Result) -> Settings:
    """Give the settings of a run or a forecast, or those of a sweep with its recommendation."""
    if result.command not in ("run", "forecast", "sweep") or "next" not in result.tables:
        raise InputError(
            f"update goes on from a run, a forecast or a sweep, and this is a result of "
            f"{result.command}. Run one of those first."
        )
    settings = {key: value for key, value in result.config.items() if _is_read(key)}
    if result.command == "sweep":
        several = "asset" in result.leaderboard
        advice = result.recommended if several else {"": result.recommended}
        methods = {
            name: {key: value for key, value in own.items() if key in keys("candidate")}
            for name, own in advice.items()
        }
        settings = {key: value for key, value in settings.items() if key not in keys("candidate")}
        settings |= for_each_asset(methods)
    if settings.get("n_jobs") == -1:
        # Left open, a small job needs no worker.
        del settings["n_jobs"]
    return lasting(_canonical(settings))


def for_each_asset(methods: dict[str, Settings]) -> Settings:
    """Give the commonest of the assets' methods, with the others under `by_asset`."""
    commonest = max(methods.values(), key=list(methods.values()).count)
    others = [{"asset": name, **own} for name, own in methods.items() if own != commonest]
    return commonest | {"by_asset": others or None}


def _canonical(settings: Settings) -> Settings:
    """Spell settings one way. A config may give a level bare, or any value as a list of one."""
    spelled = dict(settings)
    for key in ("horizon", "tail", "position", "rules", "window", "refit", "paths", "seed"):
        if isinstance(value := settings.get(key), list | tuple) and len(value) == 1:
            spelled[key] = value[0]
    try:
        levels = sorted({float(level) for level in np.ravel(settings["levels"])})
    except (TypeError, ValueError):
        raise InputError("levels must be tail probabilities. Leave it out.") from None
    return spelled | {"levels": levels}


def method_of(settings: Settings) -> Settings:
    return {key: value for key, value in settings.items() if key in METHOD}


def with_method(settings: Settings, other: Settings) -> Settings:
    return {key: value for key, value in settings.items() if key not in METHOD} | method_of(other)


def merged(saved: Settings, given: Settings) -> Settings:
    settings = dict(saved)
    for key, value in given.items():
        old = saved.get(key)
        same_section = isinstance(old, Mapping) and isinstance(value, Mapping)
        if same_section and value.get("name", saved[key].get("name")) == saved[key].get("name"):
            settings[key] = {**saved[key], **value}
        elif _is_read(key):
            settings[key] = value
    names_a_model = "model" in given or "distribution" in given
    if names_a_model and "model" not in saved and "quantile" not in given:
        # The estimator so far took no model, and would ignore the one that is named.
        settings.pop("quantile", None)
    if "by_asset" not in given and any(settings.get(k) != saved.get(k) for k in keys("candidate")):
        settings["by_asset"] = None
    settings = _canonical(settings)
    if settings["data"].get("what_if"):
        raise InputError(
            "A ledger is of the book as it is held, so update takes no data.what_if. Try trades "
            "with forecast, in a folder of their own."
        )
    _check_same_record(saved, settings)
    return settings


def is_another_method(saved: Settings, settings: Settings) -> bool:
    def chosen(settings: Settings) -> Settings:
        method = saved_form(method_of(settings))
        if method.get("dependence") == {"name": "none"}:
            del method["dependence"]
        return {key: value for key, value in method.items() if value is not None}

    return chosen(saved) != chosen(settings)


def _check_same_record(saved: Settings, settings: Settings) -> None:
    def shape(settings: Settings) -> Settings:
        position = settings.get("position")
        short = isinstance(position, Real) and position < 0
        return {
            "levels": settings["levels"],
            "horizon": settings["horizon"],
            "tail": "upper" if short else settings.get("tail") or "lower",
            "data.returns": settings["data"].get("returns", "log"),
        }

    old, new = shape(saved), shape(settings)
    for key in (key for key in old if old[key] != new[key]):
        raise InputError(
            f"This ledger is for {pasteable({key: old[key]})}, and its rows must stay comparable. "
            "For another, run forecast into a new folder, and update that."
        )


def lasting(settings: Settings) -> Settings:
    """Give what is kept for the next day, which may start in another directory."""
    data = {key: value for key, value in settings["data"].items() if key != "end"}
    return saved_form(settings | {"data": data})

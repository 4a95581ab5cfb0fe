"""Split a sample into history, validation and test."""

import numbers
import re
from typing import Any

import numpy as np

from .._config.settings import Settings
from .._errors import InputError
from .._spec.data import Asset, day


def periods(asset: Asset, settings: Settings, validate: bool) -> tuple[range | None, range]:
    """Give the origins of the validation and test forecasts. An origin is the first day forecast.

    Each range stops early enough that no outcome runs past the end of its period.
    """
    end = len(asset.returns)
    test = _origins(asset, settings, "split.test", end)
    validation = _origins(asset, settings, "split.validation", test.start) if validate else None
    return validation, test


def _origins(asset: Asset, settings: Settings, key: str, end: int) -> range:
    start = _first_row(asset, settings[key], key, end)
    origins = range(start, end - settings["horizon"] + 1)
    name = key.partition(".")[2]
    span = f"{len(asset.returns):,} returns, {day(asset.dates[0])} to {day(asset.dates[-1])}"
    if start <= 0:
        raise InputError(
            f"{key}={settings[key]} leaves no history before the {name} period (the data has "
            f"{span}). Give a smaller share or a later date."
        )
    if not origins:
        raise InputError(
            f"Too little data: {key}={settings[key]} leaves the {name} period no whole "
            f"{settings['horizon']}-day outcome (the data has {span}). Give a larger share, an "
            "earlier date, or more data."
        )
    return origins


def _first_row(asset: Asset, value: Any, key: str, end: int) -> int:
    dated = np.issubdtype(asset.dates.dtype, np.datetime64)
    if isinstance(value, numbers.Real) and 0 < float(value) < 1:
        return end - round(float(value) * len(asset.returns))
    if not dated and isinstance(value, numbers.Integral):
        return int(np.searchsorted(asset.dates, int(value)))
    if dated and (match := re.match(r"[12]\d{3}(-\d\d){0,2}(?=$|[ T])", str(value))):
        try:
            return int(np.searchsorted(asset.dates, np.datetime64(match[0], "D")))
        except ValueError:
            pass
    first = "its first date, such as 2015-01-31" if dated else "its first row number"
    raise InputError(f"{key} must be a share between 0 and 1 or {first}; not {value}.")


def describe(asset: Asset, origins: range, horizon: int) -> dict[str, Any]:
    first, last = asset.dates[origins.start], asset.dates[origins.stop + horizon - 2]
    return {"first": day(first), "last": day(last), "forecasts": len(origins)}

"""What the network is told at each day's close. Nothing here has a scale, or dates a row.

All assets share their days, so a feature that told the year would let the network learn it by
heart. Training and forecasting both come through `describe`.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array, Asset

from ._calendar import Calendar
from ._means import lagged, smoothed

# The features come in this order. Each group opens with a flag that it is known, and each but
# "returns" and "ranges" closes with the season of its surprises.
_WIDTHS = {"returns": 29, "calendar": 15, "ranges": 7, "opens": 20, "volume": 17}
GROUPS, WIDTH = tuple(_WIDTHS), sum(_WIDTHS.values())
_ENDS = dict(zip(GROUPS, np.cumsum([*_WIDTHS.values()]).tolist(), strict=True))
_SEASON = 13
# The rows before the first that is forecast, or trained on.
WARM_UP = 20
# No feature is taken beyond this, so that a misprint cannot send the network into the unknown.
_LARGEST = 6.0


class Features(NamedTuple):
    unit: Array
    """The size of a usual move, in the series' own units. The network forecasts multiples of it."""
    level: Array
    """The long-run size of a move."""
    values: Array
    """The features, shaped (rows, WIDTH). Those of a group are 0 where the data lacks it."""


def visible(known: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Say which features there are if these `GROUPS` are `known`. Both run along the last axis."""
    mask = np.repeat(known, [*_WIDTHS.values()], axis=-1)
    for name in ("opens", "volume"):
        mask[..., _ENDS[name] - _SEASON : _ENDS[name]] &= known[..., [GROUPS.index("calendar")]]
    return mask


def describe(asset: Asset) -> Features:
    with np.errstate(all="ignore"):
        return _describe(asset)


def _describe(asset: Asset) -> Features:
    r = asset.returns
    fast, level = smoothed(np.abs(r), (15, 120))
    # Until the series first moves, nothing tells its scale.
    level = np.where(level > 0, level, 1 / asset.units.scale)
    recent = fast + 0.05 * level
    unit, before = np.sqrt(recent * level), lagged(recent)
    z = np.clip(np.nan_to_num(r / before), -15, 15)
    calendar = Calendar(asset.dates) if asset.dates.dtype.kind == "M" else None

    def size(values: Array) -> Array:
        return np.log(values / unit + 0.1)

    def season(surprises: Array) -> list[Array]:
        return calendar.season(surprises) if calendar else [np.zeros(len(r))] * _SEASON

    values = np.zeros((WIDTH, len(r)))

    def add(name: str, source: Array, *features: Array | list[Array]) -> None:
        # A hole of a day or two is bridged, but a column that has stopped is not trusted.
        known = smoothed(1.0 * np.isfinite(source), (3,)) > 0.6
        own = values[_ENDS[name] - _WIDTHS[name] : _ENDS[name]]
        np.clip(np.vstack([known, *features]), -_LARGEST, _LARGEST, out=own)
        own[np.isnan(own) | ~known] = 0.0

    yesterday, trends = lagged(z, 1, 0.0), smoothed(r, (0.3, 2, 8, 30, 120)) / recent
    # How far this asset's volatility has followed its falls. That of an index follows them most.
    surprises = np.minimum(np.abs(r) / lagged(unit), 4) - 1
    leverage = 8 * smoothed(surprises * lagged(smoothed(np.clip(z, -3, 3), (4,))[0]), (500,))
    leverage *= 1 - 0.5 ** (np.arange(len(r)) / 250)
    add(
        "returns",
        r,
        size(smoothed(np.abs(r), (0.5, 1.5, 4, 10, 30, 120, 500))),
        trends,
        size(np.sqrt(smoothed(r * r, (5, 30, 250)))),
        size(smoothed(2 * np.maximum(-r, 0), (3, 20))),
        np.log(smoothed(z * z, (250,)) + 0.1),
        # Ramps count the large moves, so that a portfolio's VaR is smooth in its positions.
        10 * smoothed(np.clip(-z - 1.7, 0, 1), (500,)),
        10 * smoothed(np.clip(z - 1.7, 0, 1), (500,)),
        smoothed(np.clip(z * yesterday, -9, 9), (500,)),
        leverage,
        size(np.sqrt(smoothed(2 * np.minimum(r, 0) ** 2, (3, 8)))),
        leverage * trends[1:4],
        leverage * size(recent),
    )
    if calendar:
        add("calendar", r, calendar.wait > 1, season(np.maximum(np.abs(z) - 2, 0)))
    if "rv" in asset.columns:
        ranges = np.sqrt(_without_repeats(asset.columns["rv"]))
        ranges[ranges > 10 * (np.abs(r) + 2 * recent)] = np.nan
        means = smoothed(ranges, (0.3, 1.5, 4, 10, 30, 120))
        add("ranges", ranges, np.log(means[:-1] / means[-1]), size(means[-1]))
    if asset.prices is not None and asset.prices.bars is not None:
        opens, highs, lows, volumes = np.log(asset.prices.bars[1:].T)
        gaps = _gaps(np.log1p(r) if asset.simple else r, opens, highs, lows)
        add(
            "opens",
            gaps,
            size(smoothed(np.abs(gaps), (1, 8, 120))),
            smoothed(gaps, (2,)) / recent,
            smoothed((highs + lows) / (lows - highs), (0.3, 5)),
            season(np.clip(np.abs(gaps) / before - 1.2, 0, 12)),
        )
        volumes = _without_repeats(volumes)
        means = smoothed(volumes, (0.3, 2, 10, 60))
        surprises = np.clip(3 * (volumes - lagged(means[2]) - 0.4), 0, 6)
        add("volume", volumes, np.clip(2 * (means[:-1] - means[-1]), -3, 4), season(surprises))
    return Features(unit, level, values.T)


def _without_repeats(values: Array) -> Array:
    """A value that equals the last one was carried over a hole."""
    return np.where(values == lagged(values), np.nan, values)


def _gaps(returns: Array, opens: Array, highs: Array, lows: Array) -> Array:
    """Give the overnight moves, unless the opens merely copy a close, as some indices' do."""
    gaps = returns + opens
    gaps[(opens > highs + 1e-4) | (opens < lows - 1e-4) | (highs == lows)] = np.nan
    copied = np.minimum(np.abs(gaps), np.abs(opens)) < 1e-3 * (highs - lows)
    return np.where(smoothed(1.0 * copied, (10,))[0] < 0.5, gaps, np.nan)

"""The open, high, low and volume that go with daily closes."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from core.plugin import Array, InputError, Prices

from ..parsing.headers import fold, role_of
from .picks import Pick
from .returns import Series

_VOLUMES = "volume vol volumen wolumen volumes pxvolume объем 成交量 出来高 거래량"
_FOLDED_VOLUMES = frozenset(map(fold, _VOLUMES.split()))
# A close that is rounded otherwise than the high or the low may lie a little outside them.
_ROUNDING = 1e-4


def volume_columns(names: Iterable[str]) -> list[str]:
    return [name for name in names if fold(name) in _FOLDED_VOLUMES]


def with_bars(series: Series, pick: Pick) -> Prices | None:
    """Give the series' prices with their bars. A cell that cannot be right counts as missing."""
    prices, rows = series.prices, series.rows
    is_a_close = role_of(pick.field) in ("price", "return") and series.measure == "return"
    if prices is None or prices.intraday or not is_a_close:
        return prices

    def column(name: str | None) -> Array:
        try:
            values = rows.grid.numbers(name).values[rows.positions] if name else np.nan
        except InputError:
            # No job needs these columns, so an unreadable one must not stop it.
            values = np.nan
        return np.where(values > 0, values, np.full(len(rows), np.nan))

    ranged = [column(pick.roles.get(role)) for role in ("open", "high", "low")]
    # Beside an adjusted close, the others may be as they were quoted or adjusted too.
    readings = [ranged / column(name) for name in (pick.roles.get("quote"), pick.column)]
    inside = [(high > 1 - _ROUNDING) & (low < 1 + _ROUNDING) for _, high, low in readings]
    best = int(inside[1].sum() > inside[0].sum())
    bars = np.vstack(
        [np.where(inside[best], readings[best], np.nan), column(pick.roles.get("volume"))]
    )
    if np.isnan(bars).all():
        return prices
    # The first price has no return, and needs no bar.
    return replace(prices, bars=np.vstack([np.full(4, np.nan), bars.T]))

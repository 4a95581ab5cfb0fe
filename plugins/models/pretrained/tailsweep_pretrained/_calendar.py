"""What the dates tell of the next trading day, with no calendar of holidays or of earnings."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array

from ._means import lagged, trailing_max

_WEEK, _QUARTER, _YEAR = 7, 91, 364
_REACH = 3 * _YEAR + 2 * _WEEK


class Calendar:
    """The days of a series, counted so that three years of empty days precede the first."""

    def __init__(self, dates: NDArray[Any]) -> None:
        days = dates.astype("datetime64[D]").astype(np.int64)
        self.days = days - days[0] + _REACH
        traded = self._spread(np.ones(len(days))) > 0
        # A weekday is open if it was in either of the last two weeks, so a holiday closes none.
        ahead = self.days + np.arange(1, _WEEK + 1)[:, None]
        self.wait = 1 + (traded[ahead - _WEEK] | traded[ahead - 2 * _WEEK]).argmax(axis=0)
        """The calendar days from each row to the next day that is expected to trade."""

    def season(self, surprises: Array) -> list[Array]:
        """Describe the surprises that came whole quarters before the next trading day.

        Firms report every 13 weeks, and mostly on the same weekday.
        """
        surprises = np.nan_to_num(surprises)
        by_day, target = self._spread(surprises), self.days + self.wait

        def before(values: Array, *lags: int) -> Array:
            return np.mean([values[target - lag] for lag in lags], axis=0)

        quarters, older = (_QUARTER, 2 * _QUARTER, 3 * _QUARTER), (455, 546, 637)
        a_day_off = lagged(by_day, 1, 0.0) + np.append(by_day[1:], 0.0)
        a_week_off = lagged(by_day, _WEEK, 0.0) + np.append(by_day[_WEEK:], np.zeros(_WEEK))
        found = [
            before(values, *lags)
            for values in (by_day, a_day_off, a_week_off)
            for lags in ((_YEAR,), quarters)
        ]
        found += [before(by_day, *older), before(by_day, 2 * _YEAR, 3 * _YEAR)]
        found += [before(by_day, _QUARTER), before(a_week_off, *older, 2 * _YEAR, 3 * _YEAR)]
        # These tell whether this quarter's report is out already, and whether one is due.
        found += [trailing_max(surprises, 10), trailing_max(surprises, 50)]
        found.append(lagged(trailing_max(surprises, 11), 56, 0.0))
        return [np.log1p(2 * values) for values in found]

    def _spread(self, values: Array) -> Array:
        by_day = np.zeros(self.days[-1] + _WEEK + 1)
        by_day[self.days] = values
        return by_day

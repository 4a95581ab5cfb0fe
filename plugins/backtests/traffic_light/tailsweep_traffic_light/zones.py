"""A rolling count of exceptions, with its zone and capital multiplier."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array

WINDOW = 250
LEVEL = 0.01
# Green is a pass, so it needs as many outcomes as the verdict needs for a 99% VaR.
GREEN_NEEDS = 200
NO_ZONE = "undefined"
_ZONES_BEGIN = (0.95, 0.9999)
_BASEL_COUNTS = np.array([5, 10])


@dataclass(frozen=True)
class Schedule:
    title: str
    zones: tuple[str, str, str]
    multipliers: tuple[float, ...]
    """For 4 exceptions or fewer, for 5 to 9, and for 10 or more."""


BASEL_1996 = Schedule(
    "Basel 1996", ("green", "yellow", "red"), (3.0, 3.4, 3.5, 3.65, 3.75, 3.85, 4.0)
)
CRR = replace(BASEL_1996, title="CRR")
FRTB = Schedule("FRTB", ("green", "amber", "red"), (1.5, 1.7, 1.76, 1.83, 1.88, 1.92, 2.0))


@dataclass(frozen=True)
class Light:
    """A value for each window."""

    schedule: Schedule
    window: int
    period: str
    hits: NDArray[Any]
    zones: NDArray[Any]
    multipliers: Array

    def table(self, dates: NDArray[Any]) -> dict[str, Any]:
        return {
            "date": dates[self.window - 1 :],
            "hits": self.hits,
            "zone": self.zones,
            "multiplier": self.multipliers,
        }

    def note(self) -> str:
        note = f"{self.zones[-1]} zone"
        if self.zones[-1] == NO_ZONE:
            note = f"no zone, since green needs {GREEN_NEEDS} outcomes"
        if not np.isnan(self.multipliers[-1]):
            note += f", multiplier {self.multipliers[-1]:.2f} ({self.schedule.title})"
        last = f"{self.window} {self.period}"
        if self.window == 1:
            last = "day" if self.period == "days" else "outcome"
        note += f"; exceptions in the last {last}: {self.hits[-1]}"
        if self.period != "days":
            note += " (Basel counts daily outcomes)"
        elif self.window < WINDOW:
            note += f" (Basel asks for {WINDOW} days)"
        return note


def period_of(dates: NDArray[Any], horizon: int) -> str:
    """What a count is over: "days" only where each outcome is one day's, and they follow on."""
    if horizon > 1:
        return f"outcomes of {horizon} days"
    if dates.dtype.kind == "M" and len(dates) > 2:
        step = np.median(np.diff(dates) / np.timedelta64(1, "D"))
        if step > 4:
            return f"outcomes, about {step:.0f} days apart"
    return "days"


def _zones_by_count(window: int, level: float, schedule: Schedule) -> NDArray[Any]:
    from scipy.special import bdtr, bdtrc

    counts = np.arange(window + 1)
    ranks = np.searchsorted(_ZONES_BEGIN, bdtr(counts, window, level), side="right")
    if window >= GREEN_NEEDS:
        return np.array(schedule.zones)[np.where(counts > 0, ranks, 0)]
    # By the distribution function alone, one exception in two days would be red. So a count must
    # also be as unlikely as the one at which that zone begins in Basel's year.
    at_least = bdtrc(counts - 1, window, level)
    unlikely = at_least[:, None] <= bdtrc(_BASEL_COUNTS - 1, WINDOW, LEVEL)
    return np.array([NO_ZONE, *schedule.zones[1:]])[np.minimum(ranks, unlikely.sum(axis=1))]


def rolling_light(
    exceptions: Sequence[NDArray[np.bool_]], level: float, schedule: Schedule, period: str = "days"
) -> Light:
    """By the greatest count among the series of `exceptions`, each counted on its own."""
    running = np.pad(np.cumsum(exceptions, axis=1), ((0, 0), (1, 0)))
    window = min(running.shape[1] - 1, WINDOW)
    hits: NDArray[Any] = (running[:, window:] - running[:, :-window]).max(axis=0)
    zones = _zones_by_count(window, level, schedule)[hits]
    multipliers = np.full(len(hits), np.nan)
    if window == WINDOW and np.isclose(level, LEVEL) and period == "days":
        multipliers = np.array(schedule.multipliers)[np.clip(hits, 4, 10) - 4]
    return Light(schedule, window, period, hits, zones, multipliers)

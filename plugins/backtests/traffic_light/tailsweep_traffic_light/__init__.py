"""The Basel Committee's traffic light, and the supervisors' rules that rest on it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from core.plugin import Backtest, InputError, Outcome, Rules, Sample, hookimpl

from .zones import BASEL_1996, LEVEL, period_of, rolling_light

if TYPE_CHECKING:
    from core import Result

TAILSWEEP_API = 2


@dataclass(frozen=True)
class TrafficLight(Backtest):
    """Were there too many exceptions in the last 250 days? Basel's zone and 1996 multiplier."""

    name = "traffic_light"
    examines = "number of exceptions"

    def test(self, sample: Sample, seed: int) -> Outcome:
        from scipy.special import bdtrc

        dates = np.arange(1, len(sample.returns) + 1) if sample.dates is None else sample.dates
        light = rolling_light(
            [sample.hits], sample.level, BASEL_1996, period_of(dates, sample.horizon)
        )
        hits = light.hits[-1]
        p_value = float(bdtrc(hits - 1, light.window, sample.level)) if hits else 1.0
        tables = {"traffic_light": light.table(dates)}
        return Outcome(float(hits), p_value, note=light.note(), tables=tables)


@dataclass(frozen=True)
class _CountOfExceptions(Rules):
    limit_horizon: ClassVar[int | None] = None
    """Where the rules limit the VaR itself, the days that it covers."""

    def check(self, levels: Sequence[float], horizon: int) -> None:
        if LEVEL not in levels:
            raise InputError(f"rules={self.name} is about the 99% VaR. Add {LEVEL} to levels.")
        if horizon not in (1, self.limit_horizon):
            raise InputError(
                f"rules={self.name} counts exceptions of the one-day VaR. Leave out horizon, or "
                "rules."
            )


@dataclass(frozen=True)
class Basel1996(_CountOfExceptions):
    """The Basel Committee's zones of 1996, and multipliers from 3 to 4."""

    name = "basel1996"
    fallback = True

    def apply(self, result: Result) -> None:
        from .supervisors import basel1996

        basel1996(result)


@dataclass(frozen=True)
class Crr(_CountOfExceptions):
    """The EU's CRR, Articles 364 to 366: the higher of two counts, and the capital charge."""

    name = "crr"

    def apply(self, result: Result) -> None:
        from .supervisors import crr

        crr(result)


@dataclass(frozen=True)
class Frtb(_CountOfExceptions):
    """Basel's market risk framework (MAR32): zones, desk limits and the P&L attribution test."""

    name = "frtb"

    def apply(self, result: Result) -> None:
        from .supervisors import frtb

        frtb(result)


@dataclass(frozen=True)
class Ucits(_CountOfExceptions):
    """CESR's guidelines for UCITS funds: overshootings to report, and the limit on 20-day VaR."""

    name = "ucits"
    limit_horizon = 20

    def apply(self, result: Result) -> None:
        from .supervisors import ucits

        ucits(result)


@hookimpl
def tailsweep_backtest() -> type[TrafficLight]:
    return TrafficLight


@hookimpl
def tailsweep_rules() -> list[type[Rules]]:
    return [Basel1996, Crr, Frtb, Ucits]

"""The Basel Committee's traffic light."""

from dataclasses import dataclass

import numpy as np

from core.plugin import Backtest, Outcome, Sample, hookimpl

_WINDOW = 250
_ZONES = np.array(["green", "yellow", "red"])
_ZONES_BEGIN = (0.95, 0.9999)
# For 0, 1, ... hits in 250 days at the 1% level.
_MULTIPLIERS = np.array([3.0, 3.0, 3.0, 3.0, 3.0, 3.4, 3.5, 3.65, 3.75, 3.85, 4.0])


@dataclass(frozen=True)
class TrafficLight(Backtest):
    """Were there too many hits in the last 250 days? Basel's zone and capital multiplier."""

    name = "traffic_light"

    def test(self, sample: Sample, seed: int) -> Outcome:
        from scipy.special import bdtr, bdtrc

        days, level = len(sample.returns), sample.level
        window = min(days, _WINDOW)
        running = np.concatenate([[0], np.cumsum(sample.hits)])
        hits = running[window:] - running[:-window]
        at_most = bdtr(np.arange(window + 1), window, level)
        # In a very short window even no hits has a chance above 95%.
        at_most[0] = 0
        zones = _ZONES[np.searchsorted(_ZONES_BEGIN, at_most, side="right")[hits]]
        note = f"{zones[-1]} zone"
        multipliers = np.full(len(hits), np.nan)
        if window == _WINDOW and np.isclose(level, 0.01):
            multipliers = _MULTIPLIERS[np.minimum(hits, len(_MULTIPLIERS) - 1)]
            note += f", multiplier {multipliers[-1]:.2f}"
        note += f"; hits in the last {window} days: {hits[-1]}"
        if window < _WINDOW:
            note += f" (Basel asks for {_WINDOW} days)"
        dates = np.arange(1, days + 1) if sample.dates is None else sample.dates
        table = {
            "date": dates[window - 1 :],
            "hits": hits,
            "zone": zones,
            "multiplier": multipliers,
        }
        p_value = float(bdtrc(hits[-1] - 1, window, level)) if hits[-1] else 1.0
        return Outcome(float(hits[-1]), p_value, note=note, tables={"traffic_light": table})


@hookimpl
def tailsweep_backtest() -> type[TrafficLight]:
    return TrafficLight

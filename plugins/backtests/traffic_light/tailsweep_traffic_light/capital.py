"""The capital charge of the CRR's Article 364(1), from ten-day VaR and stressed VaR."""

import math

import numpy as np

from core.plugin import Array, Undefined

from .record import Record
from .zones import LEVEL, WINDOW

MEAN_DAYS, HOLDING_DAYS = 60, 10


def charge(record: Record, multiplier: float) -> dict[str, float]:
    """The charge on the last day, and the four figures behind it. Losses are positive."""
    if not record.has("stressed_var") and not record.has("ten_day_stressed_var"):
        raise Undefined(
            "it needs a column of stressed VaR. If there is one, name it with "
            '"data.roles={stressed_var:NAME}", or as ten_day_stressed_var'
        )
    if math.isnan(multiplier):
        raise Undefined(f"its multiplier needs {WINDOW} days, and there are {len(record.days)}")
    figures: dict[str, float] = {}
    capital = 0.0
    for name, one_day in (("var", f"var_{LEVEL}"), ("stressed_var", "stressed_var")):
        values = _recent(record, one_day, f"ten_day_{name}")
        latest, mean = float(values[-1]), float(values.mean())
        figures |= {f"{name}_10_days": latest, f"mean_{name}_10_days": mean}
        capital += max(latest, multiplier * mean)
    return figures | {"capital": capital}


def _recent(record: Record, one_day: str, ten_day: str) -> Array:
    """The ten-day figures of the last 60 days. Stressed VaR may be computed only once a week."""
    name, scale = (ten_day, 1.0) if record.has(ten_day) else (one_day, math.sqrt(HOLDING_DAYS))
    values = scale * record.loss(name)[-MEAN_DAYS:]
    if np.isnan(values).all():
        raise Undefined(f"{name} has no value in the last {MEAN_DAYS} days")
    return values[~np.isnan(values)]

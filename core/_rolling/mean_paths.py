"""What a mean that follows earlier returns does to the sum of several days."""

from typing import NamedTuple

import numpy as np

from .._spec.base import Fit, Window
from .._spec.model import Model, can_simulate


class Sum(NamedTuple):
    mean: float
    spread: float
    """The standard deviation over one day's, at constant volatility: the root of the days, if
    no return depends on another."""


def autoregressive_sum(model: Model, fit: Fit, window: Window, days: int) -> Sum | None:
    """Of the days after the window; None unless the model's paths show a linear mean."""
    if not can_simulate(model):
        return None
    shocks = np.zeros((days, 3))
    shocks[0] = (-1.0, 0.0, 1.0)
    down, calm, up = model.simulate(fit, window, shocks).T
    response = (up - down) / 2
    if not np.abs((up + down) / 2 - calm).max() < 1e-9 * response[0]:
        return None
    # A shock on the last day counts once; an earlier one, with all its echoes up to that day.
    echoes = response.cumsum() / response[0]
    return Sum(float(calm.sum()), float(np.linalg.norm(echoes)))

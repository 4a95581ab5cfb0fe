"""Walk an estimator that needs no model through a period."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._errors import FitError
from .._spec.base import Array
from .._spec.quantile import DirectQuantile, Tails
from .._spec.shapes import WrongShape
from .forecasts import NUMERICAL_FAILURES, Forecasts, Request, settled
from .history import History
from .track import SHORTCUT


def walk_direct(
    estimator: DirectQuantile, history: History, request: Request, outcomes: Array
) -> Forecasts:
    levels = np.array(request.levels)
    stretch = math.sqrt(request.horizon)
    outcomes = outcomes / stretch
    result = Forecasts.blank(request)
    state: Any = None
    fitted_from = None
    for first, origin, end in history.blocks(request.start, request.stop):
        rows = range(origin - request.start, end - request.start)
        try:
            state = estimator.estimate(history.window(first, origin), levels, state)
            fitted_from, fitted_to = first, origin
        except NUMERICAL_FAILURES as error:
            if fitted_from is None:
                raise FitError(f"{estimator.name} failed on its first window: {error}") from error
            result.mark(rows, f"kept the last good parameters: {error}")
        window = history.window(fitted_from, end - 1)
        tails = estimator.predict(state, window, levels, end - fitted_to)
        if rows.start == 0 and len(rows) > 1:
            alone = estimator.predict(state, history.window(first, origin), levels, 1)
            if not np.allclose(alone.var[0], tails.var[0], rtol=1e-6, atol=0, equal_nan=True):
                raise ValueError(f"{estimator.name} looks ahead: later days changed a forecast")
        known = outcomes[fitted_to - request.start : rows.stop]
        copy_tails(estimator.predict, tails, result, rows, known)
    if request.horizon > 1:
        result.rescale(stretch)
        result.note(SHORTCUT.format(request.horizon))
    return settled(result)


def copy_tails(
    giver: Callable[..., Tails], tails: Tails, result: Forecasts, rows: range, outcomes: Any
) -> None:
    """Put the last rows of `tails`, whose every row has an outcome, into `rows` of the result."""
    expected = (len(outcomes), result.var.shape[1])
    if np.asarray(tails.var).shape != expected:
        raise WrongShape(giver, f"var shaped (days, levels) = {expected}", tails.var)
    for name, values, shape in (("es", tails.es, expected), ("sigma", tails.sigma, expected[:1])):
        if values is not None and np.array(values, ndmin=1)[-shape[0] :].shape != shape:
            raise WrongShape(giver, f"{name} shaped {shape}", values)
    pit = tails.cdf(outcomes) if tails.cdf and not math.isnan(outcomes[-1]) else None
    for name, values in (
        ("var", tails.var),
        ("es", tails.es),
        ("sigma", tails.sigma),
        ("pit", pit),
    ):
        if values is not None:
            getattr(result, name)[rows.start : rows.stop] = values[-len(rows) :]

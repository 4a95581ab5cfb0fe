"""Returns over several days from HAR, which needs a future RV beside each future return."""

from collections.abc import Callable

import numpy as np

from core.plugin import Array, Fit, Window

from ._regression import Regressors


def simulate_returns(
    regressors: Regressors,
    fit: Fit,
    calibration: Callable[[Array], tuple[float, float]],
    window: Window,
    shocks: Array,
) -> Array:
    """Each shock takes the RV surprise and the jump of the window's day with the nearest z.

    That keeps the link between returns and variance, and needs no second source of randomness.
    Exogenous columns stay at their last value.
    """
    factors, estimates = fit.state
    design, log_rv = regressors.of(window)
    fitted = estimates[0] + (estimates[1 : len(design) + 1] * factors) @ design[:, :-1]
    location, scale = calibration(estimates)
    z = (window.targets * np.exp(-0.5 * fitted) - location) / scale
    order = np.argsort(z, kind="stable")
    borders = (z[order[1:]] + z[order[:-1]]) / 2
    surprises = (log_rv - fitted)[order]

    location, scale = calibration(fit.params)
    slopes = fit.params[1 : len(design) + 1] * factors
    first_leverage = 3 + regressors.jump
    first_exogenous = len(design) - len(regressors.exogenous)
    constant = fit.params[0] + slopes[first_exogenous:] @ design[first_exogenous:, -1]
    past_log_rv = _Means(np.log(window.columns["rv"]), regressors.spans)
    past_moves = _Means(window.returns / np.sqrt(window.columns["rv"]), regressors.spans)

    returns = np.empty(shocks.shape)
    expected = np.full(shocks.shape[1], fit.params[0] + slopes @ design[:, -1])
    for day, shock in enumerate(shocks):
        returns[day] = np.exp(0.5 * expected) * (location + scale * shock)
        if day == len(shocks) - 1:
            break
        twins = np.searchsorted(borders, shock)
        drawn = expected + surprises[twins]
        expected = constant + slopes[:3] @ past_log_rv.after(drawn)
        if regressors.jump:
            expected += slopes[3] * design[3, 1:][order][twins]
        if regressors.leverage:
            losses = np.minimum(past_moves.after(returns[day] * np.exp(-0.5 * drawn)), 0.0)
            expected += slopes[first_leverage:first_exogenous] @ losses
    return returns


class _Means:
    """Running means over each span, of a known history continued by paths."""

    def __init__(self, history: Array, spans: tuple[int, ...]) -> None:
        self._spans = spans
        self._values = list(history[-max(spans) :])
        self._sums = [history[-span:].sum() for span in spans]

    def after(self, values: Array) -> Array:
        """The means, shaped (spans, paths), once `values` are the latest day."""
        self._sums = [
            total + (values - self._values[-span])
            for total, span in zip(self._sums, self._spans, strict=True)
        ]
        self._values.append(values)
        return np.array(self._sums) / np.array(self._spans)[:, None]

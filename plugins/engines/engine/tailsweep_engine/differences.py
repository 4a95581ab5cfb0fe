"""Finite differences, for plugins that supply no derivatives. They never leave the bounds."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from core.plugin import Array, Distribution, LikelihoodModel, Parameter, Window

_STEP = 6e-6  # The cube root of the machine precision balances rounding against truncation.


def slopes(
    function: Callable[[Array], Array], x: Array, parameters: Sequence[Parameter], centre: Array
) -> Array:
    """Differentiate in each parameter, along a new first axis. `centre` is the value at x."""
    result = np.zeros((len(parameters), *centre.shape))
    for i, parameter in enumerate(parameters):
        step = np.zeros(x.size)
        step[i] = size = _step(x[i], parameter)
        if size == 0:
            continue
        if parameter.lower <= x[i] - size and x[i] + size <= parameter.upper:
            result[i] = (function(x + step) - function(x - step)) / (2 * size)
        else:
            inward = 1.0 if x[i] - size < parameter.lower else -1.0
            near, far = function(x + inward * step), function(x + 2 * inward * step)
            result[i] = inward * (4 * (near - centre) - (far - centre)) / (2 * size)
    return result


def _step(value: float, parameter: Parameter) -> float:
    _, start, lower, upper = parameter
    typical = abs(start)
    if start == 0 or lower < 0 < upper:
        # A start near zero then says nothing about the parameter's size.
        typical = max(typical, 0.01 * min(upper - lower, 1.0))
    return min(_STEP * max(abs(value), 0.1 * typical), (upper - lower) / 4)


def density_derivatives(
    distribution: Distribution, z: Array, shape: Array
) -> tuple[Array, Array, Array]:
    step = _STEP * np.maximum(np.abs(z), 1.0)
    around = distribution.logpdf(np.concatenate((z, z + step, z - step)), shape)
    centre, above, below = around.reshape(3, -1)
    in_shape = slopes(lambda s: distribution.logpdf(z, s), shape, distribution.parameters(), centre)
    return centre, (above - below) / (2 * step), in_shape


def recursion_derivatives(
    model: LikelihoodModel, params: Array, window: Window, state: Any, centre: Array
) -> tuple[Array, Array, Array, Array]:
    def moments(x: Array) -> Array:
        return np.array(model.recursion(x, window, state), dtype=float)

    own = model.parameters(window)
    shape = [Parameter("shape", value) for value in params[len(own) :]]
    both = slopes(moments, params, [*own, *shape], centre)
    return centre[0], centre[1], both[:, 0].copy(), both[:, 1].copy()

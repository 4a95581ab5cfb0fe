"""Run the compiled functions of models and distributions from Python."""

import math
from collections.abc import Callable

import numpy as np

from core.plugin import Array, Kernel, Window

_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)


def run_recursion(
    kernel: Kernel, params: Array, window: Window
) -> tuple[Array, Array, Array, Array]:
    function, rows, constants, data = kernel.checked(len(params))
    params, returns = np.array(params, dtype=float), np.array(window.targets, dtype=float)
    out = np.empty((2 + rows + params.size, returns.size + 1))
    filled = out[0], out[1], out[2 : 2 + rows], out[2 + rows :]
    function(params, returns, data, constants, *filled)
    return filled


def run_density(kernel: Callable[..., None], z: Array, shape: Array) -> tuple[Array, Array, Array]:
    z, shape = np.array(z, dtype=float).ravel(), np.array(shape, dtype=float)
    out = np.empty((2 + shape.size, z.size))
    filled = out[0], out[1], out[2:]
    kernel(z, shape, *filled)
    return filled


def gaussian_density(z: Array, shape: Array, logpdf: Array, in_z: Array, in_shape: Array) -> None:
    for t in range(z.size):
        logpdf[t], in_z[t] = -0.5 * z[t] * z[t] - _LOG_ROOT_2PI, -z[t]

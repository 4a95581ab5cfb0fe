"""Models and distributions that hand the maximiser a compiled function.

A refit of such a model with such a distribution runs no Python between its passes over the window.
"""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .base import Array, Window
from .distribution import Distribution
from .model import LikelihoodModel
from .services import service


class Kernel(NamedTuple):
    """A compiled recursion, with what it needs to know of one window of n target days.

    `function(params, returns, data, constants, mean, variance, in_mean, in_variance)` is
    `@compiled` and returns nothing. From the n `returns` it fills the last four arrays, which are
    those of `LikelihoodModel.derivatives`. All are contiguous arrays of floats.
    """

    function: Callable[..., None]
    """The compiled recursion."""
    mean_parameters: int = 0
    """How many of the first parameters the mean depends on. `in_mean` has a row for each."""
    constants: Array = np.empty(0)
    """A vector for the function's own use, such as start values."""
    data: Array = np.empty((0, 0))
    """A matrix for the function's own use, such as a row for each regressor."""

    def checked(self, parameters: int) -> tuple[Callable[..., None], int, Array, Array]:
        """Give the four fields with exactly the promised types, which compiled code cannot check.

        Args:
            parameters: The number of parameters that the function will be given.
        """
        function, rows, constants, data = self
        constants, data = np.asarray(constants, float, "C"), np.asarray(data, float, "C")
        if constants.ndim != 1 or data.ndim != 2 or not 0 <= rows <= parameters:
            raise ValueError(
                "A Kernel's constants have one dimension and its data two, and its "
                f"mean_parameters are at most its {parameters} parameters."
            )
        if not (constants.flags.writeable and data.flags.writeable):
            constants, data = constants.copy(), data.copy()
        return function, int(rows), constants, data


@dataclass(frozen=True)
class CompiledModel(LikelihoodModel):
    """A `LikelihoodModel` whose recursion is compiled. Write `parameters` and `kernel`."""

    @abstractmethod
    def kernel(self, window: Window, state: Any) -> Kernel:
        """Give the compiled recursion, with the constants and the data that it needs.

        Args:
            window: The rows that it will run over.
            state: What `prepare` gave for the estimation window.
        """

    def derivatives(
        self, params: Array, window: Window, state: Any
    ) -> tuple[Array, Array, Array, Array]:
        """Run the kernel, and give the four arrays that `LikelihoodModel.derivatives` describes."""
        return service("engine").run_recursion(self.kernel(window, state), params, window)

    def recursion(self, params: Array, window: Window, state: Any) -> tuple[Array, Array]:
        """Run the kernel, and give the means and the variances alone."""
        return self.derivatives(params, window, state)[:2]


@dataclass(frozen=True)
class CompiledDistribution(Distribution):
    """A `Distribution` whose log density is compiled. Write `kernel` as well as `logpdf`."""

    needs_engine = True

    @abstractmethod
    def kernel(self) -> Callable[..., None]:
        """Give a `@compiled` `function(z, shape, logpdf, in_z, in_shape)` that returns nothing.

        It fills the last three arrays, which are those of `derivatives`.
        """

    def derivatives(self, z: Array, shape: Array) -> tuple[Array, Array, Array]:
        """Run the kernel, and give the three arrays that `Distribution.derivatives` describes."""
        return service("engine").run_density(self.kernel(), z, shape)

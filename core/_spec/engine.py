"""Estimation and compilation, which one plugin provides to all others."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from .base import Array, Fit, Method, Parameter, Window
from .fingerprints import fingerprint, package_files
from .services import service, service_if_installed

if TYPE_CHECKING:
    from .distribution import Distribution, Law
    from .kernels import Kernel
    from .model import LikelihoodModel, Model

F = TypeVar("F", bound=Callable[..., Any])


@dataclass(frozen=True)
class Engine(Method):
    """The numerical work behind the base classes and the helper functions of `core.plugin`.

    Other plugins do not call it. They derive from `LikelihoodModel` or `Distribution`, or call
    `maximise`, `calibrate`, `estimation_variance` and `compiled`, whose docstrings give the
    arguments in full.
    """

    kind = "engine"
    vector_log: ClassVar[Any]
    """The natural logarithm of one number, in a form that vectorises in a compiled loop."""
    vector_exp: ClassVar[Any]
    """The exponential of one number, in a form that vectorises in a compiled loop."""

    @abstractmethod
    def compile(self, function: Callable[..., Any]) -> Callable[..., Any]:
        """Do the work of `compiled`, and give a callable that takes the same arguments."""

    @abstractmethod
    def fit_model(
        self,
        model: LikelihoodModel,
        window: Window,
        distribution: Distribution,
        previous: Fit | None,
    ) -> Fit:
        """Do the work of `LikelihoodModel.estimate`.

        The result's `warm.parameters` must hold what `model.parameters(window)` gave.
        """

    @staticmethod
    def _estimate_each(
        model: Model, windows: Iterator[Window], distribution: Distribution, fit: Fit | None
    ) -> Iterator[tuple[Window, Fit]]:
        """Estimate on each window from the fit before. An engine may work some windows ahead."""
        return ((w, fit := model.estimate(w, distribution, fit)) for w in windows)

    @abstractmethod
    def model_scores(
        self, model: LikelihoodModel, fit: Fit, window: Window, distribution: Distribution
    ) -> Array:
        """Do the work of `LikelihoodModel.scores`, and give an array shaped (parameters, days)."""

    @abstractmethod
    def fit_distribution(
        self, distribution: Distribution, z: Array, previous: Fit | None, located: bool
    ) -> Fit:
        """Do the work of `Distribution.estimate`, or that of `calibrate` if `located` is true."""

    @abstractmethod
    def maximise(
        self,
        terms: Callable[[Array], Any],
        parameters: Sequence[Parameter],
        previous: Fit | None,
        constraints: Sequence[tuple[Sequence[float], float]],
        other_starts: Sequence[Sequence[float]],
    ) -> Fit:
        """Do the work of the function `maximise`, which has the same arguments."""

    @abstractmethod
    def estimation_variance(
        self,
        function: Callable[[Fit], Array],
        fit: Fit,
        window: Window,
        model: Model | None,
        distribution: Distribution,
    ) -> Array | None:
        """Do the work of the function `estimation_variance`, which has the same arguments."""

    @staticmethod
    @abstractmethod
    def corrected_var(
        z: Array,
        outcomes: Callable[[Array], Array],
        levels: Array,
        horizon: int,
        least_error: float,
        past: tuple[Array, Array, Callable[[Array], Array]] | None,
    ) -> tuple[Array, Array]:
        """Estimate the true VaR at each level, allowing for a model that is wrong.

        Args:
            z: The model's standardised residuals on its window, oldest first.
            outcomes: A function from future z, shaped (days, paths), to each path's outcome under
                the model.
            levels: The tail probabilities.
            horizon: The days that an outcome covers.
            least_error: The least standard error to allow for in the volatility, as a share of it.
            past: For one series, the window's returns, the model's volatility on those days, and
                the function from daily returns, shaped (days, paths), to outcomes.

        Returns:
            The VaRs and their standard errors, which are NaN at a level that is too rare for the
            window.

        Raises:
            FitError: With the reason, if no level has a standard error that can be trusted.
        """

    @staticmethod
    @abstractmethod
    def recursion_derivatives(
        model: LikelihoodModel, params: Array, window: Window, state: Any, centre: Array
    ) -> tuple[Array, Array, Array, Array]:
        """Compute `LikelihoodModel.derivatives` numerically.

        `centre` holds the means and the variances at `params`, shaped (2, target days + 1).
        """

    @staticmethod
    @abstractmethod
    def density_derivatives(
        distribution: Distribution, z: Array, shape: Array
    ) -> tuple[Array, Array, Array]:
        """Compute `Distribution.derivatives` numerically, from the log density."""

    @staticmethod
    @abstractmethod
    def run_recursion(
        kernel: Kernel, params: Array, window: Window
    ) -> tuple[Array, Array, Array, Array]:
        """Compute `CompiledModel.derivatives` with the model's `kernel` for this `window`."""

    @staticmethod
    @abstractmethod
    def run_density(
        kernel: Callable[..., None], z: Array, shape: Array
    ) -> tuple[Array, Array, Array]:
        """Compute `CompiledDistribution.derivatives` with the distribution's `kernel`."""

    @abstractmethod
    def gaussian_kernel(self) -> Callable[..., None]:
        """Give the compiled log density of the standard normal law."""

    @staticmethod
    @abstractmethod
    def tabulate(distribution: Distribution, shape: Array) -> tuple[Law, float]:
        """Integrate the log density at one shape.

        Returns:
            The law, with its `cdf`, and the total probability that was found. A total that is not
            close to 1 shows that the density is too rough for the quadrature.
        """

    @staticmethod
    def source_digest(file: Path) -> str | None:
        """Hash the source of the package that holds a file, to key a cache of compiled code.

        Args:
            file: The source file of a function.

        Returns:
            The hash. It is None if there is no such file, or if the package has changed since this
            process began, and then the cache must be neither read nor written.
        """
        digest, changed = fingerprint(package_files(file))
        return digest if file.is_file() and not changed else None


def compiled(function: F) -> F:
    """Compile a function with `numba.njit`, and keep its machine code on disk.

    Use it in a module that the plugin imports only when it is needed. Sums may be reordered so that
    loops vectorise, while NaN and infinity keep their meaning. The code is compiled again after any
    change to the function's package.

    Args:
        function: A function of numbers and NumPy arrays that Numba can compile.
    """
    return service("engine").compile(function)


def calibrate(z: Array, distribution: Distribution, previous: Fit | None = None) -> Fit:
    """Fit a location, a scale and the distribution's shape to a sample.

    A distribution that is not `joint` gets the sample's mean and standard deviation.

    Args:
        z: Returns divided by a volatility, shaped (days,).
        distribution: The family whose shape is estimated.
        previous: The result for an earlier window, or None. Only its `warm` is read.

    Returns:
        A fit whose `params` are the location and the scale, and whose `loglik` is that of `z`.
    """
    return service("engine").fit_distribution(distribution, z, previous, True)


def maximise(
    terms: Callable[[Array], Array | tuple[Array, Array]],
    parameters: Sequence[Parameter],
    previous: Fit | None = None,
    *,
    constraints: Sequence[tuple[Sequence[float], float]] = (),
    other_starts: Sequence[Sequence[float]] = (),
) -> Fit:
    """Maximise a log-likelihood of your own.

    Args:
        terms: A function from k parameters to each day's log-likelihood, shaped (days,), which is
            not finite where the parameters are impossible. For speed it may give a tuple of that
            and its slopes, shaped (k, days). Otherwise the slopes are numerical.
        parameters: The start value and the bounds of each parameter.
        previous: The result for an earlier window, or None. Only its `warm` is read.
        constraints: Linear limits, as `LikelihoodModel.constraints` gives them.
        other_starts: Further start values, as `LikelihoodModel.other_starts` gives them.

    Returns:
        A fit with the estimates in `params`, and with `loglik`, `converged` and `warm`.

    Raises:
        FitError: If the likelihood is not finite at any start value.
    """
    return service("engine").maximise(terms, parameters, previous, constraints, other_starts)


def estimation_variance(
    function: Callable[[Fit], Array],
    fit: Fit,
    window: Window,
    model: Model | None,
    distribution: Distribution,
) -> Array | None:
    """Give the variance that the error of estimation leaves in a function of the estimates.

    It is the delta method on the robust (sandwich) covariance of the estimates.

    Args:
        function: A function from a fit, whose estimates may have been moved, to m numbers.
        fit: The estimates.
        window: The data that they were estimated on.
        model: The model that was fitted. None means that only the distribution's shape was, to
            standardised residuals that are given as the window's returns.
        distribution: The distribution that was fitted.

    Returns:
        The m variances, or None if the methods or the installation offer no way to them.
    """
    engine = service_if_installed("engine")
    return engine and engine.estimation_variance(function, fit, window, model, distribution)

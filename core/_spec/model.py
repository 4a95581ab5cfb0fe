"""Volatility models: the conditional mean and variance of each day's percent return."""

from abc import abstractmethod
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from .._errors import InputError
from .base import Array, Fit, Method, Parameter, Window
from .data import Asset
from .distribution import Distribution, Law
from .services import service
from .shapes import checked_moments


@dataclass(frozen=True)
class Model(Method):
    """A volatility model that estimates itself. Most are simpler to write as a `LikelihoodModel`.

    Returns and means are in percent, and variances in percent squared. Below, n is the number of
    a window's target days.
    """

    kind = "model"
    depends_on_distribution: ClassVar[bool] = True
    """Set this to False if the distribution changes the volatility by a constant factor at most."""
    only_distributions: ClassVar[Collection[str]] = ()
    """The names of the distributions that it works with, such as ("t",). Empty allows any."""

    @property
    def lookback(self) -> int:
        """Give the number of rows that the model needs before the first target day."""
        return 0

    @property
    def shortest_window(self) -> int | None:
        """Give the fewest target days that will do for a young asset, or None for a full window."""
        return None

    def missing_requirement(self, asset: Asset, origin: int) -> str | None:
        """Say why it cannot forecast an `asset` from the row `origin` on, if so. It is optional.

        The reason is a sentence with no full stop. Core itself checks `needs` and the history.
        """
        return None

    def derived_columns(self, asset: Asset) -> Mapping[str, Array]:
        """Compute columns once from an asset's whole history, for every `Window` to hold.

        It is optional, and serves what a refit would not change.

        Args:
            asset: The series in its own units, and not mirrored. Beside its returns, dates and
                units, read only "rv", `Prices.bars` and the columns that the model `needs`.

        Returns:
            Finite arrays by name, with a value for each date that uses no later date.
        """
        return {}

    @abstractmethod
    def estimate(self, window: Window, distribution: Distribution, previous: Fit | None) -> Fit:
        """Fit the model and the distribution's shape to one window.

        Args:
            window: The days to fit.
            distribution: The distribution of the standardised residuals.
            previous: The last good fit, of an earlier window, or None.

        Raises:
            FitError: If this window cannot be fitted. The driver then keeps the last good fit.
        """

    @abstractmethod
    def filter(self, fit: Fit, window: Window) -> tuple[Array, Array]:
        """Compute the mean and the variance of each target day and of the day after.

        Each value may use only earlier rows, so start values belong in `fit.state`.

        Args:
            fit: What `estimate` gave.
            window: Rows that start where the estimation window did, and may end later.

        Returns:
            The means and the variances, each shaped (n + 1,).
        """

    @abstractmethod
    def describe(self, fit: Fit) -> dict[str, float]:
        """Give the parameters of `fit` by name, as the literature prints them."""

    def simulate(self, fit: Fit, window: Window, shocks: Array) -> Array:
        """Simulate the days after the window. It is optional, and serves horizons beyond a day.

        Args:
            fit: What `estimate` gave.
            window: The rows up to the last known day, as `filter` gets them.
            shocks: Standardised residuals, shaped (days, paths).

        Returns:
            The percent return of each day on each path, shaped (days, paths).
        """
        raise NotImplementedError

    def law_ahead(self, fit: Fit, window: Window) -> Law | None:
        """Give the next day's law of the standardised residual, if it changes from day to day.

        It is optional. The law stands in for the fitted distribution, as a mixture of regimes must.
        The model must then compute `Fit.loglik` itself.

        Args:
            fit: What `estimate` gave.
            window: The rows up to the last known day, as `filter` gets them.

        Returns:
            A law with mean 0 and variance 1, or None to use the fitted distribution.
        """
        return None

    def scores(self, fit: Fit, window: Window, distribution: Distribution) -> Array | None:
        """Give each day's term in the equations that `estimate` solves, for standard errors.

        It is optional. It is not needed if `estimate` takes `fit.params` and a joint distribution's
        `fit.shape`, in that order, from a call of `maximise`.

        Args:
            fit: What `estimate` gave, or a copy whose estimates have been moved a little.
            window: The estimation window.
            distribution: The distribution that was fitted.

        Returns:
            An array with n columns. It has a row for each of `fit.params` and then, for a joint
            distribution, for each of `fit.shape`.
        """
        return None


@dataclass(frozen=True)
class LikelihoodModel(Model):
    """A model that is fitted by maximum likelihood. Write `parameters` and `recursion`."""

    needs_engine = True
    uses_shape: ClassVar[bool] = False
    """If this is True, the distribution's shape follows the model's own parameters in `params`."""

    @abstractmethod
    def parameters(self, window: Window) -> Sequence[Parameter]:
        """Give the start value and the bounds of each parameter.

        Args:
            window: The estimation window. Derive values that have units from its variance.
        """

    @abstractmethod
    def recursion(self, params: Array, window: Window, state: Any) -> tuple[Array, Array]:
        """Compute the mean and the variance of each target day and of the day after.

        Args:
            params: The k parameters, in the order of `parameters`.
            window: Rows that start where the estimation window did, and may end later.
            state: What `prepare` gave for the estimation window.

        Returns:
            The means and the variances, each shaped (n + 1,). Each may use only earlier rows.
        """

    def prepare(self, window: Window) -> Any:
        """Compute the `state` from the estimation window. By default it is the variance."""
        return float(np.var(window.targets))

    def prepare_for(self, window: Window, distribution: Distribution) -> Any:
        """Do the work of `prepare`, for a recursion that needs the `distribution` in its state."""
        return self.prepare(window)

    def constraints(self) -> Sequence[tuple[Sequence[float], float]]:
        """Give linear limits on the parameters, such as that of stationarity.

        Returns:
            Pairs of weights and a bound, each of which means that weights @ params <= bound.
            Weights that are left off the end count as zero.
        """
        return ()

    def other_starts(self, window: Window) -> Sequence[Sequence[float]]:
        """Give further sets of start values for `window`, if the likelihood has several peaks."""
        return ()

    def derivatives(
        self, params: Array, window: Window, state: Any
    ) -> tuple[Array, Array, Array, Array]:
        """Compute the recursion with its slopes, which are numerical unless this is overridden.

        The arguments are those of `recursion`.

        Returns:
            The means, the variances, the slopes of the means shaped (m, n + 1), and those of the
            variances shaped (k, n + 1). The mean may depend on the first m parameters only.
        """
        moments = checked_moments(self.recursion, self.recursion(params, window, state), window)
        centre = np.array(moments, dtype=float)
        return service("engine").recursion_derivatives(self, params, window, state, centre)

    def estimate(self, window: Window, distribution: Distribution, previous: Fit | None) -> Fit:
        """Maximise the likelihood on `window`, starting from the `previous` fit if there is one."""
        if previous is None and (reason := mismatch(self, distribution)):
            raise InputError(f"{reason}.")
        return service("engine").fit_model(self, window, distribution, previous)

    def filter(self, fit: Fit, window: Window) -> tuple[Array, Array]:
        """Run `recursion` over `window` at the estimates of `fit`."""
        params = np.concatenate((fit.params, fit.shape)) if self.uses_shape else fit.params
        return self.recursion(params, window, fit.state)

    def describe(self, fit: Fit) -> dict[str, float]:
        """Give the estimates of `fit` under the names that they have in `parameters`."""
        return {p.name: float(x) for p, x in zip(fit.warm.parameters, fit.params, strict=True)}

    def scores(self, fit: Fit, window: Window, distribution: Distribution) -> Array | None:
        """Give each day's gradient of the log-likelihood, as `Model.scores` describes."""
        return service("engine").model_scores(self, fit, window, distribution)


def can_simulate(model: Model | None) -> bool:
    return model is not None and type(model).simulate is not Model.simulate


def mismatch(model: Model, distribution: Distribution) -> str | None:
    """Say why the model cannot be fitted with this distribution, if it cannot."""
    if model.only_distributions and distribution.name not in model.only_distributions:
        return f"{model.name} works only with distribution={' or '.join(model.only_distributions)}"
    if isinstance(model, LikelihoodModel) and model.uses_shape and not distribution.joint:
        return (
            f"{model.name} needs a distribution that is fitted together with it, "
            f"and {distribution.name} is fitted afterwards"
        )
    return None


def has_daily_law(model: Model) -> bool:
    return type(model).law_ahead is not Model.law_ahead

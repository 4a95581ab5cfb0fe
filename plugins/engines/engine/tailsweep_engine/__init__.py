"""The estimation engine. Its modules load Numba, so each is imported when it is first used."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

from core.plugin import (
    Array,
    CompiledModel,
    Distribution,
    Engine,
    Fit,
    LikelihoodModel,
    Model,
    Parameter,
    Window,
    hookimpl,
)

from . import differences, elementary, inference, kernels, residual_check, tabulation


@cache
def _module(name: str) -> Any:
    # An import statement would cost each refit several microseconds.
    return import_module(f".{name}", __package__)


@cache
def _gaussian_kernel() -> Callable[..., None]:
    return _module("compilation").compiled(kernels.gaussian_density)


@dataclass(frozen=True)
class NumbaEngine(Engine):
    """Maximum likelihood by a warm-started quasi-Newton search, compiled with Numba."""

    name = "numba"
    vector_log = staticmethod(elementary.vector_log)
    vector_exp = staticmethod(elementary.vector_exp)
    density_derivatives = staticmethod(differences.density_derivatives)
    recursion_derivatives = staticmethod(differences.recursion_derivatives)
    run_recursion = staticmethod(kernels.run_recursion)
    run_density = staticmethod(kernels.run_density)
    corrected_var = staticmethod(residual_check.corrected_var)
    tabulate = staticmethod(tabulation.tabulate)

    def compile(self, function: Callable[..., Any]) -> Callable[..., Any]:
        return _module("compilation").compiled(function)

    def gaussian_kernel(self) -> Callable[..., None]:
        return _gaussian_kernel()

    def fit_model(
        self,
        model: LikelihoodModel,
        window: Window,
        distribution: Distribution,
        previous: Fit | None,
    ) -> Fit:
        return _module("models").fit_model(model, window, distribution, previous)

    def _estimate_each(  # type: ignore[override]
        self, model: Model, windows: Iterator[Window], distribution: Distribution, fit: Fit | None
    ) -> Iterator[tuple[Window, Fit]]:
        one_by_one = Engine._estimate_each(model, windows, distribution, fit)
        # A batch goes round these methods, so it would miss whatever a subclass adds to them.
        if not (
            distribution.joint
            and type(model).estimate is LikelihoodModel.estimate
            and getattr(type(model), "derivatives", None) is CompiledModel.derivatives
            and type(self).fit_model is NumbaEngine.fit_model
        ):
            return one_by_one
        return _module("models").fit_each(model, windows, distribution, next(one_by_one))

    def model_scores(
        self, model: LikelihoodModel, fit: Fit, window: Window, distribution: Distribution
    ) -> Array:
        return _module("models").model_scores(model, fit, window, distribution)

    def fit_distribution(
        self, distribution: Distribution, z: Array, previous: Fit | None, located: bool
    ) -> Fit:
        fits = _module("distributions")
        return (fits.calibrate if located else fits.fit_shape)(distribution, z, previous)

    def maximise(
        self,
        terms: Callable[[Array], Any],
        parameters: Sequence[Parameter],
        previous: Fit | None,
        constraints: Sequence[tuple[Sequence[float], float]],
        other_starts: Sequence[Sequence[float]],
    ) -> Fit:
        likelihood = _module("custom").CustomLikelihood(terms, parameters, other_starts)
        return likelihood.maximise(constraints, previous)

    def estimation_variance(
        self,
        function: Callable[[Fit], Array],
        fit: Fit,
        window: Window,
        model: Model | None,
        distribution: Distribution,
    ) -> Array | None:
        if model is None:
            sandwich = inference.shape_sandwich(distribution, fit, window.targets)
        else:
            sandwich = inference.model_sandwich(model, fit, window, distribution)
        return None if sandwich is None else sandwich.variance_of(function)


@hookimpl
def tailsweep_engine() -> type[NumbaEngine]:
    return NumbaEngine

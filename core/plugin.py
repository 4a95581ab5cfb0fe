"""Everything that a plugin may import. It loads NumPy and nothing heavier."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from . import _registry
from ._errors import FitError, InputError, Undefined
from ._numerics.nulls import Hits
from ._spec.base import Array, Fit, Method, Parameter, Window, option
from ._spec.data import Asset, Book, Dataset, DataSource, ForecastTable, Prices, day
from ._spec.dependence import Dependence
from ._spec.distribution import Distribution, FittedLaw, Law
from ._spec.engine import Engine, calibrate, compiled, estimation_variance, maximise
from ._spec.evaluation import Backtest, Comparison, JointTest, Outcome, Sample, Scorer
from ._spec.gaussian import Gaussian
from ._spec.hooks import API_VERSION, hookimpl
from ._spec.io import Backend, Command, Reporter
from ._spec.kernels import CompiledDistribution, CompiledModel, Kernel
from ._spec.lookups import Watched, lookups
from ._spec.model import LikelihoodModel, Model
from ._spec.panel import Panel, PanelModel
from ._spec.quantile import (
    CombinedQuantile,
    DataAtHand,
    DirectQuantile,
    Quantile,
    ResidualQuantile,
    Residuals,
    Tails,
)
from ._spec.rules import Rules
from ._spec.sample import SampleLaw
from ._spec.services import service
from ._spec.spelling import pasteable
from ._spec.transform import Pipeline, Transform
from ._spec.units import Units

__all__ = [
    "API_VERSION",
    "Array",
    "Asset",
    "Backend",
    "Backtest",
    "Book",
    "CombinedQuantile",
    "Command",
    "Comparison",
    "CompiledDistribution",
    "CompiledModel",
    "DataAtHand",
    "DataSource",
    "Dataset",
    "Dependence",
    "DirectQuantile",
    "Distribution",
    "Engine",
    "Fit",
    "FitError",
    "FittedLaw",
    "ForecastTable",
    "Gaussian",
    "Hits",
    "InputError",
    "Kernel",
    "JointTest",
    "Law",
    "LikelihoodModel",
    "Method",
    "Model",
    "Outcome",
    "Panel",
    "PanelModel",
    "Parameter",
    "Pipeline",
    "Prices",
    "Quantile",
    "Reporter",
    "ResidualQuantile",
    "Residuals",
    "Rules",
    "Sample",
    "SampleLaw",
    "Scorer",
    "Tails",
    "Transform",
    "Undefined",
    "Units",
    "Window",
    "calibrate",
    "compiled",
    "day",
    "estimation_variance",
    "hookimpl",
    "installed",
    "maximise",
    "option",
    "pasteable",
    "resolve",
    "vector_exp",
    "vector_log",
]

vector_exp: Callable[[float], float]
"""An exponential that vectorises in a `compiled` loop. It saturates beyond -708 and 708."""
vector_log: Callable[[float], float]
"""A logarithm that vectorises in a `compiled` loop. A subnormal number counts as zero."""


def installed(kind: str) -> dict[str, type[Any]]:
    """Give the installed classes of one kind, by name.

    Args:
        kind: A kind of method, such as "model", "distribution" or "quantile".
    """
    return Watched(kind, _registry.installed(kind))


def resolve(kind: str, choice: Any) -> Any:
    """Give another plugin's method, which a plugin must never import.

    Args:
        kind: A kind of method, such as "model", "distribution" or "quantile".
        choice: A name, a mapping of `name` and options, or an instance, which is given back.

    Raises:
        InputError: If there is no such method, or it has no such option.
    """
    name = choice.get("name") if isinstance(choice, Mapping) else choice
    if isinstance(name, str):
        lookups.add((kind, name))
    return _registry.resolve(kind, choice)


if not TYPE_CHECKING:

    def __getattr__(name):
        if name in ("vector_exp", "vector_log"):
            return getattr(service("engine"), name)
        raise AttributeError(f"module 'core.plugin' has no attribute '{name}'")

"""Everything that a plugin may import. It loads NumPy, and heavier libraries only on demand."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import _registry
from ._errors import FitError, InputError, TooLittleData, Undefined
from ._spec.base import Array, Fit, Method, Parameter, Window, option
from ._spec.data import Asset, Book, Dataset, DataSource, ForecastTable, Prices, day
from ._spec.dependence import Dependence
from ._spec.distribution import Distribution, FittedLaw, Law
from ._spec.driver import Driver, Stretch
from ._spec.engine import Engine, calibrate, compiled, estimation_variance, maximise
from ._spec.evaluation import Backtest, Comparison, JointTest, Outcome, Sample, Scorer
from ._spec.gaussian import Gaussian
from ._spec.hits import Hits
from ._spec.hooks import API_VERSION, hookimpl
from ._spec.io import Backend, Command, Extension, Reporter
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
from ._spec.sampler import Sampler
from ._spec.services import service
from ._spec.spelling import pasteable
from ._spec.transform import Pipeline, Transform
from ._spec.units import Units

if TYPE_CHECKING:
    from ._config.keys import keys, reads
    from ._config.saved import saved_form
    from ._jobs.job import Job
    from ._jobs.messages import Messages
    from ._results.view import View
    from ._rolling.candidate import Candidate
    from ._rolling.forecasts import Forecasts, Request
    from ._rolling.refit import Refit
    from ._rolling.series import Rolling
    from ._rolling.stale import is_stale
    from ._rolling.track import Track

# These are imported on first use, since most plugins need none of them and some load pandas.
_LAZY = {
    "._config.keys": ("keys", "reads"),
    "._config.saved": ("saved_form",),
    "._jobs.job": ("Job",),
    "._jobs.messages": ("Messages",),
    "._results.view": ("View",),
    "._rolling.candidate": ("Candidate",),
    "._rolling.forecasts": ("Forecasts", "Request"),
    "._rolling.refit": ("Refit",),
    "._rolling.series": ("Rolling",),
    "._rolling.stale": ("is_stale",),
    "._rolling.track": ("Track",),
}

__all__ = [
    "API_VERSION",
    "Array",
    "Asset",
    "Backend",
    "Backtest",
    "Book",
    "Candidate",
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
    "Driver",
    "Engine",
    "Extension",
    "Fit",
    "FitError",
    "FittedLaw",
    "ForecastTable",
    "Forecasts",
    "Gaussian",
    "Hits",
    "InputError",
    "Job",
    "JointTest",
    "Kernel",
    "Law",
    "LikelihoodModel",
    "Messages",
    "Method",
    "Model",
    "Outcome",
    "Panel",
    "PanelModel",
    "Parameter",
    "Pipeline",
    "Prices",
    "Quantile",
    "Refit",
    "Reporter",
    "Request",
    "ResidualQuantile",
    "Residuals",
    "Rolling",
    "Rules",
    "Sample",
    "SampleLaw",
    "Sampler",
    "Scorer",
    "Stretch",
    "Tails",
    "TooLittleData",
    "Track",
    "Transform",
    "Undefined",
    "Units",
    "View",
    "Window",
    "calibrate",
    "compiled",
    "day",
    "estimation_variance",
    "hookimpl",
    "installed",
    "is_stale",
    "keys",
    "maximise",
    "option",
    "pasteable",
    "reads",
    "resolve",
    "saved_form",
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
        for module in (module for module, names in _LAZY.items() if name in names):
            return getattr(import_module(module, "core"), name)
        raise AttributeError(f"module 'core.plugin' has no attribute '{name}'")

"""Everything that a plugin may import. It loads NumPy and nothing heavier."""

from ._compiled import compiled
from ._errors import FitError, InputError, Undefined
from ._fitting.public import calibrate, maximise
from ._hooks import API_VERSION, hookimpl
from ._nulls import Hits
from ._protocols.base import Array, Fit, Method, Parameter, Window, option
from ._protocols.distribution import Distribution, FittedLaw, Law
from ._protocols.evaluation import Backtest, Comparison, Outcome, Sample, Scorer
from ._protocols.io import Asset, Command, Dataset, DataSource, ForecastTable, Reporter
from ._protocols.model import LikelihoodModel, Model
from ._protocols.quantile import (
    CombinedQuantile,
    DirectQuantile,
    Quantile,
    ResidualQuantile,
    Residuals,
    Tails,
)
from ._registry import installed, resolve

__all__ = [
    "API_VERSION",
    "Array",
    "Asset",
    "Backtest",
    "CombinedQuantile",
    "Command",
    "Comparison",
    "DataSource",
    "Dataset",
    "DirectQuantile",
    "Distribution",
    "Fit",
    "FitError",
    "FittedLaw",
    "ForecastTable",
    "Hits",
    "InputError",
    "Law",
    "LikelihoodModel",
    "Method",
    "Model",
    "Outcome",
    "Parameter",
    "Quantile",
    "Reporter",
    "ResidualQuantile",
    "Residuals",
    "Sample",
    "Scorer",
    "Tails",
    "Undefined",
    "Window",
    "calibrate",
    "compiled",
    "hookimpl",
    "installed",
    "maximise",
    "option",
    "resolve",
]

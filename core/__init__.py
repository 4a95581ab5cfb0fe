"""tailsweep: forecast Value-at-Risk and Expected Shortfall, and test the forecasts."""

import time
from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._errors import InputError, TailsweepWarning

if TYPE_CHECKING:
    from ._jobs.api import backtest, fit, forecast, read, run, sweep
    from ._jobs.api_commands import diagnose, gather, stress, update
    from ._results.result import Result, load

__all__ = [
    "InputError",
    "Result",
    "TailsweepWarning",
    "backtest",
    "diagnose",
    "fit",
    "forecast",
    "gather",
    "load",
    "read",
    "run",
    "stress",
    "sweep",
    "update",
]

# Source files that are newer may differ from the code in memory.
_IMPORTED_AT = time.time()
_MODULES = ("._results.result", "._jobs.api", "._jobs.api_commands")


def __getattr__(name: str) -> Any:
    # Imported on first use, so that --help and plugin modules do not wait for pandas.
    if name in __all__:
        modules = (import_module(module, "core") for module in _MODULES)
        return next(getattr(module, name) for module in modules if hasattr(module, name))
    # An import of a submodule asks for it here first.
    if not name.startswith("_") and name not in ("plugin", "testing") and name in _commands():
        return import_module(_MODULES[-1], "core").any_command(_commands()[name])
    raise AttributeError(f"module 'core' has no attribute '{name}'")


def __dir__() -> list[str]:
    return sorted({*__all__, *_commands()})


def _commands() -> dict[str, str]:
    """Give the commands by the names of their functions."""
    names = import_module("._registry", "core").installed("command")
    return {name.replace(" ", "_").replace("-", "_"): name for name in names}

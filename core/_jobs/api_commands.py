"""Command plugins as Python functions. Those that come with tailsweep have typed signatures."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from typing import Any

from .._registry import registry
from .._results.result import Result
from .api import Amounts, Choice, File
from .arguments import UNSET, call


def diagnose(
    observations: Any = None,
    /,
    *,
    data: Any = None,
    model: Choice = UNSET,
    distribution: Choice = UNSET,
    lags: int = UNSET,
    out: File | None = UNSET,
    **settings: Any,
) -> Result:
    """Describe the returns, and check a model's residuals. The other arguments are as in `run`.

    Args:
        lags: The lags of the ADF, ARCH-LM and Ljung-Box tests.

    Examples:
        >>> "diagnostics" in diagnose(model="gjr", start="2016-01-01", draws=19).tables
        True
    """
    return call("diagnose", locals())


def stress(
    observations: Any = None,
    /,
    *,
    data: Any = None,
    holdings: Amounts | File | None = UNSET,
    dates: Sequence[str] = UNSET,
    shocks: Mapping[str, Any] | None = UNSET,
    out: File | None = UNSET,
    **settings: Any,
) -> Result:
    """Put today's holdings through the worst of their history. The other arguments are as in `run`.

    Args:
        dates: Days, months, years or spans to replay, such as "2008-09..2008-11".
        shocks: Moves to apply, by asset.

    Examples:
        >>> "stress" in stress(position=1e6, dates=["2008-10"]).tables
        True
    """
    return call("stress", locals())


def update(
    folder: File,
    data: Any = None,
    *,
    change_method: bool = UNSET,
    accept: bool = UNSET,
    limit: float | str | None = UNSET,
    withdraw: str | int | None = UNSET,
    **settings: Any,
) -> Result:
    """Forecast from the data's new days with a saved result's method, and add to its ledger.

    Args:
        folder: The result of `run`, `forecast` or `sweep`.
        data: The data as it now is. None reads the same file again.
        change_method: Go on with the method that `settings` name.
        accept: Publish a row that was held back because it looked broken.
        limit: A limit on VaR, as an amount or a share such as "2%". It is kept; None removes it.
        withdraw: The `as_of` of a forecast that was published by mistake.

    Examples:
        >>> import core
        >>> from arch.data import sp500
        >>> prices = sp500.load()["Adj Close"]
        >>> _ = core.forecast(prices[:-1], model="ewma", levels=[0.01], out="desk")
        >>> len(update("desk", prices).ledger)
        2
    """
    return call("update", {k: v for k, v in locals().items() if k != "folder"}, folder)


def gather(folder: File, *, out: File | None = UNSET, **settings: Any) -> Result:
    """Make one leaderboard from the jobs of a multirun, with no refitting.

    Args:
        folder: What `python -m core -m ...` printed at its end.
        out: A folder to save the result and its report in.

    Examples:
        >>> import subprocess, sys
        >>> words = "-m model=ewma window=400,500 refit=null reporters=[] out=jobs".split()
        >>> _ = subprocess.run([sys.executable, "-m", "core", *words], capture_output=True)
        >>> len(gather("jobs").leaderboard)
        2
    """
    return call("gather", {"out": out, **settings}, folder)


def any_command(name: str) -> Callable[..., Result | int]:
    """Make a command into a function of its bare words, the data, its options and settings."""
    plugin = registry().entry("command", name).method

    def function(*arguments: Any, **settings: Any) -> Result | int:
        words = []
        for argument in arguments:
            if plugin.arguments and isinstance(argument, str | PathLike):
                words.append(argument)
            else:
                settings["observations"] = argument
        return call(name, settings, *words)

    function.__name__ = function.__qualname__ = name.replace(" ", "_")
    function.__doc__ = plugin.__doc__
    return function

"""The jobs as typed Python functions. They write no files unless `out` is given."""

from collections.abc import Mapping, Sequence
from datetime import date
from os import PathLike
from typing import Any, Literal, TypeAlias

import pandas as pd

from .._config.grid import assigned, blocks_of, expand
from .._config.settings import Settings
from .._results.result import Result
from .._spec.base import Method
from .._spec.data import Dataset
from .._spec.units import Tail
from .arguments import UNSET, call, settings_of, warn
from .data import read_for

Choice: TypeAlias = str | Mapping[str, Any] | Method | type[Method]
Amounts: TypeAlias = Mapping[str, float] | pd.Series
Day: TypeAlias = str | date | int
File: TypeAlias = str | PathLike[str]


def run(
    observations: Any = None,
    /,
    *,
    data: Any = None,
    model: Choice = UNSET,
    distribution: Choice = UNSET,
    quantile: Choice = UNSET,
    dependence: Choice = UNSET,
    window: int | None = UNSET,
    refit: int | None = UNSET,
    levels: Sequence[float] | float = UNSET,
    horizon: int = UNSET,
    tail: Tail | None = UNSET,
    position: float | None = UNSET,
    split: Mapping[str, float | Day] = UNSET,
    column: str | None = UNSET,
    start: Day | None = UNSET,
    end: Day | None = UNSET,
    assets: Sequence[str] | Literal["all"] | None = UNSET,
    weights: Amounts | Sequence[float] | Literal["equal"] | None = UNSET,
    holdings: Amounts | File | None = UNSET,
    out: File | None = UNSET,
    **settings: Any,
) -> Result:
    """Forecast each day of the test period with one method, and judge the forecasts.

    Args:
        observations: Prices or returns: a pandas, Polars or Arrow object, an array or a path.
            None is the S&P 500 from 1999 to 2018.
        data: The same; or, beside `observations`, a mapping of `data.*` options.
        model: The volatility model: a name, a mapping of `name` and options, or your own.
        distribution: The law of the standardised returns, given likewise.
        quantile: How VaR and ES are read off, given likewise.
        dependence: How a portfolio's members move together, given likewise.
        window: The days in each fit. None expands.
        refit: The days between fits. None fits once.
        levels: Tail probabilities: 0.01 is the 99% VaR.
        horizon: The days ahead.
        tail: Where the risk lies.
        position: The value held, negative for a short, to give amounts in money.
        split: Under "test", that period's share of the data, or its first day.
        column: The column to read, if there are several.
        start: The first day to read.
        end: The last day to read.
        assets: The columns or symbols to forecast, each by itself.
        weights: Shares of a portfolio's value, by asset.
        holdings: Quantities held, by asset, or a file of them.
        out: A folder to save the result and its report in.
        **settings: Any other key of the command line. `data.*` keys need no prefix.

    Returns:
        A result with the tables `verdict`, `forecasts`, `backtests`, `scores` and `next`.

    Examples:
        >>> result = run(model="gjr", distribution="skew_t", refit=250, start="2005-01-01")
        >>> result.var.columns.tolist()
        [0.01, 0.025, 0.05, 0.1]
    """
    return call("run", locals())


def sweep(
    observations: Any = None,
    /,
    *,
    data: Any = None,
    model: Choice | Sequence[Choice] = UNSET,
    distribution: Choice | Sequence[Choice] = UNSET,
    quantile: Choice | Sequence[Choice] = UNSET,
    dependence: Choice | Sequence[Choice] = UNSET,
    window: int | None | Sequence[int | None] = UNSET,
    refit: int | None | Sequence[int | None] = UNSET,
    scorer: Choice = UNSET,
    levels: Sequence[float] | float = UNSET,
    horizon: int = UNSET,
    tail: Tail | None = UNSET,
    position: float | None = UNSET,
    split: Mapping[str, float | Day] = UNSET,
    column: str | None = UNSET,
    start: Day | None = UNSET,
    end: Day | None = UNSET,
    assets: Sequence[str] | Literal["all"] | None = UNSET,
    weights: Amounts | Sequence[float] | Literal["equal"] | None = UNSET,
    holdings: Amounts | File | None = UNSET,
    out: File | None = UNSET,
    **settings: Any,
) -> Result:
    """Rank many methods on a validation period, test the best, and recommend one.

    The arguments are those of `run`. A list sets an axis of the grid, one value pins it, and what
    is left open takes its default grid.

    Args:
        scorer: The loss that ranks the candidates.
        split: Under "validation" and "test", each period's share of the data, or its first day.

    Returns:
        A result with `leaderboard`, `recommendation`, and the winner's tables as `run` gives them.

    Examples:
        >>> result = sweep(model="ewma", distribution=["normal", "t"], window=500, refit=None)
        >>> forecast(**result.recommended).next.equals(result.recommended_next)
        True
    """
    return call("sweep", locals())


def forecast(
    observations: Any = None,
    /,
    *,
    data: Any = None,
    model: Choice = UNSET,
    distribution: Choice = UNSET,
    quantile: Choice = UNSET,
    dependence: Choice = UNSET,
    window: int | None = UNSET,
    levels: Sequence[float] | float = UNSET,
    horizon: int = UNSET,
    tail: Tail | None = UNSET,
    position: float | None = UNSET,
    column: str | None = UNSET,
    start: Day | None = UNSET,
    end: Day | None = UNSET,
    assets: Sequence[str] | Literal["all"] | None = UNSET,
    weights: Amounts | Sequence[float] | Literal["equal"] | None = UNSET,
    holdings: Amounts | File | None = UNSET,
    out: File | None = UNSET,
    **settings: Any,
) -> Result:
    """Give VaR and ES for the days after the data ends.

    The arguments are those of `run`. With no method named it uses `quantile="auto"`.

    Args:
        position: The value held, negative for a short, to give amounts in money.
        horizon: The days ahead.

    Returns:
        A result with the table `next`, and `contributions` for a book.

    Examples:
        >>> result = forecast(model="ewma", distribution="normal", levels=0.01, position=1e6)
        >>> round(result.next["var_amount"].item())
        40207
    """
    return call("forecast", locals())


def fit(
    observations: Any = None,
    /,
    *,
    data: Any = None,
    model: Choice | Sequence[Choice] = UNSET,
    distribution: Choice | Sequence[Choice] = UNSET,
    criterion: Literal["aic", "bic"] | None = UNSET,
    fit_on: Literal["all", "training"] = UNSET,
    column: str | None = UNSET,
    start: Day | None = UNSET,
    end: Day | None = UNSET,
    assets: Sequence[str] | Literal["all"] | None = UNSET,
    out: File | None = UNSET,
    **settings: Any,
) -> Result:
    """Estimate a model on the whole sample, with robust standard errors.

    The other arguments are those of `run`.

    Args:
        model: One model, or several to choose from.
        distribution: One law, or several to choose from.
        criterion: What ranks several choices, or the orders of one model.
        fit_on: "training" leaves out the test period, as `split` sets it.

    Returns:
        A result with `fit`, the tables `estimates` and `residuals`, and `orders` for several.

    Examples:
        >>> list(fit(model="garch", distribution="t", end="2007-12-31").fit["params"])
        ['mu', 'omega', 'alpha1', 'beta1', 'nu']
    """
    return call("fit", locals())


def backtest(
    observations: Any = None,
    /,
    *,
    data: Any = None,
    levels: Sequence[float] | float = UNSET,
    horizon: int = UNSET,
    tail: Tail | None = UNSET,
    rules: str | None = UNSET,
    backtests: Sequence[str] | None = UNSET,
    start: Day | None = UNSET,
    end: Day | None = UNSET,
    out: File | None = UNSET,
    **settings: Any,
) -> Result:
    """Judge forecasts that were made elsewhere, and rank them if they are of several models.

    The other arguments are those of `run`.

    Args:
        observations: A table of returns, or of profit and loss, with their VaR and perhaps ES.
            Or a mapping from names to such tables, files, results and result folders.
        levels: The level of a VaR column whose name does not tell it; or those to test.
        rules: The supervisor whose count to give, such as "frtb".
        backtests: The single tests to run beside the verdict. None runs all.

    Returns:
        A result with the tables `verdict`, `forecasts`, `backtests` and `scores`. With several
        models these are the best one's, and `leaderboard` compares all.

    Examples:
        >>> import numpy as np, pandas as pd
        >>> desk = pd.DataFrame({"PnL": np.random.default_rng(0).normal(0, 100, 1000)})
        >>> backtest(desk.assign(VaR=150.0), levels=0.01).verdict["verdict"].item()
        'reject'
    """
    # A mapping that has a path holds the options of the data, as it does for any command.
    if isinstance(observations, Mapping) and "path" not in observations:
        observations = {"path": observations}
    return call("backtest", locals())


def read(
    observations: Any = None,
    /,
    *,
    data: Any = None,
    column: str | None = UNSET,
    start: Day | None = UNSET,
    end: Day | None = UNSET,
    assets: Sequence[str] | Literal["all"] | None = UNSET,
    weights: Amounts | Sequence[float] | Literal["equal"] | None = UNSET,
    holdings: Amounts | File | None = UNSET,
    **settings: Any,
) -> Dataset:
    """Read the data as the other functions would. They take the result in place of a file.

    The arguments are those of `run`.

    Args:
        **settings: Other `data.*` options; and a method, to read the columns that it needs.

    Returns:
        The `assets`, with `notes` on how they were understood.

    Examples:
        >>> len(read(start="2018-01-01").assets[0].returns)
        250
    """
    parsed = Settings.parse(settings_of(locals()))
    candidates, _ = expand(blocks_of(parsed), parsed["horizon"])
    dataset = read_for(parsed, [*candidates, *assigned(parsed).values()])
    warn(
        dataset.warnings, [f"{name}: {why}" for name, why in dataset.failures.items()], stacklevel=3
    )
    return dataset

"""Rolling DCC against multiarch, and tomorrow's contributions for 500 positions. In CPU seconds.

With the Python of another installation as its argument, it times only the 500 positions, in both.
"""

import subprocess
import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import core

DOW = Path(__file__).resolve().parents[2] / "shared/data/dow30_1987_2009.csv"
WINDOW, REFIT, REFITS = 1000, 20, 25
LEAST_RATIO, MOST_SECONDS = 20, 20


def timed(work: Callable[[], Any]) -> tuple[Any, float]:
    start = time.process_time()
    return work(), time.process_time() - start


def ours(returns: pd.DataFrame) -> pd.Series:
    data = {"path": returns, "weights": "equal", "returns": "simple", "units": "decimal"}
    method: dict[str, Any] = {"model": "garch", "distribution": "normal", "dependence": "dcc"}
    first = str(returns.index[WINDOW].date())
    method |= {"window": WINDOW, "refit": REFIT, "split.test": first, "levels": 0.01}
    return core.run(data, **method, backtests=[], n_jobs=1).forecasts["var_0.01"]


def theirs(returns: pd.DataFrame, estimator: str) -> pd.Series:
    import multiarch

    rolled = multiarch.rolling_forecast(100 * returns, WINDOW, REFIT, estimator=estimator)
    return -rolled.value_at_risk(np.full(returns.shape[1], 1 / returns.shape[1]))["VaR"] / 100


def against_multiarch() -> bool:
    returns = np.expm1(pd.read_csv(DOW, index_col=0, parse_dates=True))[-WINDOW - REFIT * REFITS :]
    few = returns.iloc[: WINDOW + REFIT, :6]
    ours(few)
    var, seconds = timed(lambda: ours(returns))
    print(f"Rolling DCC, 30 stocks, {REFITS} refits: {seconds:.2f} s")
    ratios = []
    for estimator in ("full", "composite"):
        theirs(few, estimator)
        peer_var, peer_seconds = timed(partial(theirs, returns, estimator))
        apart = np.abs(var.to_numpy() / peer_var.to_numpy() - 1)
        ratios.append(peer_seconds / seconds)
        print(
            f"  multiarch, {estimator} likelihood: {peer_seconds:.1f} s, {ratios[-1]:.1f} times as "
            f"long. VaR differs by a median of {np.median(apart):.2%}, at most {apart.max():.2%}."
        )
    # The target is against multiarch's default.
    return ratios[0] >= LEAST_RATIO


def made_prices(members: int, days: int) -> pd.DataFrame:
    """A market and each stock's own news, all GJR with fat tails."""
    rng = np.random.default_rng(0)
    shocks = rng.standard_t(6, (days, members + 1)) / np.sqrt(1.5)
    variance = np.ones(members + 1)
    for today in shocks:
        today *= np.sqrt(variance)
        variance = 0.03 + (0.03 + 0.08 * (today < 0)) * today**2 + 0.9 * variance
    returns = 0.01 * shocks[:, :1] * rng.uniform(0.5, 1.5, members) + 0.015 * shocks[:, 1:]
    dates = pd.bdate_range("2015-01-01", periods=days)
    return pd.DataFrame(100 * np.exp(returns.cumsum(axis=0)), dates).add_prefix("S")


def large_books() -> list[float]:
    """Time a long-short book, and a long one that is hedged with its own index."""
    prices = made_prices(500, 2500)
    values = np.random.default_rng(1).normal(5e4, 1e5, 500)
    index = (1 + prices.iloc[:, 1:].pct_change().mean(axis=1).fillna(0)).cumprod()
    books = [(prices, values), (prices.assign(S0=index), np.r_[-499e5, np.full(499, 1e5)])]
    seconds = []
    for closes, held in books:
        shares = dict(held / closes.iloc[-1])
        core.forecast({"path": closes, "holdings": dict(list(shares.items())[:8])}, n_jobs=1)
        work = partial(core.forecast, {"path": closes, "holdings": shares}, n_jobs=1)
        seconds.append(timed(work)[1])
    return seconds


def against_release(python: str | None) -> bool:
    ours, limits = large_books(), [float(MOST_SECONDS)] * 2
    print("Tomorrow's VaR with the contributions of 500 positions, long-short and hedged:")
    print(f"  {ours[0]:.1f} s and {ours[1]:.1f} s")
    if python:
        printed = subprocess.check_output([python, __file__, "--seconds"], text=True)
        limits = [float(word) for word in printed.split()]
        print(f"  the other installation: {limits[0]:.1f} s and {limits[1]:.1f} s")
    return all(seconds <= limit for seconds, limit in zip(ours, limits, strict=True))


if __name__ == "__main__":
    warnings.simplefilter("ignore", core.TailsweepWarning)
    with threadpool_limits(1):
        if sys.argv[1:] == ["--seconds"]:
            print(*large_books())
        elif sys.argv[1:]:
            sys.exit(not against_release(sys.argv[1]))
        else:
            sys.exit(not all([against_multiarch(), against_release(None)]))

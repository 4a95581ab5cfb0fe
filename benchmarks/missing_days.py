"""Blank out real histories, and compare the risk of the filled book with that of the complete one.

Each trial draws a book of large stocks and a last day, and blanks one member. The measure is the 1%
ES of today's positions over the last 1,000 days, which counts every filled day in full. With the
argument `speed`, it gives the CPU time of reading 500 positions instead.
"""

import sys
import time
import warnings
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import core

FILE = Path(__file__).resolve().parents[2] / "shared/data/markets_2011_2026.parquet"
TRIALS, DAYS, STOCKS = 100, 1000, 5
BLANKS = {
    "5% of days, scattered": np.s_[70:-1:20],
    "a gap of 21 days": np.s_[600:621],
    "a gap of 250 days": np.s_[500:750],
    "the last 150 days": np.s_[-150:],
    "all but the last 250 days": np.s_[:-250],
}
RECENT_BLANKS = {
    "a gap of 21 days that ended today": np.s_[-22:-1],
    "all but the last 40 days": np.s_[:-40],
    "all but the last 250 days": np.s_[:-250],
}


def profits(prices: pd.DataFrame, money: pd.Series, proxies: dict[str, str]) -> pd.DataFrame:
    """Give what each position would have made on each day."""
    settings: dict[str, Any] = {"data.proxies": proxies or None}
    dataset = core.read(prices, weights=dict(money), **settings)
    book = dataset.assets[0].book
    assert book is not None
    return pd.DataFrame({m.name: np.expm1(m.returns) for m in book.members}) * money


def shortfall(table: pd.DataFrame) -> float:
    return float(table.sum(axis=1).nsmallest(DAYS // 100).mean())


def summary(ratios: list[float]) -> str:
    low, high = np.quantile(ratios, [0.1, 0.9])
    return f"{np.mean(ratios):.2f} ({low:.2f} to {high:.2f})"


def trials(rows: slice) -> Iterator[tuple[pd.DataFrame, pd.DataFrame, pd.Series]]:
    """Give complete prices, the same with these rows of the first stock blank, and the weights."""
    table, rng = pd.read_parquet(FILE), np.random.default_rng(0)
    stocks = sorted(table.loc[table["kind"] == "stock", "symbol"].unique())
    closes = table.pivot(index="date", columns="symbol", values="close")[[*stocks, "SPY"]].dropna()
    for _ in range(TRIALS):
        names = rng.choice(stocks, STOCKS, replace=False).tolist()
        last = rng.integers(DAYS + 1, len(closes))
        whole = closes[[*names, "SPY"]].iloc[last - DAYS - 1 : last]
        holed = whole.copy()
        holed.iloc[rows, 0] = np.nan
        yield whole, holed, pd.Series(1 / STOCKS, names)


def accuracy() -> None:
    print("| Blanked | Filled from | Member's volatility | ES, long | ES, hedged with SPY |")
    print("|---|---|---|---|---|")
    for (label, rows), source in product(BLANKS.items(), ("the others", "SPY")):
        ratios = []
        for whole, holed, long in trials(rows):
            name, hedged = long.index[0], pd.concat([long, pd.Series({"SPY": -1.0})])
            proxies = {name: "SPY"} if source == "SPY" else {}
            true = [whole.pct_change()[1:][money.index] * money for money in (long, hedged)]
            filled = [profits(holed, money, proxies) for money in (long, hedged)]
            in_es = (shortfall(a) / shortfall(b) for a, b in zip(filled, true, strict=True))
            ratios.append([filled[0][name].std() / true[0][name].std(), *in_es])
        cells = [summary(list(column)) for column in zip(*ratios, strict=True)]
        print(f"| {label} | {source} | {' | '.join(cells)} |", flush=True)


def forecasts() -> None:
    """Compare the next day's VaR by GARCH-t, where the blanks are at their most harmful."""
    method: dict[str, Any] = {"model": "garch", "distribution": "t", "window": DAYS, "n_jobs": 1}
    print("\n| Blanked | VaR of the five | VaR of the member alone, with SPY as its proxy |")
    print("|---|---|---|")
    for label, rows in RECENT_BLANKS.items():
        ratios = []
        for whole, holed, long in trials(rows):
            name = long.index[0]
            alone = {"weights": {name: 1.0}, "data.proxies": {name: "SPY"}}
            found = [
                core.forecast(prices, levels=[0.01], **method | book).next["var"][0]
                for book in ({"weights": dict(long)}, alone)
                for prices in (holed, whole)
            ]
            ratios.append([found[0] / found[1], found[2] / found[3]])
        cells = [summary(list(column)) for column in zip(*ratios, strict=True)]
        print(f"| {label} | {' | '.join(cells)} |", flush=True)


def speed() -> None:
    rng, days, count = np.random.default_rng(0), 2500, 500
    logs = rng.normal(0, 0.01, (days, 1)) + rng.normal(0, 0.015, (days, count))
    names = [f"S{i}" for i in range(count)]
    whole = pd.DataFrame(100 * np.exp(logs.cumsum(0)), pd.bdate_range("2015", periods=days), names)
    row, column = np.ogrid[:days, :count]
    blanks = {
        "complete": np.zeros(whole.shape, dtype=bool),
        "two exchanges": row % 50 == 10 + 20 * (column % 2),
        "100 late listings": (column < 100) & (row < 10 * column),
        "0.1% scattered": rng.random(whole.shape) < 0.001,
    }
    for label, blank in blanks.items():
        prices, seconds = whole.mask(blank), []
        for _ in range(3):
            start = time.process_time()
            core.read(prices, holdings=dict.fromkeys(names, 10))
            seconds.append(time.process_time() - start)
        print(f"{label}: {min(seconds):.2f} s", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", core.TailsweepWarning)
    if sys.argv[1:] == ["speed"]:
        speed()
    else:
        accuracy()
        forecasts()

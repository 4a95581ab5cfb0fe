"""Blank out real histories, and compare the risk of the filled book with that of the complete one.

Each trial draws a book of large stocks and a last day, and blanks one member. The measure is the 1%
ES of today's positions over the last 1,000 days, which counts every filled day in full. With the
argument `speed`, it gives the CPU time of reading 500 positions instead.
"""

import sys
import time
import warnings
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


def accuracy() -> None:
    table = pd.read_parquet(FILE)
    stocks = sorted(table.loc[table["kind"] == "stock", "symbol"].unique())
    closes = table.pivot(index="date", columns="symbol", values="close")[[*stocks, "SPY"]].dropna()
    print("| Blanked | From | Member's volatility | ES, long | ES, hedged with SPY |")
    print("|---|---|---|---|---|")
    for label, rows in BLANKS.items():
        for by_proxy in (False, True):
            rng, ratios = np.random.default_rng(0), []
            for _ in range(TRIALS):
                names = rng.choice(stocks, STOCKS, replace=False).tolist()
                last = rng.integers(DAYS + 1, len(closes))
                whole = closes[[*names, "SPY"]].iloc[last - DAYS - 1 : last]
                holed = whole.copy()
                holed.iloc[rows, 0] = np.nan
                long = pd.Series(1 / STOCKS, names)
                proxies = {names[0]: "SPY"} if by_proxy else {}
                found = []
                for money in (long, pd.concat([long, pd.Series({"SPY": -1.0})])):
                    true = whole.pct_change()[1:][money.index] * money
                    filled = profits(holed, money, proxies)
                    found += [filled[names[0]].std() / true[names[0]].std()] * (money is long)
                    found.append(shortfall(filled) / shortfall(true))
                ratios.append(found)
            cells = [summary(list(column)) for column in zip(*ratios, strict=True)]
            source = "SPY" if by_proxy else "the others"
            print(f"| {label} | {source} | {' | '.join(cells)} |", flush=True)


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
    speed() if sys.argv[1:] == ["speed"] else accuracy()

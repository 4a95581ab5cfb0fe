"""The default for portfolios against GARCH-t on their own returns, on a dozen books from 2018.

The books and their halves were fixed beforehand. Only the first half shaped the method.
"""

import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import core

MARKETS = Path(__file__).resolve().parents[2] / "shared/data/markets_2011_2026.parquet"
MOST_ON_AVERAGE, MOST = 0.99, 1.02


def spread(total: float, symbols: str) -> dict[str, float]:
    return dict.fromkeys(symbols.split(), total / len(symbols.split()))


FIRST = "AAPL AMD BA BX COP DIS GILD INTU LIN MCD MU PEP REGN SYK UNP XOM"
SECOND = "ADBE APH BLK CB CSCO EQIX HD JPM LOW MRK NKE PLD SCHW TMO VZ"
DESIGN = {
    "16 stocks, long": spread(1, FIRST),
    "technology against defensives": spread(1, "AAPL AMD INTU MU") | spread(-1, "GILD MCD PEP LIN"),
    "16 stocks against SPY": spread(1, FIRST) | {"SPY": -1.0},
    "gold fund against futures": {"GLD": 1.0, "GC=F": -1.0},
    "XOM against XLE": {"XOM": 1.0, "XLE": -1.0},
    "stocks, bonds and gold": {"SPY": 0.5, "TLT": 0.35, "GLD": 0.15},
}
SET_ASIDE = {
    "15 other stocks, long": spread(1, SECOND),
    "banks against property and health": spread(1, "BLK CB JPM SCHW")
    | spread(-1, "EQIX PLD MRK TMO"),
    "31 stocks against SPY": spread(1, f"{FIRST} {SECOND}") | {"SPY": -1.0},
    "QQQ against SPY": {"QQQ": 1.0, "SPY": -1.0},
    "HD against LOW": {"HD": 1.0, "LOW": -1.0},
    "small stocks, credit and commodities": spread(0.6, "IWM HYG") | spread(0.4, "USO SLV UUP"),
}
CANDIDATES: dict[str, dict[str, Any]] = {
    "own GARCH-t": {"model": "garch", "distribution": "t"},
    "own auto": {"quantile": "auto", "dependence": "none"},
    "members alone": {"quantile": {"name": "auto", "models": ["dcc", "ewma_correlation"]}},
    "default": {"quantile": "auto"},
}
COMMON: dict[str, Any] = {
    "levels": [0.01, 0.025, 0.05],
    "window": 1000,
    "refit": 63,
    "split.test": "2018-01-01",
    "backtests": ["kupiec"],
    "n_jobs": 1,
}


def run(weights: dict[str, float], **method: Any) -> core.Result:
    closes = pd.read_parquet(MARKETS).pivot(index="date", columns="symbol", values="close")
    data = {"path": closes[list(weights)].dropna(), "weights": weights, "returns": "simple"}
    return core.run(data, **COMMON | method)


def pinball(result: core.Result) -> pd.Series:
    by_level = result.scores.dropna()
    return by_level.loc[by_level["scorer"] == "pinball", "value"]


def table(title: str, books: dict[str, dict[str, float]]) -> bool:
    print(f"\n| {title} | {' | '.join(CANDIDATES)} |\n|---|{'---|' * len(CANDIDATES)}")
    ratios = []
    for name, weights in books.items():
        results = [run(weights, **method) for method in CANDIDATES.values()]
        ratios.append([(pinball(r) / pinball(results[0])).mean() for r in results])
        passed = [(r.backtests["verdict"] == "pass").sum() for r in results]
        cells = [f"{ratio:.3f} ({n})" for ratio, n in zip(ratios[-1], passed, strict=True)]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
    means = np.mean(ratios, axis=0)
    print(f"| mean | {' | '.join(f'{mean:.3f}' for mean in means)} |")
    return bool(means[-1] <= MOST_ON_AVERAGE and np.max(ratios, axis=0)[-1] <= MOST)


if __name__ == "__main__":
    warnings.simplefilter("ignore", core.TailsweepWarning)
    print("Pinball loss over own GARCH-t's, and in brackets the Kupiec tests passed out of 3.")
    met = [table("Used in the design", DESIGN), table("Set aside", SET_ASIDE)]
    sys.exit(not all(met))

"""`auto` against standard methods, on the data that shaped it and on data that did not."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from arch.data import nasdaq

import core

DATA = Path(__file__).resolve().parents[2] / "shared/data"
EXPORTS = DATA.parent / "exports"
DOW = {"path": DATA / "dow30_1987_2009.csv"}
SPX = {"path": DATA / "spx_1927_2025.csv", "roles": {"high": None, "low": None}}
SPY = {"path": DATA / "spy_1993_2025.csv"}
STOCKS = list(pd.read_csv(DOW["path"], nrows=0).columns[1:])
EVEN = DOW | {"assets": STOCKS[1::2]}
NINETIES = {"end": "1999-12-31"}


def unrelated(series: int = 20, days: int = 3000) -> pd.DataFrame:
    """Independent GARCH(1,1) series with t(6) shocks, for which GARCH-t is the true model."""
    shocks = np.random.default_rng(0).standard_t(6, (days, series)) / np.sqrt(1.5)
    returns, variance = np.empty_like(shocks), np.ones(series)
    for day, shock in enumerate(shocks):
        returns[day] = np.sqrt(variance) * shock
        variance = 0.02 + 0.08 * returns[day] ** 2 + 0.9 * variance
    dates = pd.bdate_range("2000-01-03", periods=days)
    return pd.DataFrame(returns / 100, dates, [f"S{i}" for i in range(series)])


# The data, and the first day forecast. A star marks what was seen while the members were chosen.
SAMPLES: dict[str, tuple[Any, Any]] = {
    "S&P 500, 1932-1999 *": (SPX | NINETIES, "1932-02-01"),
    "S&P 500, 2000-2025 *": (SPX, "2000-01-01"),
    "S&P 500 bars, 2004-2018 *": (None, "2004-01-01"),
    "NASDAQ bars, 2004-2018 *": (nasdaq.load(), "2004-01-01"),
    "S&P 500 realized variance, 2004-2018 *": (
        {"path": DATA / "spx_realized_2000_2018.csv"},
        "2004-06-01",
    ),
    "SPY bars, 2010-2025": (SPY, "2010-01-01"),
    "WTI oil, 2000-2018": ({"path": EXPORTS / "fred_dot.csv"}, "2000-02-01"),
    "DEM/GBP, the last 970 days": ({"path": DATA / "dem_gbp.csv", "column": "ret_pct"}, 1005),
    "panel of 15 Dow stocks, 1991-1999": (EVEN | NINETIES, "1991-03-01"),
    "panel of 20 unrelated simulated series": ({"path": unrelated(), "assets": "all"}, 0.6),
}
PEERS: dict[str, dict[str, Any]] = {
    "GARCH-t": {"model": "garch", "distribution": "t"},
    "GJR-skew-t": {"model": "gjr", "distribution": "skew_t"},
    "ensemble": {"quantile": "ensemble"},
}
COMMON: dict[str, Any] = {"levels": [0.01, 0.025, 0.05], "window": 1000, "refit": 63}
HEADER = (
    "| Data | Pinball: GJR-skew-t | `ensemble` | `auto` | FZ0: `auto` "
    "| Kupiec passed: GARCH-t, `auto` |\n|---|--:|--:|--:|--:|---|"
)


def scores(result: core.Result, scorer: str) -> pd.Series:
    by_level = result.scores.dropna()
    return by_level.loc[by_level["scorer"] == scorer, "value"]


def row(data: Any, start: Any) -> list[str]:
    base, *others = [
        core.run(data, split={"test": start}, backtests=["kupiec"], n_jobs=1, **COMMON, **chosen)
        for chosen in (*PEERS.values(), {"quantile": "auto"})
    ]
    auto = others[-1]
    pinball = [f"{(scores(r, 'pinball') / scores(base, 'pinball')).mean():.3f}" for r in others]
    fz0 = (scores(auto, "fz0") - scores(base, "fz0")).mean()
    passed = ", ".join(str((r.backtests["verdict"] == "pass").sum()) for r in (base, auto))
    return [*pinball, f"{fz0:+.3f}", f"{passed} of {len(base.backtests)}"]


if __name__ == "__main__":
    warnings.simplefilter("ignore", core.TailsweepWarning)
    print(HEADER)
    for name, (data, start) in SAMPLES.items():
        print(f"| {' | '.join([name, *row(data, start)])} |", flush=True)

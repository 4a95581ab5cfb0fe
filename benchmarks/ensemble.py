"""The ensemble against standard models, on the data that shaped it and on data that did not."""

from pathlib import Path
from typing import Any

import pandas as pd

import core

DATA = Path(__file__).resolve().parents[2] / "shared/data"
DOW = {"path": DATA / "dow30_1987_2009.csv", "assets": "all"}
SPX = {"path": DATA / "spx_1927_2025.csv"}
# The data, and the first day forecast.
SAMPLES: dict[str, tuple[dict[str, Any], Any]] = {
    "30 Dow stocks, 2000-2009": (DOW, "2000-01-01"),
    "30 Dow stocks, 1991-1999": (DOW | {"end": "1999-12-31"}, "1991-03-01"),
    "S&P 500, 1932-1999": (SPX | {"end": "1999-12-31"}, "1932-02-01"),
    "S&P 500, 2000-2009": (SPX | {"end": "2009-12-31"}, "2000-01-01"),
    "S&P 500, 2010-2025": (SPX, "2010-01-01"),
    "WTI oil, 1990-2018": ({"path": DATA.parent / "exports/fred_dot.csv"}, "1990-01-01"),
    "DEM/GBP, the last 970 days": ({"path": DATA / "dem_gbp.csv", "column": "ret_pct"}, 1005),
}
CANDIDATES: dict[str, dict[str, Any]] = {
    "GARCH-t": {"model": "garch", "distribution": "t"},
    "GJR-skew-t": {"model": "gjr", "distribution": "skew_t"},
    "ensemble": {"quantile": "ensemble"},
}
COMMON: dict[str, Any] = {"levels": [0.01, 0.025, 0.05], "window": 1000, "refit": 63}


def scores(result: core.Result, scorer: str) -> pd.Series:
    by_level = result.scores.dropna()
    return by_level.loc[by_level["scorer"] == scorer, "value"]


def main() -> None:
    print("| data | pinball over GARCH-t's: GJR-skew-t, ensemble | FZ0 less GARCH-t's ", end="")
    print("| Kupiec passed: GARCH-t, GJR-skew-t, ensemble |\n|---|---|---|---|")
    for name, (data, start) in SAMPLES.items():
        base, *others = results = [
            core.run(data, split={"test": start}, backtests=["kupiec"], **COMMON, **chosen)
            for chosen in CANDIDATES.values()
        ]
        pinball = (f"{(scores(r, 'pinball') / scores(base, 'pinball')).mean():.4f}" for r in others)
        fz0 = (f"{(scores(r, 'fz0') - scores(base, 'fz0')).mean():+.3f}" for r in others)
        passed = ", ".join(str((r.backtests["verdict"] == "pass").sum()) for r in results)
        cells = [name, ", ".join(pinball), ", ".join(fz0), f"{passed} of {len(base.backtests)}"]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()

"""`auto` with the pretrained model, against `auto` without it and GARCH-t, from 2018.

Name some of the tables (classes, years, upper, horizon, young, time) to make only those.
"""

import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import core

DATA = Path(__file__).resolve().parents[2] / "shared/data"
MARKETS = pd.read_parquet(DATA / "markets_2011_2026.parquet")
SYMBOLS = {kind: list(own.unique()) for kind, own in MARKETS.groupby("kind")["symbol"]}
# These shaped the design, on their days up to 2023. All else was set aside beforehand.
SEEN = {
    *["AAPL", "AMD", "BA", "BX", "COP", "DIS", "GILD", "INTU", "LIN", "MCD", "MU", "PEP", "REGN"],
    *[
        "SYK",
        "UNP",
        "XOM",
        "SPY",
        "IWM",
        "XLE",
        "XLP",
        "TLT",
        "GLD",
        "USO",
        "GC=F",
        "UUP",
        "BTC_USD",
    ],
}
DOW = pd.read_csv(DATA / "dow30_1987_2009.csv", index_col=0, parse_dates=True)
LEVELS = np.array([0.01, 0.025, 0.05])
COMMON: dict[str, Any] = {"levels": list(LEVELS), "refit": 63, "backtests": ["kupiec"], "n_jobs": 1}
WITHOUT = {
    "bars": ["gjr", "har"],
    "closes": ["gjr", "tgarch", "ewma"],
    "panel": ["pooled", "pooled_empirical", "gjr", "har"],
    "panel of closes": ["pooled", "pooled_empirical", "gjr", "ewma"],
}
# The kind of asset, the form of its data, and the most that its ratio may be. Without a figure,
# that is 0.005 above the ratio without the model.
ROWS: dict[str, tuple[str, str, float | None]] = {
    "stocks": ("stock", "bars", 0.948),
    "stocks, closes": ("stock", "closes", 0.965),
    "stocks, one panel": ("stock", "panel", 0.943),
    "equity funds": ("equity_fund", "bars", None),
    "equity funds, closes": ("equity_fund", "closes", None),
    "bond funds": ("bond_fund", "bars", None),
    "bond funds, closes": ("bond_fund", "closes", None),
    "commodities": ("commodity", "bars", None),
    "commodities, closes": ("commodity", "closes", None),
    "crypto": ("crypto", "bars", None),
    "crypto, closes": ("crypto", "closes", None),
    "currencies, closes": ("currency", "closes", None),
    "Dow from 2000, closes": ("dow", "closes", None),
    "Dow from 2000, one panel": ("dow", "panel of closes", None),
}
BY_CLASS = [name for name, (kind, form, _) in ROWS.items() if form == "bars" or kind == "currency"]
FEWEST_PASSED = 0.95


def sources(kind: str, form: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Give each job's data, with the name of its asset unless it is a panel."""
    if kind == "dow":
        whole, names = {"path": DOW}, list(DOW)
    else:
        columns = ["close"] if form == "closes" else ["open", "high", "low", "close", "volume"]
        whole = {"path": MARKETS.loc[MARKETS["kind"] == kind, ["symbol", "date", *columns]]}
        names = SYMBOLS[kind]
    if form.startswith("panel"):
        yield "", whole | {"assets": names}
    else:
        yield from ((name, whole | {"assets": [name]}) for name in names)


@cache
def judged(kind: str, form: str, method: str, **settings: Any) -> dict[str, pd.DataFrame]:
    """Give the daily pinball losses and FZ0 scores, and the Kupiec tests, of every asset."""
    methods: dict[str, dict[str, Any]] = {
        "garch": {"model": "garch", "distribution": "t"},
        "without": {"quantile": {"name": "auto", "models": WITHOUT[form]}},
        "auto": {"quantile": "auto"},
    }
    chosen = methods[method]
    found: dict[str, list[pd.DataFrame]] = {"pinball": [], "scores": [], "backtests": []}
    for name, data in sources(kind, form):
        # Paths take long, so over a horizon only the assets that were set aside are judged.
        if "horizon" in settings and name in SEEN:
            continue
        # Ether has too few days before 2018 for any method to be fitted on.
        start = {"ETH_USD": "2020-09-01"}.get(name, "2000-01-01" if kind == "dow" else "2018-01-01")
        result = core.run(data, split={"test": start}, **COMMON, **chosen, **settings)
        days, named = result.forecasts, {"asset": name} if name else {}
        sign = -1 if settings.get("tail") == "upper" else 1
        excess = sign * days.filter(like="var_").rsub(days["return"], axis=0)
        losses = (excess * (LEVELS - (excess < 0))).assign(year=days["date"].dt.year)
        found["pinball"].append(losses.assign(asset=name or days["asset"]))
        found["scores"].append(result.scores.dropna().query("scorer == 'fz0'").assign(**named))
        found["backtests"].append(result.backtests)
    return {name: pd.concat(parts, ignore_index=True) for name, parts in found.items()}


def ratios(kind: str, form: str, method: str, by_year: bool = False, **settings: Any) -> pd.Series:
    """Give each asset's pinball loss over GARCH-t's, as the mean over the levels."""
    own, base = (
        judged(kind, shape, name, **settings)["pinball"].groupby(["asset", "year"]).sum()
        for shape, name in ((form, method), ("closes", "garch"))
    )
    if not by_year:
        own, base = own.groupby("asset").sum(), base.groupby("asset").sum()
    return (own / base).mean(axis=1)


def table(names: list[str], with_targets: bool = False, **settings: Any) -> bool:
    print("| Data | Without | `auto` | Set aside: without, `auto` | FZ0 | Kupiec passed |")
    print("|---|--:|--:|--:|--:|--:|")
    is_met, tests = True, []
    for name in names:
        kind, form, most = ROWS[name]
        old, new = (ratios(kind, form, method, **settings) for method in ("without", "auto"))
        seen = DOW.columns[::2] if kind == "dow" else list(SEEN)
        aside = ", ".join(f"{x.drop(seen, errors='ignore').mean():.3f}" for x in (old, new))
        before, after = (judged(kind, form, method, **settings) for method in ("without", "auto"))
        fz0 = after["scores"]["value"].mean() - before["scores"]["value"].mean()
        tests.append(passed := after["backtests"]["verdict"] == "pass")
        cells = f"{old.mean():.3f} | {new.mean():.3f} | {aside} | {fz0:+.3f}"
        print(f"| {name} | {cells} | {passed.sum()} of {len(passed)} |", flush=True)
        is_met &= bool(new.mean() <= ((with_targets and most) or old.mean() + 0.005))
    print(f"Kupiec was passed in {(share := pd.concat(tests).mean()):.1%} of cases.")
    return is_met and (bool(share >= FEWEST_PASSED) or not with_targets)


def years() -> bool:
    found = {n: ratios(*ROWS[n][:2], "auto", True).groupby("year").mean() for n in BY_CLASS}
    print(pd.DataFrame(found).T.round(2).to_csv(sep="|", float_format="%.2f"))
    return True


def young() -> bool:
    """Forecast each stock's 2019 with only the 60 returns before it, and those that follow."""
    found = []
    for _, data in sources("stock", "bars"):
        jobs: Any = (
            ({"start": "2018-10-03"}, {"quantile": "auto"}),
            ({}, {"model": "garch", "distribution": "t"}),
        )
        own, base = (
            core.run(data | start | {"end": "2019-06-30"}, split={"test": "2019"}, **COMMON, **m)
            .scores.dropna()
            .query("scorer == 'pinball'")["value"]
            for start, m in jobs
        )
        found.append((own / base).mean())
    print(f"On 60 to 184 days, over GARCH-t on 1,000: {np.mean(found):.3f}")
    return True


def timing() -> bool:
    """Time `forecast` on the default data, as a command and as a repeated call."""

    def command(models: list[str]) -> float:
        import resource

        words = ["quantile=auto", f"quantile.models=[{','.join(models)}]", "backend=sequential"]
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        with tempfile.TemporaryDirectory() as out:
            line = [sys.executable, "-m", "core", "forecast", *words, f"out={out}"]
            subprocess.run(line, check=True, capture_output=True)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before

    def call(models: list[str]) -> float:
        before = time.process_time()
        core.forecast(quantile={"name": "auto", "models": models}, n_jobs=1)
        return time.process_time() - before

    pair, found = (WITHOUT["bars"], ["pretrained", "gjr"]), []
    for measure, repeats in ((command, 5), (call, 20)):
        old, new = np.min([[*map(measure, pair)] for _ in range(repeats)], axis=0)
        print(f"CPU time of a {measure.__name__}: {new:.3f} s, or {new / old:.2f} of that without.")
        found.append(new / old)
    # The target is for the command, which is what a user waits for.
    return bool(found[0] <= 1.1)


TABLES = {
    "classes": lambda: table(list(ROWS), with_targets=True),
    "years": years,
    "upper": lambda: table(BY_CLASS, tail="upper"),
    "horizon": lambda: table(BY_CLASS, horizon=10, paths=1000),
    "young": young,
    "time": timing,
}

if __name__ == "__main__":
    warnings.simplefilter("ignore", core.TailsweepWarning)
    met = []
    for title in sys.argv[1:] or TABLES:
        print(f"\n{title}\n", flush=True)
        met.append(TABLES[title]())
    sys.exit(not all(met))

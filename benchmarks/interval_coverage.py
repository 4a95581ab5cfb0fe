"""How often the 95% interval of `forecast` holds the true VaR, and how wide it is."""

import argparse
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from known_processes import DESIGN, HELD_OUT, Process

import core

METHODS: dict[str, dict[str, Any]] = {
    "default": {},
    "garch-t": {"model": "garch"},
    "ewma-normal": {"model": "ewma", "distribution": "normal"},
    "gjr-empirical": {"model": "gjr", "quantile": "empirical"},
    "gjr-evt": {"model": "gjr", "quantile": "evt"},
    "markov": {"model": "markov_garch"},
    "conformal": {"quantile": "conformal"},
    "ensemble": {"quantile": "ensemble"},
    "scaled": {"model": "garch", "horizon_method": "scale"},
    "anchored": {"dependence": "anchored"},
    "ewma-members": {"model": "ewma", "distribution": "normal", "dependence": "ewma"},
    "dcc": {"model": "garch", "dependence": "dcc"},
}


def trials(process: Process, options: argparse.Namespace) -> Iterator[pd.DataFrame]:
    """Forecast each sample with each method, and put the true VaR beside the forecast."""
    levels = np.array(sorted(options.levels))
    for seed in range(options.samples):
        history, outcomes = process.sample(options.days, options.horizon, seed)
        data = {"path": pd.DataFrame(history).add_prefix("S"), "kind": "return", "units": "percent"}
        if process.weights:
            data |= {"weights": process.weights, "returns": "simple"}
        truth = np.quantile(outcomes, levels if options.tail == "lower" else 1 - levels)
        job = {"levels": list(levels), "horizon": options.horizon, "tail": options.tail}
        for name in options.methods:
            if process.weights or "dependence" not in METHODS[name]:
                found = core.forecast(
                    data, window=options.days, n_jobs=1, **job, **METHODS[name]
                ).next
                yield found.assign(method=name, truth=truth)


def summary(rows: pd.DataFrame) -> str:
    """Give the coverage, the mean width, and the least width that would have held 95%.

    Widths are shares of the true VaR. The least is that of one fixed margin around the forecasts.
    """
    given = rows.dropna(subset="var_lower")
    if given.empty:
        return "no interval"
    held = given["truth"].between(given["var_lower"], given["var_upper"]).mean()
    width = ((given["var_upper"] - given["var_lower"]) / given["truth"].abs()).mean()
    least = 2 * (given["var"] / given["truth"] - 1).abs().quantile(0.95)
    lacking = f", {len(rows) - len(given)} without" if len(given) < len(rows) else ""
    return f"{held:.1%} ({width:.2f}, {least:.2f}){lacking}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("--days", type=int, default=1000)
    parser.add_argument("--horizon", type=int, default=1)
    parser.add_argument("--tail", choices=["lower", "upper"], default="lower")
    parser.add_argument("--levels", type=float, nargs="+", default=[0.01, 0.05])
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS)[:3])
    parser.add_argument("--design", action="store_true", help="use the processes of the design")
    parser.add_argument("--only", default="", help="use the processes with this in their names")
    options = parser.parse_args()
    warnings.simplefilter("ignore", core.TailsweepWarning)
    print(f"Coverage (mean width, least width) in {options.samples} samples\n")
    print("| process | method |", *(f"{1 - a:.1%} VaR |" for a in sorted(options.levels)))
    print("|---" * (2 + len(options.levels)) + "|")
    processes = DESIGN if options.design else HELD_OUT
    for name, process in processes.items():
        if options.only not in name:
            continue
        found = list(trials(process, options))
        for method, rows in pd.concat(found).groupby("method", sort=False) if found else ():
            cells = (summary(own) for _, own in rows.groupby("level"))
            print(f"| {name} | {method} |", *(f"{cell} |" for cell in cells), flush=True)


if __name__ == "__main__":
    main()

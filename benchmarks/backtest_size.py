"""How often each backtest rejects correct forecasts (its size) and wrong ones (its power).

Prints what docs/methods/backtests.md sums up. The exit status is 1 if a size is above 6.5% by
more than chance can explain.
"""

import argparse
import sys
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np
from scipy import stats

from core.plugin import Array, Backtest, Sample, Undefined, installed

SIGNIFICANCE, LIMIT = 0.05, 0.065
LAWS = {"normal": stats.norm(), "t": stats.t(5, scale=(3 / 5) ** 0.5)}
CELLS = list(product((250, 1000, 5000), (0.01, 0.05)))
BURN_IN, AT_ONCE = 500, 250


def paths(law: Any, days: int, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Innovations and volatilities of a GJR-GARCH like a stock index's, shaped (count, days)."""
    z = law.rvs(size=(BURN_IN + days, count), random_state=rng)
    variance = np.full(z.shape, 1e-4)
    for day in range(1, len(z)):
        weight = np.where(z[day - 1] < 0, 0.14, 0.02)
        variance[day] = 2e-6 + (0.9 + weight * z[day - 1] ** 2) * variance[day - 1]
    return z[BURN_IN:].T.copy(), np.sqrt(variance[BURN_IN:].T.copy())


def scaled(law: Any, factor: float, days: int, level: float, count: int) -> Iterator[Sample]:
    """The true forecasts times `factor`."""
    rng = np.random.default_rng([days, int(level * 1000), count])
    quantile = law.ppf(level)
    shortfall = law.expect(ub=quantile, conditional=True)
    for start in range(0, count, AT_ONCE):
        for z, sigma in zip(*paths(law, days, min(AT_ONCE, count - start), rng), strict=True):
            scale, pit = factor * sigma, law.cdf(z / factor)
            yield Sample(level, z * sigma, quantile * scale, shortfall * scale, scale, pit)


def unconditional(law: Any, days: int, level: float, count: int) -> Iterator[Sample]:
    """The same forecast each day, from the returns' long-run distribution."""
    rng = np.random.default_rng([days, int(level * 1000), count])
    pool = np.sort(np.multiply(*paths(law, 2000, 500, rng)), axis=None)
    tail = pool[: int(level * len(pool))]
    var, es, sigma = (np.full(days, value) for value in (tail[-1], tail.mean(), pool.std()))
    for returns in np.multiply(*paths(law, days, count, rng)):
        pit = (np.searchsorted(pool, returns) + 0.5) / (len(pool) + 1)
        yield Sample(level, returns, var, es, sigma, pit)


def p_values(tests: Mapping[str, Backtest], samples: Iterator[Sample]) -> dict[str, Array]:
    """For each test, rows of (p_value, p_asymptotic) at the default seed; NaN if undefined."""
    found = defaultdict(list)
    for sample, (name, test) in ((s, item) for s in samples for item in tests.items()):
        try:
            outcome = test.test(sample, seed=0)
            found[name].append((outcome.p_value, outcome.p_asymptotic))
        except Undefined:
            found[name].append((np.nan, np.nan))
    return {name: np.array(rows) for name, rows in found.items()}


def rate(p: Array) -> float:
    """The share of rejections among the samples on which the test is defined."""
    defined = p[~np.isnan(p)]
    return float(np.mean(defined <= SIGNIFICANCE)) if len(defined) else np.nan


def too_large(p: Array, comparisons: int) -> bool:
    rejected, defined = (p <= SIGNIFICANCE).sum(), (~np.isnan(p)).sum()
    return bool(stats.binom.sf(rejected - 1, defined, LIMIT) < 0.05 / comparisons)


def show(title: str, header: list[str], rows: Mapping[str, list[str]]) -> None:
    print(f"\n{title}\n\n| test | {' | '.join(header)} |\n|---|{'--:|' * len(header)}")
    for name, cells in rows.items():
        print(f"| `{name}` | {' | '.join(cells)} |".replace("nan", "-"), flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=500, help="for each size")
    parser.add_argument("--power-samples", type=int, default=100, help="for each power")
    parser.add_argument("--tests", nargs="+", default=list(installed("backtest")))
    arguments = parser.parse_args()
    tests = {name: installed("backtest")[name]() for name in arguments.tests}
    header = [f"{days:,} days, {level:.0%}" for days, level in CELLS]

    correct = [
        [p_values(tests, scaled(law, 1, *cell, arguments.samples)) for law in LAWS.values()]
        for cell in CELLS
    ]
    sizes = {
        name: [" / ".join(f"{100 * rate(p[name][:, 0]):.1f}" for p in cell) for cell in correct]
        + [f"{100 * max(rate(p[name][:, 1]) for cell in correct for p in cell):.1f}"]
        for name in tests
    }
    show(
        "Correct forecasts rejected, % of samples with a verdict (normal / t innovations)",
        [*header, "asymptotic, worst"],
        sizes,
    )

    law, count = LAWS["t"], arguments.power_samples
    wrong = [
        [p_values(tests, s) for s in (unconditional(law, *c, count), scaled(law, 0.8, *c, count))]
        for c in CELLS
    ]
    powers = {
        name: [
            " / ".join(f"{100 * np.mean(p[name][:, 0] <= SIGNIFICANCE):.0f}" for p in cell)
            for cell in wrong
        ]
        for name in tests
    }
    show("Wrong forecasts rejected, % of all samples (unconditional / 20% small)", header, powers)

    runs = [(name, p[name][:, 0]) for cell in correct for p in cell for name in tests]
    failed = sorted({name for name, p in runs if too_large(p, len(runs))})
    print(f"\nCPU: {time.process_time():.0f} s. Too large a size: {', '.join(failed) or 'none'}.")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())

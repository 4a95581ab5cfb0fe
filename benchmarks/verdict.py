"""How often the verdict rejects correct forecasts (its size) and wrong ones (its power).

Prints the tables of docs/methods/backtests.md. The exit status is 1 if a target is missed.
"""

import argparse
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import stats

import core
from core.plugin import Array, Sample, Undefined, resolve

LEVELS = (0.01, 0.025, 0.05, 0.1)
STUDENT = stats.t(6, scale=(4 / 6) ** 0.5)
BURN_IN, WINDOW, DAYS, HORIZON, YEAR = 500, 1000, 1006, 10, 250
SIZE, TOO_SMALL, CONSTANT = (0.0, 0.065), (0.65, 1.0), (0.75, 1.0)
Forecasts = Sequence[Sample]


def next_variance(variance: Array, z: Array) -> Array:
    return 0.02 + (0.9 + (0.02 + 0.12 * (z < 0)) * z**2) * variance


def market(days: int, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """Percent returns of a GJR-GARCH and their volatilities, shaped (count, days)."""
    z = STUDENT.rvs(size=(BURN_IN + days, count), random_state=rng)
    variance = np.ones(z.shape)
    for day in range(1, len(z)):
        variance[day] = next_variance(variance[day - 1], z[day - 1])
    sigma = np.sqrt(variance)
    return (sigma * z)[BURN_IN:].T.copy(), sigma[BURN_IN:].T.copy()


def tail_of(values: Array) -> list[tuple[float, float]]:
    """VaR and ES at each level."""
    return [(q, values[values <= q].mean()) for q in np.quantile(values, LEVELS)]


def from_law(returns: Array, sigma: Array, law: stats.rv_continuous) -> list[Forecasts]:
    tail = [(q, law.expect(ub=q, conditional=True)) for q in law.ppf(LEVELS)]
    return [scaled(r, s, tail) for r, s in zip(returns, sigma, strict=True)]


def scaled(returns: Array, sigma: Array, tail: Sequence[tuple[float, float]]) -> Forecasts:
    pairs = zip(LEVELS, tail, strict=True)
    return [Sample(level, returns, var * sigma, es * sigma) for level, (var, es) in pairs]


def fitted(returns: Array, refit: int) -> Iterator[Forecasts]:
    """The product's own rolling GJR-t."""
    split = {"test": DAYS / (WINDOW + DAYS), "validation": 0.01}
    for path in returns:
        data = {"path": pd.Series(path / 100), "kind": "return"}
        table = core.run(
            data, model="gjr", window=WINDOW, refit=refit, split=split, backtests=[], n_jobs=1
        ).forecasts
        yield [
            Sample(a, *(table[name].to_numpy() for name in ("return", f"var_{a}", f"es_{a}")))
            for a in LEVELS
        ]


def over_a_horizon(returns: Array, sigma: Array, rng: np.random.Generator) -> list[Forecasts]:
    """Overlapping sums, with their true VaR and ES interpolated between starting volatilities."""
    grid = np.geomspace(sigma.min(), sigma.max(), 12)
    variance, total = np.tile(grid[:, None] ** 2, 400_000), np.zeros((len(grid), 400_000))
    for z in STUDENT.rvs(size=(HORIZON, 400_000), random_state=rng):
        total += np.sqrt(variance) * z
        variance = next_variance(variance, z)
    tails = np.array([tail_of(sums) for sums in total])
    found: list[Forecasts] = []
    for path, start in zip(returns, sigma[:, : 1 - HORIZON], strict=True):
        sums = np.convolve(path, np.ones(HORIZON), "valid")
        found.append(
            [
                Sample(level, sums, *(np.interp(start, grid, values) for values in tails[:, i].T))
                for i, level in enumerate(LEVELS)
            ]
        )
    return found


def times(cases: Iterable[Forecasts], var: float, es: float) -> Iterator[Forecasts]:
    for case in cases:
        yield [replace(s, var=var * s.var, es=None if s.es is None else es * s.es) for s in case]


def cut(cases: Iterable[Forecasts], days: int, alone: float | None = None) -> Iterator[Forecasts]:
    """The last days; with `alone`, of that level's VaR only."""
    for case in cases:
        yield [
            Sample(
                s.level,
                s.returns[-days:],
                s.var[-days:],
                None if alone or s.es is None else s.es[-days:],
            )
            for s in case
            if alone in (None, s.level)
        ]


def rejected(cases: Iterable[Forecasts], step: int) -> tuple[float, int]:
    test, p_values = resolve("joint_test", "verdict"), []
    for case in cases:
        try:
            p_values.append(test.test(case, step, 0.05, seed=0).p_value)
        except Undefined:
            p_values.append(1.0)
    return float(np.mean(np.array(p_values) <= 0.05)), len(p_values)


def ever_rejected(cases: Iterable[Forecasts], record: int) -> tuple[float, int]:
    """In a year of daily verdicts on a ledger's last 1,000 days, if it opens with a `record`."""
    test, standing = resolve("joint_test", "verdict"), list(cases)
    count = len(standing)

    def stands(case: Forecasts, days: slice) -> bool:
        part = [Sample(s.level, s.returns[days], s.var[days], np.asarray(s.es)[days]) for s in case]
        try:
            return test.test(part, 1, 0.05, seed=0).p_value > 0.05
        except Undefined:
            return True

    for end in range(record + 1, record + YEAR + 1):
        standing = [case for case in standing if stands(case, slice(max(end - WINDOW, 0), end))]
    return 1 - len(standing) / count, count


def print_row(name: str, share: float, count: int) -> None:
    error = np.sqrt(share * (1 - share) / count)
    print(f"| {name} | {100 * share:.1f} | {100 * error:.1f} |", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=4000, help="of forecasts that need no fit")
    parser.add_argument("--fitted", type=int, default=1000, help="how many of them to fit")
    parser.add_argument("--ledgers", type=int, default=500, help="how many to judge every day")
    parser.add_argument("--refit", type=int, default=63)
    parser.add_argument("--seed", type=int, default=2026, help="1 and 2 served to design the test")
    arguments = parser.parse_args()
    rng = np.random.default_rng(arguments.seed)
    history, volatility = market(WINDOW + DAYS, arguments.samples, rng)
    returns, sigma, flat = history[:, WINDOW:], volatility[:, WINDOW:], np.ones(DAYS)
    true = from_law(returns, sigma, STUDENT)

    resolve("joint_test", "verdict")  # Loading the plugins is no part of the cost.
    started = time.process_time()
    rejected(true[:1], 1)
    first = time.process_time()
    rejected(true[:100], 1)
    cost = f"{first - started:.3f} s, then {(time.process_time() - first) / 100:.4f} s each"

    fits = list(fitted(history[: arguments.fitted], arguments.refit))
    long_run = tail_of(history.ravel())
    sums = over_a_horizon(returns[:1000], sigma[:1000], rng)
    # At each level, this VaR is exceeded twice as often as it should be.
    twice = [(q, STUDENT.expect(ub=q, conditional=True)) for q in STUDENT.ppf(2 * np.array(LEVELS))]
    doubled = [scaled(r, s, twice) for r, s in zip(returns, sigma, strict=True)]
    cases: dict[str, tuple[Iterable[Forecasts], tuple[float, float] | None]] = {
        "true": (true, SIZE),
        "true, 250 days": (cut(true, 250), SIZE),
        "true, 1% VaR alone": (cut(true, DAYS, 0.01), SIZE),
        "true, 1% VaR alone, 250 days": (cut(true, 250, 0.01), SIZE),
        "true, 5% VaR alone, 250 days": (cut(true, 250, 0.05), SIZE),
        "true, 60 days": (cut(true, 60), SIZE),
        "fitted GJR-t": (fits, SIZE),
        "fitted GJR-t, 250 days": (cut(fits, 250), SIZE),
        "fitted GJR-t, 1% VaR alone": (cut(fits, DAYS, 0.01), SIZE),
        "fitted GJR-t, 1% VaR alone, 250 days": (cut(fits, 250, 0.01), SIZE),
        "true, 10% too small": (times(true, 0.9, 0.9), TOO_SMALL),
        "fitted GJR-t, 10% too small": (times(fits, 0.9, 0.9), TOO_SMALL),
        "constant, from the long run": ((scaled(r, flat, long_run) for r in returns), CONSTANT),
        "constant, from the 1,000 days before": (
            (scaled(r[WINDOW:], flat, tail_of(r[:WINDOW])) for r in history),
            CONSTANT,
        ),
        "true, 20% too large": (times(true, 1.2, 1.2), None),
        "true VaR, ES 10% too small": (times(true, 1, 0.9), None),
        "true volatility, normal law": (from_law(returns, sigma, stats.norm()), None),
        "true, 10% too small, 250 days": (cut(times(true, 0.9, 0.9), 250), None),
        "exceeded twice too often, 60 days": (cut(doubled, 60), None),
        "exceeded twice too often, 5% VaR alone, 120 days": (cut(doubled, 120, 0.05), None),
        "exceeded twice too often, 1% VaR alone, 200 days": (cut(doubled, 200, 0.01), None),
        "ten-day, true": (sums, SIZE),
        "ten-day, true, 250 days": (cut(sums, 250), SIZE),
        "ten-day, true, 1% VaR alone": (cut(sums, DAYS, 0.01), SIZE),
        "ten-day, true, 1% VaR alone, 250 days": (cut(sums, 250, 0.01), SIZE),
        "ten-day, 30% too small": (times(sums, 0.7, 0.7), None),
    }
    missed = []
    print("| forecasts | rejected, % | standard error |\n|---|--:|--:|")
    for name, (forecasts, target) in cases.items():
        share, count = rejected(forecasts, HORIZON if name.startswith("ten-day") else 1)
        print_row(name, share, count)
        if target and not target[0] <= share <= target[1]:
            missed.append(name)
    ledgers = from_law(history[: arguments.ledgers], volatility[: arguments.ledgers], STUDENT)
    for record in (WINDOW, 0):
        print_row(f"true, on any day of a year after {record:,}", *ever_rejected(ledgers, record))
    print(f"\nCPU for a verdict: {cost}. In all: {time.process_time():.0f} s.")
    print(f"Targets missed: {'; '.join(missed) or 'none'}.")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())

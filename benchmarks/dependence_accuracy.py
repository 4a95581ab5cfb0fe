"""Each dependence against GARCH-t on a Dow portfolio's own returns; dcc against a known truth."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import core
from core.plugin import Array

DOW = Path(__file__).resolve().parents[2] / "shared/data/dow30_1987_2009.csv"
SIDES = np.array([1.0, -1.0]) / 15
BOOKS = {
    "first half long, second half short": SIDES.repeat(15),
    "long and short by turns": np.tile(SIDES, 15),
    "equal weights": np.full(30, 1 / 30),
}
MEMBERS = {"model": "gjr", "distribution": "skew_t", "quantile": "empirical"}
CANDIDATES: dict[str, dict[str, Any]] = {
    "own GARCH-t": {"model": "garch", "distribution": "t"},
    "own auto": {"quantile": "auto", "dependence": "none"},
    **{name: {**MEMBERS, "dependence": name} for name in ("fhs", "ccc", "ewma", "dcc")},
    "auto": {"quantile": "auto"},
}
COMMON: dict[str, Any] = {
    "levels": [0.01, 0.025, 0.05],
    "window": 1000,
    "refit": 63,
    "split.test": "2000-01-01",
    "backtests": ["kupiec"],
    "n_jobs": 1,
}


def pinball(result: core.Result) -> pd.Series:
    by_level = result.scores.dropna()
    return by_level.loc[by_level["scorer"] == "pinball", "value"]


def on_the_dow() -> None:
    print("Pinball loss over own GARCH-t's, and in brackets the Kupiec tests passed out of 3.")
    print(f"| book | {' | '.join(CANDIDATES)} |\n|---|{'---|' * len(CANDIDATES)}")
    for name, weights in BOOKS.items():
        data = {"path": DOW, "weights": weights.tolist()}
        results = [core.run(data, **COMMON, **chosen) for chosen in CANDIDATES.values()]
        cells = [
            f"{(pinball(r) / pinball(results[0])).mean():.3f} "
            f"({(r.backtests['verdict'] == 'pass').sum()})"
            for r in results
        ]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


def simulated(samples: int, members: int) -> tuple[Array, Array]:
    """1,000 days of DCC-GARCH with a multivariate t(7) in percent, and tomorrow's covariances."""
    rng, target = np.random.default_rng(0), 0.5 + 0.5 * np.eye(members)
    q, variance = np.tile(target, (samples, 1, 1)), np.ones((samples, members))

    def outer(rows: Array) -> Array:
        return rows[:, :, None] * rows[:, None]

    def correlations() -> Array:
        return q / outer(np.sqrt(np.einsum("sii->si", q)))

    days = []
    for _ in range(1000):
        normal = rng.standard_normal((samples, members))
        z = np.einsum("sij,sj->si", np.linalg.cholesky(correlations()), normal)
        z *= np.sqrt(5 / rng.chisquare(7, (samples, 1)))
        days.append(z * np.sqrt(variance))
        variance = 0.03 + 0.07 * days[-1] ** 2 + 0.9 * variance
        q = 0.02 * target + 0.02 * outer(z) + 0.96 * q
    return np.stack(days, axis=1), correlations() * outer(np.sqrt(variance))


def against_the_truth() -> None:
    samples, covariances = simulated(100, 4)
    for weights in ([0.25] * 4, [1, 1, -1, -1]):
        data = {"weights": weights, "returns": "simple", "units": "percent"}
        method: dict[str, Any] = {
            "model": "garch",
            "dependence": "dcc",
            "levels": 0.01,
            "n_jobs": 1,
        }
        frames = (pd.DataFrame(returns).add_prefix("S") for returns in samples)
        found = pd.concat(core.forecast({"path": f, **data}, **method).next for f in frames)
        true = np.sqrt(5 / 7 * covariances @ weights @ weights) * stats.t.ppf(0.01, 7) / 100
        ratio = found["var"] / true
        print(
            f"Weights {weights}: the 1% VaR is {ratio.mean():.3f} times the truth, with a standard "
            f"deviation of {ratio.std():.3f}."
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore", core.TailsweepWarning)
    on_the_dow()
    against_the_truth()

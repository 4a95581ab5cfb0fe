"""How often the 95% interval of `forecast` holds the true VaR, on simulated GARCH-t returns."""

import argparse

import numpy as np
from numpy.typing import NDArray
from scipy import stats

import core

MU, OMEGA, ALPHA, BETA, NU = 0.04, 0.02, 0.08, 0.90, 7.0
LEVELS = [0.01, 0.05]
UNIT_T = stats.t(NU, scale=np.sqrt((NU - 2) / NU))
Array = NDArray[np.float64]


def walk(variance: Array, shocks: Array) -> tuple[Array, Array]:
    """Percent returns shaped like the shocks (days, paths), and the next day's variances."""
    returns = np.empty_like(shocks)
    for day, z in enumerate(shocks):
        residual = np.sqrt(variance) * z
        returns[day] = MU + residual
        variance = OMEGA + ALPHA * residual**2 + BETA * variance
    return returns, variance


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=500)
    samples = parser.parse_args().samples
    rng = np.random.default_rng(0)
    histories, variances = walk(np.ones(samples), UNIT_T.rvs((1500, samples), random_state=rng))
    future = UNIT_T.rvs((10, 200_000), random_state=rng)
    truth = {
        1: [MU + np.sqrt(variance) * UNIT_T.ppf(LEVELS) for variance in variances],
        10: [np.quantile(walk(v, future)[0].sum(axis=0), LEVELS) for v in variances],
    }
    print(f"Coverage of the 95% interval over {samples} samples of 1,000 days\n")
    print("| estimator | horizon | 1% VaR | 5% VaR |\n|---|---|---|---|")
    for quantile in ("parametric", "empirical"):
        for horizon, true_vars in truth.items():
            held = []
            for history, var in zip(histories.T, true_vars, strict=True):
                data = {"path": history, "kind": "return", "units": "percent"}
                found = core.forecast(data, quantile=quantile, horizon=horizon, levels=LEVELS).next
                held.append((found["var_lower"] <= var / 100) & (var / 100 <= found["var_upper"]))
            shares = " | ".join(f"{share:.1%}" for share in np.mean(held, axis=0))
            print(f"| {quantile} | {horizon} | {shares} |", flush=True)


if __name__ == "__main__":
    main()

"""What is reported beside the test."""

import numpy as np

from core.plugin import Array


def summary(sizes: Array) -> dict[str, list[float]]:
    """One row. Skewness and excess kurtosis are the plain moment ratios."""
    varies = np.ptp(sizes) > 0
    z = (sizes - sizes.mean()) / sizes.std() if varies else np.array([np.nan])
    row = {
        "mean": sizes.mean(),
        "std": sizes.std(ddof=1) if len(sizes) > 1 else np.nan,
        "min": sizes.min(),
        "median": np.median(sizes),
        "max": sizes.max(),
        "skewness": np.mean(z**3),
        "kurtosis": np.mean(z**4) - 3,
    }
    return {"count": [len(sizes)], **{name: [float(value)] for name, value in row.items()}}


def partial_autocorrelations(acf: Array) -> Array:
    """From the autocorrelations at lags 1, 2, ..., by the Durbin-Levinson recursion."""
    partial, slopes = np.empty(len(acf)), np.empty(0)
    for lag in range(len(acf)):
        partial[lag] = (acf[lag] - slopes[::-1] @ acf[:lag]) / (1 - slopes @ acf[:lag])
        slopes = np.append(slopes - partial[lag] * slopes[::-1], partial[lag])
    return partial

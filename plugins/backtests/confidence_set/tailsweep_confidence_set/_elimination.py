"""The whole sequence of eliminations, in two passes over the pairs and no matrix of them."""

import numpy as np

from core.plugin import Array

_ROWS = 64


def p_values(means: Array, errors: Array, rounding: float) -> Array:
    """From mean losses and their bootstrap errors, which are shaped (candidates, draws).

    Pairs whose means differ by no more than `rounding` are tied.
    """
    candidates, draws = errors.shape
    spread = np.sqrt((errors**2).mean(axis=1))
    unit = max(spread.max(), rounding) or 1.0
    means, errors, spread, rounding = means / unit, errors / unit, spread / unit, rounding / unit

    def standard_errors(rows: slice, columns: slice) -> Array:
        own, other = spread[rows, None], spread[columns]
        variance = own**2 + other**2 - 2 / draws * errors[rows] @ errors[columns].T
        # Below this floor, the subtractions here and in single precision leave only noise.
        floor = np.maximum(1e-5 * (own + other), max(rounding, 1e-30))
        return np.sqrt(np.maximum(variance, floor**2))

    # Standard errors obey the triangle inequality, so if i loses to j by some t, and j to k by
    # more, then i loses to k by at least t. A candidate's worst defeat thus never changes as
    # others leave: it gives both the order of elimination and the statistic at that step.
    blocks = [slice(start, start + _ROWS) for start in range(0, candidates, _ROWS)]
    worst = np.empty(candidates)
    for rows in blocks:
        margin = means[rows, None] - means
        margin[margin <= rounding] = 0
        worst[rows] = (margin / standard_errors(rows, slice(None))).max(axis=1)
    order = np.lexsort((means, worst))
    worst, errors, spread = worst[order], errors[order], spread[order]

    # From the last survivor backwards, each set is the one before and one more candidate.
    single = errors.astype(np.float32)
    widest = np.zeros(draws, np.float32)
    step_p = np.ones(candidates)
    for rows in blocks:
        weights = (1 / standard_errors(rows, slice(rows.stop))).astype(np.float32)
        for new, weight in enumerate(weights, rows.start):
            for start in range(0, new, _ROWS):
                others = slice(start, min(start + _ROWS, new))
                ranges = single[others] - single[new]
                np.abs(ranges, out=ranges)
                ranges *= weight[others, None]
                np.maximum(widest, ranges.max(axis=0), out=widest)
            step_p[new] = np.count_nonzero(widest >= worst[new]) / draws
    result = np.empty(candidates)
    result[order] = np.maximum.accumulate(step_p[::-1])[::-1]
    return result

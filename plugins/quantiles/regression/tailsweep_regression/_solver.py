"""An exact active-set solver for penalised quantile regression, from any starting point.

The loss is linear between the planes on which a residual is zero. The solver holds some rows at
zero (a face), and walks towards the face's best point until another row stops it. At the best
point, multipliers either prove it optimal or name a row to let go. An L1 penalty is one more row
for each slope, and the walk is then the simplex method; an L2 penalty bends the faces, whose best
point still has a closed form.
"""

import math
from functools import lru_cache

import numpy as np

from core.plugin import Array, FitError

from ._kernels import FLAT, advance, face

# Shifts of this relative size part tied returns, so that the walk cannot cycle. Among hundreds of
# ties two may stay within rounding of each other; the next size then takes over.
_JITTERS = (1e-10, 1e-9, 1e-8)
# Added to days x level: where that is whole, the upper of the equally good quantiles is chosen.
_TILT = 1e-7


def solve(
    design: Array,
    targets: Array,
    levels: Array,
    penalty: str,
    strength: float,
    starts: Array | None = None,
) -> Array:
    """Minimise mean pinball loss + strength x norm of the slopes, at each level.

    `design` is shaped (regressors, days) and standardised. Each row of the result, as of `starts`,
    holds a level's intercept and slopes.
    """
    count, days = design.shape
    if starts is not None and starts.shape == (len(levels), count + 1):
        coefficients = starts.copy()
    else:
        coefficients = np.zeros((len(levels), count + 1))
        coefficients[:, 0] = np.quantile(targets, levels)
    problem = _Problem(design, targets, penalty, float(strength))
    for level, row in zip(levels.tolist(), coefficients, strict=True):
        if not any(problem.walk(row, level, jitter) for jitter in _JITTERS):
            raise FitError(f"the quantile regression at level {level:g} found no optimum")
    return coefficients


@lru_cache(maxsize=4)
def _noise(size: int) -> Array:
    return np.random.default_rng(0).random(size)


class _Problem:
    """One window. Its rows are the days and then, under L1, one for each slope."""

    def __init__(self, design: Array, targets: Array, penalty: str, strength: float) -> None:
        count, days = design.shape
        extra = count if penalty == "l1" else 0
        self.days = days
        self.l1 = strength * days if extra else 0.0
        self.l2 = 0.0 if extra else strength * days
        self.x = np.zeros((count + 1, days + extra))
        self.x[0, :days], self.x[1:, :days], self.x[1:, days:] = 1.0, design, np.eye(count, extra)
        self.y = np.concatenate((targets, np.zeros(extra)))
        self.shifts = np.zeros(days + extra)
        total = np.abs(targets).sum() or 1.0
        self.shifts[:days] = total / days * _noise(days)
        self.tolerance = 1e-8 * total

    def walk(self, b: Array, level: float, jitter: float) -> bool:
        """Move `b` to the optimum, and say if it got there."""
        x, days, l1, l2 = self.x, self.days, self.l1, self.l2
        p, n = x.shape
        level += _TILT / days
        parted = self.y + jitter * self.shifts
        residuals = parted - b @ x
        sides = np.copysign(1.0, residuals)
        # What each row costs for a unit of residual, on its side.
        weights = 0.5 * sides + (level - 0.5)
        weights[days:] = l1 * sides[days:]

        held, m = np.empty(p, np.int64), 0
        rates, step, best, multipliers = np.empty(n), np.empty(p), np.empty(p), np.empty(p)
        work = np.empty((p + 2, p)), np.empty((p + 2, p + 2)), step, best, multipliers
        for _ in range(200 + 10 * n):
            gradient = -(x @ weights)
            if m and held[0] < days:
                reach = face(x, parted, held, m, l2, b, gradient, *work)
            else:
                # The first row held is a day, if any is. Without one, only the intercept moves.
                step[0], step[1:], reach = math.copysign(1.0, -gradient[0]), 0.0, np.inf

            row = advance(x, step, reach, sides, residuals, rates, b) if reach else -1
            if row >= 0:
                held[m], m = row, m + 1
                sides[row] = weights[row] = 0.0
            elif reach == np.inf:
                return False
            else:
                worst, leaving = FLAT, None
                for k, multiplier in enumerate(multipliers[:m].tolist()):
                    low, high = (level - 1, level) if held[k] < days else (-l1, l1)
                    if multiplier - high > worst:
                        worst, leaving = multiplier - high, (k, 1.0, high)
                    elif low - multiplier > worst:
                        worst, leaving = low - multiplier, (k, -1.0, low)
                if leaving is None:
                    # The same face, through the true returns.
                    face(x, self.y, held, m, l2, b, gradient, *work)
                    b[:] = best
                    # The multipliers prove it optimal if the rows are where they were taken to be.
                    residuals = self.y - b @ x
                    return bool(np.abs(residuals).sum() - sides @ residuals < self.tolerance)
                k, side, weight = leaving
                sides[held[k]], weights[held[k]] = side, weight
                held[k], m = held[m - 1], m - 1
            held[:m].sort()
        return False

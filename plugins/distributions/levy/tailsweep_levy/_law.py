"""Probabilities, quantiles and tail means from the tabulated density."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from core.plugin import Array, Law

from ._inversion import Table, log_density


def _integral(logs: Table) -> Array:
    """The integral of exp(logs) up to each node: Simpson's rule, after an exponential tail."""
    values = np.exp(logs.rows)
    middles = np.exp(logs.at(logs.origin + logs.spacing * (np.arange(values.size - 1) + 0.5)))
    beyond = values[0] / (logs.rows[1] - logs.rows[0])
    return logs.spacing * np.cumsum(np.append(beyond, (values[:-1] + 4 * middles + values[1:]) / 6))


@lru_cache(maxsize=4)
def _tables(alpha: float, cutoff: float, beta: float) -> tuple[Table, Table, Table]:
    """The logarithms of the density, of the odds F / (1 - F), and of the integral of F."""
    origin, spacing, (logs,) = log_density(alpha, cutoff, beta)
    below = _integral(Table(origin, spacing, logs))
    above = _integral(Table(0.0, spacing, logs[::-1]))[::-1]
    area = _integral(Table(origin, spacing, np.log(below / (below + above))))
    return (
        Table(origin, spacing, logs),
        Table(origin, spacing, np.log(below / above)),
        Table(origin, spacing, np.log(area)),
    )


@dataclass(frozen=True)
class LevySum(Law):
    """The sum of `days` draws: sqrt(days) times one draw with a cutoff sqrt(days) times higher."""

    alpha: float
    cutoff: float
    beta: float
    days: int = 1

    @property
    def _scale(self) -> float:
        return math.sqrt(self.days)

    def _tables(self) -> tuple[Table, Table, Table]:
        return _tables(self.alpha, self.cutoff * self._scale, self.beta)

    def logpdf(self, z: Array) -> Array:
        return self._tables()[0].at(z / self._scale) - math.log(self._scale)

    def cdf(self, z: Array) -> Array:
        return np.exp(-np.logaddexp(0, -self._tables()[1].at(z / self._scale)))

    def ppf(self, p: Array) -> Array:
        odds, wanted = self._tables()[1], np.log(p) - np.log1p(-p)
        node = np.clip(np.searchsorted(odds.rows, wanted) - 1, 1, odds.rows.size - 3)
        slope = (odds.rows[node + 1] - odds.rows[node]) / odds.spacing
        x = odds.origin + odds.spacing * node + (wanted - odds.rows[node]) / slope
        for _ in range(4):
            x = x + (wanted - odds.at(x)) / slope
        return self._scale * x

    def tail_mean(self, p: Array) -> Array:
        area, x = self._tables()[2], self.ppf(p) / self._scale
        # Past the table F is 1, so its integral grows as x does.
        inside = np.minimum(x, area.origin + area.spacing * (area.rows.size - 2))
        return self._scale * (x - (np.exp(area.at(inside)) + (x - inside)) / p)

    def sum_of(self, days: int) -> Law:
        return LevySum(self.alpha, self.cutoff, self.beta, self.days * days)

"""Engle and Manganelli's dynamic quantile test."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from core.plugin import (
    Array,
    Backtest,
    Hits,
    InputError,
    Outcome,
    Sample,
    Undefined,
    hookimpl,
    option,
)

# Samples of one length meet the same simulated hits, whose products do not depend on the VaR.
_PRODUCTS: WeakKeyDictionary[Hits, dict[int, Array]] = WeakKeyDictionary()


@dataclass(frozen=True)
class DynamicQuantile(Backtest):
    """Can exceptions be predicted from the VaR and from recent exceptions?"""

    name = "dynamic_quantile"
    examines = "number and timing together"

    lags: int = option(4, "past exceptions among the regressors")
    squared_return: bool = option(False, "add yesterday's squared return to the regressors")

    def __post_init__(self) -> None:
        if not 1 <= self.lags <= 20:
            raise InputError(f"backtest.{self.name}.lags must be from 1 to 20, not {self.lags}.")

    def test(self, sample: Sample, seed: int) -> Outcome:
        from scipy.special import chdtrc

        hits, lags = Hits.of(sample.hits, sample.level), self.lags
        regressors = [sample.var[lags:]]
        if self.squared_return:
            regressors.append(sample.returns[lags - 1 : -1] ** 2)
        freedom = 1 + len(regressors) + lags
        if hits.days <= lags + freedom:
            raise Undefined(f"needs {lags + freedom + 1} days or more")
        basis = np.pad(_orthonormal(regressors), ((0, 0), (lags, lags)))
        statistic = float(_statistic(hits, basis, lags)[0])
        return Outcome(
            statistic,
            hits.p_value(statistic, _statistic, basis, lags, seed=seed),
            float(chdtrc(freedom, statistic)),
            "" if len(hits.day) else "no exceptions, so only their number is tested",
        )


def _orthonormal(regressors: list[Array]) -> Array:
    """Rows that span the regressors beyond a constant, whatever their units."""
    rows: list[Array] = []
    for regressor in regressors:
        rest = regressor - regressor.mean()
        for row in rows:
            rest = rest - (rest @ row) * row
        if np.linalg.norm(rest) > 1e-9 * np.linalg.norm(regressor):
            rows.append(rest / np.linalg.norm(rest))
    return np.reshape(rows, (len(rows), len(regressors[0])))


def _statistic(hits: Hits, basis: Array, lags: int) -> Array:
    """The regression from cross-products, which take only the days of hits.

    `basis` is zero before the regression's first day, and for `lags` days after its last.
    """
    rows, level = hits.days - lags, hits.level
    known = _PRODUCTS.setdefault(hits, {})
    if lags not in known:
        known[lags] = _cross_products(hits, lags)
    cross = known[lags]
    totals = np.diagonal(cross, axis1=1, axis2=2)
    explained = (totals[:, 0] - level * rows) ** 2 / rows
    cross = cross - totals[:, :, None] * totals[:, None, :] / rows
    for row in basis:
        along = np.column_stack([hits.total(row[lag:][hits.day]) for lag in range(lags + 1)])
        explained += along[:, 0] ** 2
        cross -= along[:, :, None] * along[:, None, :]
    # With few hits a lag can be all zeros. The tiny ridge then gives it no weight.
    slopes = np.linalg.solve(cross[:, 1:, 1:] + 1e-10 * np.eye(lags), cross[:, 1:, :1])
    explained += (slopes * cross[:, 1:, :1]).sum(axis=(1, 2))
    return explained / (level * (1 - level))


def _cross_products(hits: Hits, lags: int) -> Array:
    """Sums of hit[t - i] x hit[t - j] over the days t from `lags` on, shaped (samples, i, j)."""
    order = np.arange(lags + 1)
    apart = np.abs(order[:, None] - order)
    cross = hits.lagged_products(np.ones(len(hits.day)), lags)[:, apart]
    # Those sums also cover `lags` values of t before the regression and as many after it.
    for start in (0, hits.days):
        near = np.flatnonzero((hits.day >= start - lags) & (hits.day < start + lags))
        edge = np.zeros((len(hits.counts), 2 * lags))
        edge[hits.owner[near], hits.day[near] - start + lags] = 1
        design = edge[:, lags + np.arange(lags)[:, None] - order]
        cross -= design.transpose(0, 2, 1) @ design
    return cross


@hookimpl
def tailsweep_backtest() -> type[DynamicQuantile]:
    return DynamicQuantile

"""The Ljung-Box test on the size of hits."""

from dataclasses import dataclass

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

from ._tables import partial_autocorrelations, summary


@dataclass(frozen=True)
class HitSize(Backtest):
    """Do large exceptions come close together? Ljung-Box on their size."""

    name = "hit_size"
    examines = "timing of exceptions"

    lags: int = option(10, "autocorrelations in the statistic")

    def __post_init__(self) -> None:
        if self.lags < 1:
            raise InputError(f"backtest.hit_size.lags must be 1 or more, not {self.lags}.")

    def test(self, sample: Sample, seed: int) -> Outcome:
        from scipy.special import chdtrc

        hits, lags = Hits.of(sample.hits, sample.level), self.lags
        sizes = (sample.returns - sample.var)[hits.day]
        if not len(sizes):
            raise Undefined("no exceptions")
        if len(sizes) == hits.days:
            raise Undefined("every day is an exception")
        if hits.days <= lags + 1:
            raise Undefined(f"needs {lags + 2} days or more")
        acf = _autocorrelations(hits, sizes, lags)[0]
        statistic = float(_ljung_box(hits, sizes, lags)[0])
        each_lag = np.arange(1, lags + 1)
        q_by_lag = np.cumsum(acf**2 * _weights(hits.days, lags))
        p_value, note = np.nan, "one exception cannot show clustering"
        if len(sizes) > 1:
            # Correct forecasts have larger hits in volatile spells, so raw sizes are correlated
            # under the null. Only sizes relative to the forecast's scale can be shuffled.
            scale, note = _scale(sample, hits)
            relative = sizes / scale
            observed = float(_ljung_box(hits, relative, lags)[0])
            p_value = hits.p_value(observed, _shuffled, relative, lags, seed=seed, same_count=True)
            note = f"p-value is for sizes {note}, where Q = {observed:.1f}"
        tables = {
            "hit_size_summary": summary(sizes),
            "hit_size_acf": {
                "lag": each_lag,
                "acf": acf,
                "pacf": partial_autocorrelations(acf),
                "statistic": q_by_lag,
                "p_asymptotic": chdtrc(each_lag, q_by_lag),
                "p_value": np.where(each_lag == lags, p_value, np.nan),
            },
        }
        return Outcome(statistic, p_value, float(chdtrc(lags, statistic)), note, tables)


def _scale(sample: Sample, hits: Hits) -> tuple[Array | float, str]:
    for name, scale in (("sigma", sample.sigma), ("VaR", -sample.var)):
        if scale is not None and (scale[hits.day] > 0).all():
            return scale[hits.day], f"relative to {name}"
    return 1.0, "as they are"


def _autocorrelations(hits: Hits, sizes: Array, lags: int) -> Array:
    products = hits.lagged_products(sizes, lags, centre=hits.total(sizes) / hits.days)
    return products[:, 1:] / products[:, :1]


def _weights(days: int, lags: int) -> Array:
    return days * (days + 2) / (days - np.arange(1.0, lags + 1))


def _ljung_box(hits: Hits, sizes: Array, lags: int) -> Array:
    return _autocorrelations(hits, sizes, lags) ** 2 @ _weights(hits.days, lags)


def _shuffled(hits: Hits, sizes: Array, lags: int) -> Array:
    order = hits.depth.reshape(-1, len(sizes)).argsort(axis=1)
    return _ljung_box(hits, sizes[order.ravel()], lags)


@hookimpl
def tailsweep_backtest() -> type[HitSize]:
    return HitSize

"""Kolmogorov-Smirnov against a law whose parameters were estimated from the same data."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from core.plugin import Array, Asset, Distribution, FitError, Model, Window, calibrate

_CELLS_AT_ONCE = 1_000_000
_FAILURES = (FitError, ArithmeticError, np.linalg.LinAlgError)
Estimate = Callable[[Array], tuple[Array, Array]]
"""From a sample, its standardised values and the shape of their law."""


def distance(z: Array, law: Distribution, shape: Array) -> float:
    gaps = law.cdf(np.sort(z), shape) - np.arange(len(z)) / len(z)
    return float(max(gaps.max(), 1 / len(z) - gaps.min()))


def as_one_law(x: Array, law: Distribution, draws: int, seed: int) -> tuple[float, float, int]:
    """KS of independent days against the law, with a location and a scale; as `Bootstrap.test`."""
    try:
        with np.errstate(all="ignore"):
            z, shape = _calibrated(law, x)
    except _FAILURES:
        return np.nan, np.nan, draws
    rng = np.random.default_rng(seed)
    samples = (law.sample(rng, len(x), shape) for _ in range(draws))
    return _rank(distance(z, law, shape), samples, partial(_calibrated, law), law, draws)


def _calibrated(law: Distribution, x: Array) -> tuple[Array, Array]:
    fit = calibrate(x, law)
    return (x - fit.params[0]) / fit.params[1], fit.shape


def _rank(
    observed: float, samples: Iterable[Array], estimate: Estimate, law: Distribution, draws: int
) -> tuple[float, float, int]:
    simulated = []
    with np.errstate(all="ignore"):
        for sample in samples:
            try:
                if np.isfinite(sample).all():
                    z, shape = estimate(sample)
                    simulated.append(distance(z, law, shape))
            except _FAILURES:
                continue
    found = np.array([value for value in simulated if np.isfinite(value)])
    if len(found) < draws / 2:
        return observed, np.nan, len(found)
    return observed, (1 + int((found >= observed).sum())) / (1 + len(found)), len(found)


class Bootstrap:
    """Draws samples from the fitted model, and estimates on each what was estimated on the data."""

    _estimate: Estimate

    def __init__(self, model: Model, law: Distribution, asset: Asset, z: Array) -> None:
        self.model, self.law, self.asset, self.z = model, law, asset, z
        affordable = model.in_default_sweep or bool(model.needs)
        simulates = type(model).simulate is not Model.simulate
        readable = set(model.needs) <= set(asset.columns)
        if not (affordable and readable and (simulates or model.needs)):
            # In large samples, a volatility model's estimates act on z as a location and a scale.
            self.fit = law.estimate(z)
            self._samples, self._estimate = self._shocks, partial(_calibrated, law)
            self.method = (
                "samples of the distribution, with its location, scale and shape estimated again"
            )
            return
        self.window = _window(model, asset, len(z))
        with np.errstate(all="ignore"):
            self.fit = model.estimate(self.window, law, None)
        if not len(self.fit.params):
            self._samples, self._estimate = self._shocks, self._shaped
            self.method = "samples of the distribution, with its shape estimated again"
        elif model.needs:
            self._samples, self._estimate = self._given_volatility, self._refitted
            self.method = "samples of returns given the realized measures, each fitted again"
        else:
            self._samples, self._estimate = self._paths, self._refitted
            self.method = "paths of the fitted model, each fitted again"

    @property
    def shape(self) -> Array:
        return self.fit.shape

    def test(self, draws: int, seed: int) -> tuple[float, float, int]:
        """The distance, its p-value, and how many draws could be fitted."""
        observed = distance(self.z, self.law, self.shape)
        samples = self._samples(np.random.default_rng(seed), draws)
        return _rank(observed, samples, self._estimate, self.law, draws)

    def _shocks(self, rng: np.random.Generator, draws: int) -> Iterator[Array]:
        return (self.law.sample(rng, len(self.z), self.shape) for _ in range(draws))

    def _paths(self, rng: np.random.Generator, draws: int) -> Iterator[Array]:
        days = len(self.window.returns)
        step = max(_CELLS_AT_ONCE // days, 1)
        for done in range(0, draws, step):
            shocks = self.law.sample(rng, days * min(step, draws - done), self.shape)
            paths = self.model.simulate(self.fit, self.window, shocks.reshape(days, -1))
            yield from np.ascontiguousarray(paths.T)

    def _given_volatility(self, rng: np.random.Generator, draws: int) -> Iterator[Array]:
        mean, variance = self.model.filter(self.fit, self.window)
        lags = self.window.returns[: self.window.lookback]
        for shocks in self._shocks(rng, draws):
            yield np.concatenate([lags, mean[:-1] + np.sqrt(variance[:-1]) * shocks])

    def _refitted(self, returns: Array) -> tuple[Array, Array]:
        returns.flags.writeable = False
        window = replace(self.window, returns=returns)
        fit = self.model.estimate(window, self.law, self.fit)
        mean, variance = fit.moments or self.model.filter(fit, window)
        return (window.targets - mean[:-1]) / np.sqrt(variance[:-1]), fit.shape

    def _shaped(self, z: Array) -> tuple[Array, Array]:
        return z, self.law.estimate(z).shape


def _window(model: Model, asset: Asset, days: int) -> Window:
    """The last `days` target days, in model units, as `fit` saw them."""
    rows = slice(-days - model.lookback, None)
    names = {*model.needs, *({"bv"} & set(asset.columns) if "rv" in model.needs else ())}
    squared = asset.units.scale**2
    columns = {n: asset.columns[n][rows] * (squared if n in ("rv", "bv") else 1.0) for n in names}
    columns |= {name: values[rows] for name, values in model.derived_columns(asset).items()}
    returns = asset.units.to_model(asset.returns[rows])
    for values in (returns, *columns.values()):
        values.flags.writeable = False
    return Window(returns, columns, model.lookback)

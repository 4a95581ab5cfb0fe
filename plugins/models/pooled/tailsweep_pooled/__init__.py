"""One set of coefficients for all assets, after Bollerslev, Hood, Huss and Pedersen (2018)."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from core.plugin import (
    Array,
    Distribution,
    Fit,
    InputError,
    Panel,
    PanelModel,
    Window,
    calibrate,
    hookimpl,
    option,
)

_FEWEST_PANEL_DAYS = 250
# The slowest mean needs days of its own before the first one that is learnt from.
_WARM_UP_DAYS = 500
# A young asset's residuals are made up to this many with quantiles of a Student t.
_FULL_SAMPLE, _PRIOR_FREEDOM = 500, 5


@dataclass(frozen=True)
class Pooled(PanelModel):
    """Volatility learnt from all of data.assets, with features of the whole cross-section."""

    name = "pooled"
    needs_engine = True
    depends_on_distribution = False
    lookback = 1
    shortest_window = 40

    history: int = option(1000, "Days of all assets that the coefficients are fitted on.")
    every: int = option(126, "Days between fits of the coefficients.")

    def __post_init__(self) -> None:
        if self.history < _FEWEST_PANEL_DAYS:
            raise InputError(f"model.history must be at least {_FEWEST_PANEL_DAYS} days.")
        if self.every < 1:
            raise InputError("model.every must be at least 1 day.")

    @property
    def schedule(self) -> tuple[int, int, int]:
        return _FEWEST_PANEL_DAYS, self.history + _WARM_UP_DAYS, self.every

    def learn(self, panel: Panel, previous: Array | None) -> Array:
        from ._features import features
        from ._regression import fit_coefficients

        level, regressors = features(panel.returns)
        # Each day's close forecasts the next day's loss.
        losses = (-panel.returns[1:] / level[:-1])[-self.history :]
        usable = np.isfinite(losses)
        earlier = (np.broadcast_to(x[:-1][-self.history :], losses.shape) for x in regressors)
        return fit_coefficients(np.array([x[usable] for x in earlier]), losses[usable], previous)

    def signals(self, state: Array, panel: Panel) -> dict[str, Array]:
        from ._features import features

        level, regressors = features(panel.returns)
        terms = (slope * x for slope, x in zip(state[1:], regressors, strict=True))
        return {"sigma": level * np.exp(state[0] + sum(terms))}

    def estimate(self, window: Window, distribution: Distribution, previous: Fit | None) -> Fit:
        sigma = window.columns["sigma"][:-1]
        z = window.targets / sigma
        sample = np.concatenate([z, _prior_sample(max(_FULL_SAMPLE - len(z), 0))])
        law = calibrate(sample, distribution, previous.warm if previous else None)
        location, scale = law.params
        density = distribution.logpdf((z - location) / scale, law.shape) - np.log(scale * sigma)
        return Fit(law.params, law.shape, float(density.sum()), warm=law, converged=law.converged)

    def filter(self, fit: Fit, window: Window) -> tuple[Array, Array]:
        (location, scale), sigma = fit.params, window.columns["sigma"]
        return location * sigma, (scale * sigma) ** 2

    def describe(self, fit: Fit) -> dict[str, float]:
        return dict(zip(("location", "scale"), fit.params.tolist(), strict=True))


@lru_cache(maxsize=8)
def _prior_sample(size: int) -> Array:
    from scipy.special import stdtrit

    quantiles = stdtrit(_PRIOR_FREEDOM, (np.arange(size) + 0.5) / max(size, 1))
    return quantiles * np.sqrt(1 - 2 / _PRIOR_FREEDOM)


@hookimpl
def tailsweep_model() -> type[Pooled]:
    return Pooled

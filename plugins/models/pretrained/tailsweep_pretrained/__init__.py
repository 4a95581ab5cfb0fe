"""A small neural network that was trained on US stocks and funds, and ships with its weights."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from core.plugin import Array, Asset, Distribution, Fit, InputError, Model, Window, hookimpl, option

from ._calibration import downside_volatility, leverage_of, made_up, scale_of
from ._features import WARM_UP, describe
from ._network import load
from ._record import Record

# Along a path, volatility answers to shocks as a typical GJR-GARCH does: alpha, gamma and beta.
_REACTION = 0.03, 0.08, 0.88
_YEAR = 250
_MOST_TILT = 1.5


class _State(NamedTuple):
    mean_tilt: float
    vintage: float
    """The year in which the weights of the window's last day end."""


@dataclass(frozen=True, repr=False)
class Pretrained(Model):
    """A neural network, trained on US equities, that reads ranges, volume and the calendar."""

    name = "pretrained"
    in_default_sweep = False
    depends_on_distribution = False
    lookback = WARM_UP
    shortest_window = 40

    weights: str | None = option(None, "A file of your own weights; null takes the shipped ones.")

    def __post_init__(self) -> None:
        if self.weights is not None:
            load(self.weights)

    def __repr__(self) -> str:
        # Stored forecasts are known by this, and a file may be trained anew under the same name.
        return f"Pretrained({load(self.weights).digest})"

    def missing_requirement(self, asset: Asset, origin: int) -> str | None:
        dates, vintages = asset.dates[:origin][-_YEAR:], load(self.weights)
        if dates.dtype.kind != "M" or len(dates) < 2:
            return None
        if (step := np.median(np.diff(dates) / np.timedelta64(1, "D"))) > 1.5:
            return (
                f"pretrained knows only daily data, and these rows are {step:g} days apart. "
                "Choose another model"
            )
        if vintages.in_force(dates[-1:])[0] < 0:
            return (
                f"pretrained has seen the days up to {vintages.cutoffs[0]}, so it forecasts only "
                "later ones. Start later, or choose another model"
            )
        return None

    def derived_columns(self, asset: Asset) -> Mapping[str, Array]:
        features, vintages = describe(asset), load(self.weights)
        # Days before the first vintage are never forecast. They only fill the first windows.
        in_force = np.maximum(vintages.in_force(asset.dates), 0)
        used, starts = np.unique(in_force, return_index=True)
        parts = zip(np.split(features.values, starts[1:]), used.tolist(), strict=True)
        logs = np.concatenate([vintages.outputs(values, vintage) for values, vintage in parts])
        own = logs[:, 1::2] if asset.tail == "upper" else logs[:, ::2]
        sigma, later = np.exp(own.T) * features.unit * asset.units.scale
        downside = downside_volatility(asset.returns) * asset.units.scale
        return {
            "sigma": sigma,
            "tilt": np.log(np.clip(downside / sigma, np.exp(-_MOST_TILT), np.exp(_MOST_TILT))),
            "later_sigma": later,
            "sign": np.full(len(sigma), float(asset.units.sign)),
            "vintage": vintages.cutoffs.astype("datetime64[Y]").astype(float)[in_force] + 1970,
        }

    def estimate(self, window: Window, distribution: Distribution, previous: Fit | None) -> Fit:
        if window.dates is not None and _shortest_step(window) > 1:
            raise InputError(
                "pretrained knows only single days. Use horizon_method=simulate or scale."
            )
        sigma, tilt = (window.columns[name][window.lookback - 1 : -1] for name in ("sigma", "tilt"))
        state = _State(float(tilt.mean()), float(window.columns["vintage"][-1]))
        leverage = leverage_of(window.targets / sigma, tilt - state.mean_tilt)
        sigma = sigma * np.exp(leverage * (tilt - state.mean_tilt))
        scale = scale_of(window.targets / sigma)
        z = window.targets / (scale * sigma)
        law = distribution.estimate(made_up(z), previous.warm if previous else None)
        loglik = float((distribution.logpdf(z, law.shape) - np.log(scale * sigma)).sum())
        return Fit(np.array([scale, leverage]), law.shape, loglik, state, law, law.converged)

    def filter(self, fit: Fit, window: Window) -> tuple[Array, Array]:
        sigma = (window.columns["sigma"] * _factors(fit, window))[window.lookback - 1 :]
        return np.zeros(len(sigma)), sigma**2

    def simulate(self, fit: Fit, window: Window, shocks: Array) -> Array:
        first, later, sign = (window.columns[name][-1] for name in ("sigma", "later_sigma", "sign"))
        alpha, gamma, beta = _REACTION
        paths, ratio = _factors(fit, window)[-1] * shocks, np.ones(shocks.shape[1])
        paths[0] *= first
        for path, shock in zip(paths[1:], shocks, strict=False):
            ratio *= beta + (alpha + gamma * (sign * shock < 0)) * shock**2
            ratio += 1 - alpha - gamma / 2 - beta
            path *= later * np.sqrt(ratio)
        return paths

    def describe(self, fit: Fit) -> dict[str, float]:
        scale, leverage = fit.params.tolist()
        return {"scale": scale, "leverage": leverage, "vintage": fit.state.vintage}


def _factors(fit: Fit, window: Window) -> Array:
    scale, leverage = fit.params
    return scale * np.exp(leverage * (window.columns["tilt"] - fit.state.mean_tilt))


def _shortest_step(window: Window) -> int:
    assert window.dates is not None
    dates = window.dates[-_YEAR:]
    return int(
        np.diff(dates.astype("M8[D]") if dates.dtype.kind == "M" else dates).min().astype(int)
    )


@hookimpl
def tailsweep_model() -> type[Pretrained]:
    return Pretrained


@hookimpl
def tailsweep_extension() -> type[Record]:
    return Record

"""One model, estimated once."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from core.plugin import (
    Array,
    Candidate,
    Distribution,
    Fit,
    LikelihoodModel,
    Model,
    Window,
    estimation_variance,
)


@dataclass(frozen=True)
class Estimation:
    candidate: Candidate
    model: Model
    distribution: Distribution
    window: Window
    fit: Fit
    scale: float

    @property
    def label(self) -> str:
        return self.candidate.label.replace(f" / {self.candidate.quantile.name}, expanding", "")

    def criteria(self) -> dict[str, Any]:
        nobs, loglik = len(self.window.targets), self.fit.loglik
        size = len(self.fit.params) + len(self.distribution.parameters())
        aic, bic = 2 * size - 2 * loglik, size * np.log(nobs) - 2 * loglik
        return {"nobs": nobs, "loglik": float(loglik), "aic": float(aic), "bic": float(bic)}

    def named(self, fit: Fit) -> dict[str, float]:
        return self.model.describe(fit) | self.distribution.describe(fit.shape)

    def residuals(self) -> dict[str, Array]:
        mean, variance = self.model.filter(self.fit, self.window)
        mean, sigma = mean[:-1], np.sqrt(variance[:-1])
        z = (self.window.targets - mean) / sigma
        return {"mean": mean / self.scale, "sigma": sigma / self.scale, "z": z}

    def std_errors(self) -> dict[str, float]:
        errors = dict.fromkeys(self.named(self.fit), np.nan)
        steps: list[Any] = [(self.named, self.window, self.model)]
        if not self.distribution.joint:
            z = Window(self.residuals()["z"])
            steps.append((lambda fit: self.distribution.describe(fit.shape), z, None))
        for named, window, model in steps:
            values = partial(_values, named)
            variances = estimation_variance(values, self.fit, window, model, self.distribution)
            if variances is not None:
                found = np.sqrt(np.where(variances > 0, variances, np.nan))
                errors |= zip(named(self.fit), found.tolist(), strict=True)
        return errors

    def on_the_edge(self) -> bool:
        limits = list(zip(self.distribution.parameters(), self.fit.shape, strict=False))
        if isinstance(self.model, LikelihoodModel):
            limits += zip(self.model.parameters(self.window), self.fit.params, strict=True)
            x = np.concatenate((self.fit.params, self.fit.shape))
            for weights, bound in self.model.constraints():
                if np.dot(weights, x[: len(weights)]) > bound - 1e-7:
                    return True
        return any(not p.lower < value < p.upper for p, value in limits)


def _values(named: Callable[[Fit], dict[str, float]], fit: Fit) -> Array:
    return np.array(list(named(fit).values()))


def estimate_once(candidate: Candidate, window: Window, scale: float) -> Estimation:
    model, distribution = candidate.model, candidate.distribution
    assert model is not None and distribution is not None
    with np.errstate(all="ignore"):
        found = model.estimate(window, distribution, None)
    estimation = Estimation(candidate, model, distribution, window, found, scale)
    if model.law_ahead(found, window) is not None:
        return estimation
    # Whatever the model maximised, the likelihood that compares across models is the returns'.
    residuals = estimation.residuals()
    density = distribution.logpdf(residuals["z"], found.shape) - np.log(scale * residuals["sigma"])
    return replace(estimation, fit=replace(found, loglik=float(density.sum())))

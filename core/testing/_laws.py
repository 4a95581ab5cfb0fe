"""Checks of distributions, and of the laws that quantile estimators give."""

import numpy as np

from .._spec.base import Array
from .._spec.distribution import Distribution, Law
from ._data import LEVELS, WINDOW
from ._forecast_trials import ResidualTrial
from ._law_trials import DistributionTrial
from ._trial import APPROXIMATION, ROUNDING, Rules, expect, expect_close, overrides

rules = Rules()
_PROBABILITIES = np.array([0.001, 0.01, 0.025, 0.05, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999])


def _slices(law: Law, start: float, end: float) -> tuple[Array, Array]:
    """Quantiles from `start` to `end`, ever closer towards `start`, and their weights."""
    x = (np.arange(400) + 0.5) / 400
    return law.ppf(np.minimum(start + (end - start) * x**6, 1 - 1e-16)), x**5 / (x**5).sum()


def mean_and_variance(law: Law) -> tuple[float, float]:
    z, weights = np.hstack([_slices(law, 0.0, 0.5), _slices(law, 1.0, 0.5)])
    mean = float(weights @ z) / 2
    return mean, float(weights @ (z - mean) ** 2) / 2


@rules.on(DistributionTrial)
def unit_variance(trial: DistributionTrial) -> None:
    for law in trial.laws:
        mean, variance = mean_and_variance(law)
        expect(abs(mean) < APPROXIMATION, f"the mean is {mean:.4f}, not 0")
        expect(abs(variance - 1) < 2 * APPROXIMATION, f"the variance is {variance:.4f}, not 1")


@rules.on(DistributionTrial)
def ordered_quantiles(trial: DistributionTrial) -> None:
    for law in trial.laws:
        expect(np.diff(law.ppf(np.linspace(0.001, 0.999, 200))) > 0, "ppf must rise with p")


@rules.on(DistributionTrial, ResidualTrial)
def cdf_inverts_ppf(trial: DistributionTrial | ResidualTrial) -> None:
    # The law of a sample may move in steps of one day.
    step = 1.5 / WINDOW if isinstance(trial, ResidualTrial) else 1e-6
    for law in trial.laws:
        if (found := law.cdf(law.ppf(_PROBABILITIES))) is not None:
            expect_close(found, _PROBABILITIES, step, "cdf(ppf(p)) is not p")


@rules.on(DistributionTrial)
def density(trial: DistributionTrial) -> None:
    for law in trial.laws:
        edges = law.ppf(_PROBABILITIES)
        widths = np.diff(edges)
        z = edges[:-1, None] + widths[:, None] * (np.arange(200) + 0.5) / 200
        heights = np.exp(trial.method.logpdf(z.ravel(), law.fit.shape)).reshape(z.shape)
        ratios = heights.mean(axis=1) * widths / np.diff(law.cdf(edges))
        message = "the ratio of the integral of exp(logpdf) to the rise of cdf is wrong"
        expect_close(ratios, np.ones(len(ratios)), APPROXIMATION, message)


@rules.on(DistributionTrial)
def es_beyond_var(trial: DistributionTrial) -> None:
    for law in trial.laws:
        p = _PROBABILITIES[:7]
        expect(law.tail_mean(p) < law.ppf(p), "tail_mean must lie below ppf")


@rules.on(DistributionTrial, ResidualTrial)
def tail_mean(trial: DistributionTrial | ResidualTrial) -> None:
    # Quadrature is less exact over the corners of a sample's quantile function.
    tolerance = 0.01 if isinstance(trial, ResidualTrial) else APPROXIMATION
    for law in trial.laws:
        wanted = [np.dot(*_slices(law, 0.0, level)) for level in LEVELS]
        message = "tail_mean(p) is not the mean of ppf below p"
        expect_close(law.tail_mean(np.array(LEVELS)), wanted, tolerance, message)


@rules.on(DistributionTrial, when=overrides(Distribution, "sample"))
def sampling(trial: DistributionTrial) -> None:
    size, p = 20_000, _PROBABILITIES
    for law in trial.laws:
        draws = trial.method.sample(np.random.default_rng(7), size, law.fit.shape)
        shares = (draws[:, None] < law.ppf(p)).mean(axis=0)
        errors = np.sqrt(p * (1 - p) / size)
        expect(np.abs(shares - p) < 5 * errors, "the draws of sample do not follow ppf")


@rules.on(DistributionTrial, when=overrides(Distribution, "derivatives", "likelihood"))
def derivatives(trial: DistributionTrial) -> None:
    family = trial.method
    names = ["z", *(parameter.name for parameter in family.parameters())]
    fitted, start = trial.laws[0].fit.shape, trial.laws[-1].fit.shape
    # Just off the start: a formula may switch at a round value, which spoils a difference.
    for shape in (fitted, 0.01 * fitted + 0.99 * start):
        z = family.ppf(np.linspace(0.002, 0.99, 60), shape)
        logpdf, in_z, in_shape = family.derivatives(z, shape)
        wanted = Distribution.derivatives(family, z, shape)
        expect_close(logpdf, wanted[0], ROUNDING, "derivatives does not give logpdf")
        expect(len(in_shape) == len(wanted[2]), "derivatives must give a row for each parameter")
        rows = zip(names, (in_z, *in_shape), (wanted[1], *wanted[2]), strict=True)
        for name, own, numerical in rows:
            expect_close(own, numerical, APPROXIMATION, f"the slope in {name} is wrong")
        summed = np.hstack([logpdf.sum(), in_z, in_shape.sum(axis=1)])
        message = "likelihood is not derivatives, summed"
        expect_close(np.hstack(family.likelihood(z, shape)), summed, ROUNDING, message)


@rules.on(DistributionTrial, when=lambda family: family.broadcasts)
def broadcasting(trial: DistributionTrial) -> None:
    shapes = np.array([law.fit.shape for law in trial.laws]).T[:, :, None]
    levels = np.array(LEVELS)
    z = np.linspace(-2, 1, len(trial.laws))[:, None]
    for name, x in (("ppf", levels[None]), ("tail_mean", levels[None]), ("cdf", z)):
        rows = np.broadcast_to(x, (len(trial.laws), x.shape[1]))
        wanted = np.array([getattr(law, name)(r) for law, r in zip(trial.laws, rows, strict=True)])
        found = np.broadcast_to(getattr(trial.method, name)(x, shapes), wanted.shape)
        expect_close(found, wanted, ROUNDING, f"{name} differs when it gets many shapes at once")


@rules.on(DistributionTrial, when=overrides(Distribution, "sum_of"))
def sums(trial: DistributionTrial) -> None:
    for law in trial.laws:
        if (total := law.sum_of(10)) is not None:
            message = "the sum of 10 draws must have mean 0 and variance 10"
            expect_close(mean_and_variance(total), (0.0, 10.0), 2 * APPROXIMATION, message)

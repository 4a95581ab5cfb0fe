"""Probabilities, quantiles and tail means from a log density alone."""

from collections.abc import Callable

import numpy as np

from core.plugin import Array, Distribution, Law

# Even in arcsinh(z): fine near the centre, and out to 1e8 for a tail that is barely integrable.
_EDGES = 0.25 * np.sinh(np.linspace(-20.5, 20.5, 1001))
_NODES = (1 + np.sqrt(0.6) * np.array([-1.0, 0.0, 1.0])) / 2
_WEIGHTS = np.array([5.0, 8.0, 5.0]) / 18
_MOST_STEPS = 30
_TINY = np.finfo(float).tiny


class Tabulation(Law):
    """Three-point Gauss-Legendre quadrature in each cell, for a law with a variance near 1."""

    def __init__(self, logpdf: Callable[[Array], Array]) -> None:
        self._logpdf = logpdf
        mass, moment = self._integrals(_EDGES[:-1], _EDGES[1:])
        self._below = np.concatenate([[0.0], mass.cumsum()])
        self.total = float(self._below[-1])
        """The integral of the density, which shows whether the cells were fine enough."""
        self._moment_below = np.concatenate([[0.0], moment.cumsum()])

    def _density(self, z: Array) -> Array:
        with np.errstate(all="ignore"):
            found = np.exp(self._logpdf(z.ravel())).reshape(z.shape)
        return np.where(np.isfinite(found), found, 0.0)

    def _integrals(self, start: Array, end: Array) -> tuple[Array, Array]:
        """Integrate f(z) and z f(z) over each interval."""
        width = (end - start)[..., None]
        z = start[..., None] + width * _NODES
        mass = width * self._density(z)
        return mass @ _WEIGHTS, (z * mass) @ _WEIGHTS

    def _up_to(self, z: Array) -> tuple[Array, Array]:
        z = np.clip(z, _EDGES[0], _EDGES[-1])
        cell = np.searchsorted(_EDGES[1:-1], z)
        mass, moment = self._integrals(_EDGES[cell], z)
        return self._below[cell] + mass, self._moment_below[cell] + moment

    def cdf(self, z: Array) -> Array:
        return np.minimum(self._up_to(z)[0] / self.total, 1.0)

    def ppf(self, p: Array) -> Array:
        """Solve for each quantile by Newton's method, within the cell that holds it."""
        wanted = p * self.total
        cell = np.searchsorted(self._below[1:-1], wanted)
        z = np.clip(np.interp(wanted, self._below, _EDGES), _EDGES[cell], _EDGES[cell + 1])
        for _ in range(_MOST_STEPS):
            miss = self._up_to(z)[0] - wanted
            if (np.abs(miss) <= 1e-11 * wanted).all():
                break
            step = miss / np.maximum(self._density(z), _TINY)
            z = np.clip(z - step, _EDGES[cell], _EDGES[cell + 1])
        return z

    def tail_mean(self, p: Array) -> Array:
        z = self.ppf(p)
        mass, moment = self._up_to(z)
        return np.divide(moment, mass, out=np.array(z, dtype=float), where=mass > 0)


_last: tuple[Distribution, bytes, Tabulation] | None = None


def tabulate(distribution: Distribution, shape: Array) -> tuple[Law, float]:
    global _last
    # The last table is kept, since a refit asks for several things of one shape in a row.
    last, own = _last, np.array(shape, dtype=float)
    if last is None or last[0] is not distribution or last[1] != own.tobytes():
        last = _last = (
            distribution,
            own.tobytes(),
            Tabulation(lambda z: distribution.logpdf(z, own)),
        )
    return last[2], last[2].total

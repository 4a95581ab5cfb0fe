"""Follow a dependence through the members' blocks, and standardise the portfolio's past."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from core.plugin import Array, Dependence, FitError

from .members import MemberBlock

# A perfect hedge leaves only rounding errors, below this share of the positions' own variances.
NEGLIGIBLE = 1e-12


@dataclass(frozen=True)
class Scenarios:
    """The estimation window's days, then the day after, for one day's holdings."""

    weights: Array
    """The volatility of each position, negative for a short, shaped (days + 1, members)."""
    covariances: Array
    """The covariance of each member's z with the portfolio, shaped as `weights` is."""
    z: Array

    @cached_property
    def moves(self) -> Array:
        """Give the move of each position on each day, less its mean."""
        return self.weights[:-1] * self.z

    @cached_property
    def totals(self) -> Array:
        return self.moves.sum(axis=1)

    @cached_property
    def variance(self) -> Array:
        return portfolio_variance(self.weights, self.covariances)

    @cached_property
    def standardised(self) -> Array:
        return standardise(self.totals, self.variance[:-1])


@dataclass
class Joined:
    """A block of the members, with the dependence that is estimated on its window."""

    block: MemberBlock
    dependence: Dependence
    state: Any
    failure: str | None
    """Why the dependence could not be estimated, if an earlier estimate stands in."""
    _scenarios: dict[tuple[int, bool], Scenarios] = field(default_factory=dict)

    def correlate(self, weights: Array) -> Array:
        weights.flags.writeable = False
        found = self.dependence.correlate(self.state, self.block.z[: len(weights) - 1], weights)
        if found.shape != weights.shape:
            raise ValueError(
                f"{self.dependence.name} must give an array shaped {weights.shape}, as the "
                f"weights are, not {found.shape}"
            )
        return found

    def scenarios(self, day: int, replayed: bool) -> Scenarios:
        """Give the window for the holdings of one day, at that day's volatilities if `replayed`."""
        if (day, replayed) not in self._scenarios:
            block, size = self.block, self.block.size
            if replayed:
                weights = np.tile(block.weights(day), (size + 1, 1))
            else:
                weights = block.exposures[day] * block.sigma[: size + 1]
            # Only the latest are kept: they are large, and the estimators ask in step.
            self._scenarios = {key: s for key, s in self._scenarios.items() if key[0] == day}
            found = Scenarios(weights, self.correlate(weights), block.z[:size])
            self._scenarios[day, replayed] = found
        return self._scenarios[day, replayed]

    def variances(self, growth: Array | float = 1.0) -> Array:
        """Give the portfolio's variance on each of the block's days, if volatilities grew so."""
        block = self.block
        weights = np.zeros(block.sigma.shape)
        weights[block.size :] = block.exposures * block.sigma[block.size :] * growth
        return portfolio_variance(weights, self.correlate(weights))[block.size :]

    @cached_property
    def variance(self) -> Array:
        """Give the portfolio's variance on each of the block's days."""
        first = self.scenarios(0, self.dependence.replays).variance[-1:]
        variance = first if len(self.block.rows) == 1 else self.variances()
        if abs(variance[0] - first[0]) > 1e-6 * np.sum(self.block.weights(0) ** 2):
            raise ValueError(f"{self.dependence.name} looks ahead: later days changed a forecast")
        return variance


def join(block: MemberBlock, dependence: Dependence, last: Joined | None) -> Joined:
    """Estimate the dependence on a block's window. `last` is what the block before gave."""
    state, failure = last and last.state, None
    try:
        state = dependence.estimate(block.z[: block.size], state)
    except (FitError, ArithmeticError, np.linalg.LinAlgError) as error:
        if last is None:
            raise FitError(f"{dependence.name} failed on its first window: {error}") from error
        failure = str(error)
    return Joined(block, dependence, state, failure)


def portfolio_variance(weights: Array, covariances: Array) -> Array:
    variance = np.einsum("ij,ij->i", weights, covariances)
    negligible = NEGLIGIBLE * np.einsum("ij,ij->i", weights, weights)
    return np.where(np.abs(variance) < negligible, 0.0, variance)


def standardise(moves: Array, variance: Array) -> Array:
    """Divide moves by their volatility, leaving out the days that carried no risk."""
    risky = variance > 0
    return moves[risky] / np.sqrt(variance[risky])

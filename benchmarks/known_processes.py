"""Return processes whose true VaR is known, given the past returns.

Each is a function from a state and a day's random numbers to that day's percent returns and the
next state. The last axis of all of them runs over paths.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
BURN_IN, PATHS = 500, 50_000


@dataclass(frozen=True)
class Process:
    step: Callable[[Array, Array], tuple[Array, Array]]
    start: list[float]
    draw: Callable[[np.random.Generator, int], Array]
    weights: list[float] | None = None

    def sample(self, days: int, horizon: int, seed: int) -> tuple[Array, Array]:
        """Give a history, and the outcomes of many paths over the horizon that follows it."""
        rng, state, history = np.random.default_rng(seed), np.array(self.start)[:, None], []
        for shock in self.draw(rng, BURN_IN + days).T:
            returns, state = self.step(state, shock.T[..., None])
            history.append(returns[..., 0])
        totals = np.zeros(PATHS)
        for _ in range(horizon):
            returns, state = self.step(state, self.draw(rng, PATHS))
            # One series has log returns. A portfolio has simple ones, and is rebalanced daily.
            totals += np.log1p(self.weights @ returns / 100) if self.weights else returns / 100
        return np.array(history[BURN_IN:]), np.expm1(totals) if self.weights else totals


def student(freedom: float, assets: int = 0, joint: bool = True) -> Callable[..., Array]:
    def draw(rng: np.random.Generator, size: int) -> Array:
        shape = (assets, size) if assets else (size,)
        mixing = rng.chisquare(freedom, size if joint else shape)
        return rng.standard_normal(shape) * np.sqrt((freedom - 2) / mixing)

    return draw


def skewed(rng: np.random.Generator, size: int) -> Array:
    """A normal law with a fall on one day in twenty."""
    jumps = (rng.random(size) < 0.05) * rng.normal(-1.5, 1.5, size)
    return (rng.standard_normal(size) + jumps + 0.075) / np.sqrt(1.219375)


def laplace(rng: np.random.Generator, size: int) -> Array:
    return rng.laplace(0, np.sqrt(0.5), size)


def normal_and_uniform(rng: np.random.Generator, size: int) -> Array:
    return np.array([rng.standard_normal(size), rng.random(size)])


def gjr(alpha: float, gamma: float, beta: float) -> Callable[..., tuple[Array, Array]]:
    def step(state: Array, z: Array) -> tuple[Array, Array]:
        move = np.sqrt(state[0]) * z
        news = (alpha + gamma * (move < 0)) * move**2
        return 0.04 + move, (1 - alpha - gamma / 2 - beta + news + beta * state[0])[None]

    return step


def egarch(state: Array, z: Array) -> tuple[Array, Array]:
    news = 0.14 * (np.abs(z) - 0.78) - 0.09 * z
    return 0.02 + np.exp(state[0] / 2) * z, (0.975 * state[0] + news)[None]


def nagarch(state: Array, z: Array) -> tuple[Array, Array]:
    variance = 0.02 + state[0] * (0.06 * (z - 0.9) ** 2 + 0.87)
    return 0.03 + np.sqrt(state[0]) * z, variance[None]


def components(state: Array, z: Array) -> tuple[Array, Array]:
    variance, level = state
    move = np.sqrt(variance) * z
    later = 0.005 + 0.995 * level + 0.03 * (move**2 - variance)
    return move, np.array([later + 0.08 * (move**2 - level) + 0.8 * (variance - level), later])


def score_driven(state: Array, z: Array) -> tuple[Array, Array]:
    """Beta-t-EGARCH with leverage and 5 degrees of freedom, around an AR(1) mean."""
    log_sigma, last = state
    returns, score = 0.03 + 0.08 * last + np.exp(log_sigma) * z, 6 * z**2 / (3 + z**2) - 1
    later = 0.98 * log_sigma + 0.05 * score - 0.02 * np.sign(z) * (score + 1)
    return returns, np.array([later, returns])


def regimes(state: Array, shocks: Array) -> tuple[Array, Array]:
    """Two hidden regimes. The state is the chance of the wild one, given the past returns."""
    returns = np.where(shocks[1] < state[0], -0.05 + 1.7 * shocks[0], 0.06 + 0.7 * shocks[0])
    wild = state[0] * np.exp(-(((returns + 0.05) / 1.7) ** 2) / 2) / 1.7
    calm = (1 - state[0]) * np.exp(-(((returns - 0.06) / 0.7) ** 2) / 2) / 0.7
    return returns, ((0.97 * wild + 0.01 * calm) / (wild + calm))[None]


def three_regimes(state: Array, shocks: Array) -> tuple[Array, Array]:
    """Three hidden regimes with t(8) returns. The state is their chances, given past returns."""
    sigmas = np.array([0.6, 1.1, 2.2])
    moves = np.array([[0.985, 0.013, 0.002], [0.015, 0.975, 0.01], [0.0, 0.04, 0.96]])
    returns = sigmas[(shocks[1] > state.cumsum(axis=0)[:2]).sum(axis=0)] * shocks[0]
    chances = state * (1 + (returns / sigmas[:, None]) ** 2 / 6) ** -4.5 / sigmas[:, None]
    return returns, moves.T @ (chances / chances.sum(axis=0))


def t_and_uniform(rng: np.random.Generator, size: int) -> Array:
    return np.array([student(8)(rng, size), rng.random(size)])


def threshold(state: Array, z: Array) -> tuple[Array, Array]:
    """Threshold GARCH in the volatility, which is also rewarded in the mean."""
    return state[0] * (z + 0.05), 0.03 + state * (0.89 + (0.04 + 0.13 * (z < 0)) * np.abs(z))


def long_memory(state: Array, z: Array) -> tuple[Array, Array]:
    """The variance is a mix of averages of squares over about a week, a month and a year."""
    returns = np.sqrt(0.08 + np.array([0.3, 0.35, 0.27]) @ state) * z
    return returns, state + np.array([[0.25], [0.05], [0.005]]) * (returns**2 - state)


def spillover(state: Array, shocks: Array) -> tuple[Array, Array]:
    """Three correlated assets, each of whose variances also follows the falls of the first."""
    moves = np.sqrt(state) * (0.6 * shocks[0] + 0.8 * shocks[1:])
    return moves, 0.03 + 0.05 * moves**2 + 0.06 * np.minimum(moves[0], 0) ** 2 + 0.89 * state


def dcc(state: Array, shocks: Array) -> tuple[Array, Array]:
    """Two GJR assets with a dynamic correlation."""
    variances, q, shared = state[:2], state[2:4], state[4]
    rho = shared / np.sqrt(q[0] * q[1])
    z = np.array([shocks[0], rho * shocks[0] + np.sqrt(1 - rho**2) * shocks[1]])
    moves = np.sqrt(variances) * z
    variances = 0.03 + (0.03 + 0.08 * (z < 0)) * moves**2 + 0.9 * variances
    q, shared = 0.02 + 0.02 * z**2 + 0.96 * q, 0.012 + 0.02 * z[0] * z[1] + 0.96 * shared
    return moves, np.vstack([variances, q, shared])


def constant_correlation(state: Array, shocks: Array) -> tuple[Array, Array]:
    moves = np.sqrt(state / 2) * (shocks[0] + shocks[1:])
    return moves, 0.02 + (0.03 + 0.1 * (moves < 0)) * moves**2 + 0.9 * state


def factor(state: Array, shocks: Array) -> tuple[Array, Array]:
    """A GJR market, and four assets that each add GARCH noise of their own."""
    moves = np.sqrt(state) * shocks
    alphas = np.vstack([0.02 + 0.12 * (moves[:1] < 0), np.full(moves[1:].shape, 0.08)])
    returns = 0.03 + np.array([[1.3], [1.1], [0.9], [0.7]]) * moves[0] + 0.8 * moves[1:]
    return returns, 0.03 + alphas * moves**2 + 0.89 * state


def bekk(state: Array, shocks: Array) -> tuple[Array, Array]:
    """Two assets with a correlation of 0.9 on average, whose covariances follow a scalar BEKK."""
    slope = state[2] / np.sqrt(state[0])
    a = np.sqrt(state[0]) * shocks[0]
    b = slope * shocks[0] + np.sqrt(state[1] - slope**2) * shocks[1]
    target = np.array([[1.0], [1.0], [0.9]])
    return np.array([a, b]), 0.02 * target + 0.05 * np.array([a * a, b * b, a * b]) + 0.93 * state


DESIGN = {
    "GARCH-t": Process(gjr(0.08, 0.0, 0.9), [1.0], student(7)),
    "GJR-t": Process(gjr(0.02, 0.14, 0.89), [1.0], student(6)),
    "EGARCH-t": Process(egarch, [0.0], student(10)),
    "DCC, long-short": Process(dcc, [1, 1, 1, 1, 0.6], student(7, 2), [1, -1]),
    "CCC, long-short": Process(constant_correlation, [1.0] * 4, student(7, 5), [1, 1, -1, -1]),
    "NAGARCH with jumps": Process(nagarch, [1.0], skewed),
    "components, Laplace": Process(components, [1.0, 1.0], laplace),
    "Beta-t-EGARCH, AR(1)": Process(score_driven, [0.0, 0.0], student(5)),
    "two regimes": Process(regimes, [0.25], normal_and_uniform),
    "factor, long": Process(factor, [1.0] * 5, student(6, 5, joint=False), [0.25] * 4),
    "factor, long-short": Process(factor, [1.0] * 5, student(6, 5, joint=False), [1, 1, -1, -1]),
    "BEKK, hedge": Process(bekk, [1, 1, 0.9], student(8, 2), [1, -1]),
}
# These played no part in the design of the interval.
HELD_OUT = {
    "three regimes, t": Process(three_regimes, [0.4, 0.4, 0.2], t_and_uniform),
    "threshold GARCH, jumps": Process(threshold, [1.0], skewed),
    "long memory, t": Process(long_memory, [1.0] * 3, student(6)),
    "spillover, long": Process(spillover, [1.0] * 3, student(9, 4), [0.5, 0.3, 0.2]),
    "spillover, long-short": Process(spillover, [1.0] * 3, student(9, 4), [1, -0.6, -0.4]),
}

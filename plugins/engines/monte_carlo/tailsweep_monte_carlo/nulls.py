"""Seeded Monte Carlo p-values, from simulations of the hits alone."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array, Hits

_BATCH_DRAWS = 500
_BATCH_HITS = 100_000
_FEWEST_DRAWS = 200
# Up to so many days a row, a call of `Generator.choice` for each row is mostly overhead.
_FEW_DAYS = 64


def p_value(
    hits: Hits,
    observed: float,
    statistic: Callable[..., Array],
    arguments: tuple[Any, ...],
    seed: int,
    same_count: bool,
    reuse: bool,
) -> float:
    count = len(hits.day) if same_count else None
    batches, size = _plan(hits.days * hits.level if count is None else _room(count, hits.days))
    simulate = _remembered if reuse else _simulated
    # A statistic of whole numbers ties with itself, up to rounding.
    threshold = observed - 1e-9 * max(abs(observed), 1.0) if np.isfinite(observed) else observed
    drawn = beyond = 0
    for batch in range(batches):
        values = simulate(statistic, arguments, hits.days, hits.level, count, size, seed, batch)
        drawn += int(np.count_nonzero(~np.isnan(values)))
        beyond += int(np.count_nonzero(values >= threshold))
        # Only a small p-value needs all the draws.
        if beyond >= max(batches * size / 25, 50):
            break
    return (beyond + 1) / (drawn + 1)


def _plan(hits: float) -> tuple[int, int]:
    """Give the number of batches and their size: 5,000 draws in all, or fewer for many hits."""
    size = int(np.clip(_BATCH_HITS / max(hits, 1), 1, _BATCH_DRAWS))
    return max(10, -(-_FEWEST_DRAWS // size)), size


def _simulated(
    statistic: Callable[..., Array],
    arguments: tuple[Any, ...],
    days: int,
    level: float,
    count: int | None,
    size: int,
    seed: int,
    batch: int,
) -> Array:
    if count is None:
        hits = _independent(days, level, size, seed, batch)
    else:
        hits = _shuffled(days, level, count, size, seed, batch)
    with np.errstate(divide="ignore", invalid="ignore"):
        return statistic(hits, *arguments)


# At most 4 kB an entry here, and about 2 MB an entry in the two caches of hits below.
_remembered = lru_cache(maxsize=4096)(_simulated)


@lru_cache(maxsize=40)
def _independent(days: int, level: float, size: int, seed: int, batch: int) -> Hits:
    rng = _generator(seed, batch)
    # One long run of days is cut into samples. Its hits are geometric gaps apart.
    expected = size * days * level
    clock = np.array([-1])
    while clock[-1] < size * days:
        gaps = rng.geometric(level, int(expected + 4 * expected**0.5) + 1)
        clock = np.append(clock, clock[-1] + gaps.cumsum())
    owner, day = np.divmod(clock[1 : np.searchsorted(clock, size * days)], days)
    return Hits(days, level, np.bincount(owner, minlength=size), day, 1 - rng.random(len(day)))


def _shuffled(days: int, level: float, count: int, size: int, seed: int, batch: int) -> Hits:
    chosen, depth = _chosen_days(days, _room(count, days), size, seed, batch)
    day = np.sort(chosen[:, :count]).astype(np.intp).ravel()
    return Hits(days, level, np.full(size, count), day, depth[: len(day)])


def _room(count: int, days: int) -> int:
    """Round the count up coarsely, so that samples with similar counts share their draws."""
    return min(1 << max(count - 1, 0).bit_length(), days)


@lru_cache(maxsize=60)
def _chosen_days(
    days: int, room: int, size: int, seed: int, batch: int
) -> tuple[NDArray[np.int32], Array]:
    """Draw rows of distinct days in random order, so that a row's start is a random set too."""
    rng = _generator(seed, batch)
    if room <= _FEW_DAYS:
        chosen = _floyd(days, room, size, rng)
    else:
        chosen = np.array([rng.choice(days, room, replace=False) for _ in range(size)], np.int32)
    return chosen, 1 - rng.random(chosen.size)


def _floyd(days: int, room: int, size: int, rng: np.random.Generator) -> NDArray[np.int32]:
    """Do Floyd's sampling and a Fisher-Yates shuffle, for all rows at once."""
    newest, places = np.arange(days - room, days), np.arange(room - 1, 0, -1)
    picks = rng.integers(np.append(newest, places), size=(size, 2 * room - 1), endpoint=True).T
    chosen, rows = picks[:room].astype(np.int32, order="C"), np.arange(size)
    for i in range(1, room):
        chosen[i, (chosen[:i] == chosen[i]).any(axis=0)] = newest[i]
    for place, other in zip(places, picks[room:], strict=True):
        chosen[other, rows], chosen[place] = chosen[place].copy(), chosen[other, rows]
    return chosen.T.copy()


def _generator(seed: int, batch: int) -> np.random.Generator:
    # The spawn key keeps these streams apart from any that made the data with the same seed.
    return np.random.default_rng(np.random.SeedSequence(seed % 2**64, spawn_key=(1, batch)))

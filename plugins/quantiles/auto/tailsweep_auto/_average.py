"""The forecast whose quantile function is the mean of the members'."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from core.plugin import Array, Tails

# The nearest that a PIT comes to 0 or 1, so that its score is finite.
_EDGE = 1e-15
_TYPICAL_FREEDOM = 6.0
# A member loses its say as the log of its volatility over the anchor's grows beyond this.
_DISAGREEMENT = 0.6


def anchored_weights(members: Sequence[Tails], anchor: int) -> Array | None:
    """Give weights shaped (members, days), in which the others have at most half between them.

    Volatilities that are fitted apart can break a hedge, and give several times its risk. The
    anchor cannot, so a member that is far from it is taken to be wrong.
    """
    if (own := members[anchor].sigma) is None:
        return None
    sigmas = np.array([own if member.sigma is None else member.sigma for member in members])
    with np.errstate(all="ignore"):
        trust = np.exp(-((np.log(sigmas / own) / _DISAGREEMENT) ** 2))
    weights = np.where(np.isnan(trust), 1.0, trust) / (2 * max(len(members) - 1, 1))
    weights[anchor] += 1 - weights.sum(axis=0)
    return weights


def average(members: Sequence[Tails], levels: Array, weights: Array | None) -> Tails:
    """Each day's mean is over the members that have a forecast for it."""
    known = np.array([np.isfinite(member.var).all(axis=1) for member in members])
    present = known.any(axis=1)
    members = [members[i] for i in np.flatnonzero(present).tolist()]
    shares = (known * (1.0 if weights is None else weights))[present]

    def mean(part: str) -> Array:
        values = np.array([getattr(member, part).T for member in members])
        by_day = shares if values.ndim == 2 else shares[:, None]
        total = np.nansum(values * by_day, axis=0)
        return (total / (by_day * np.isfinite(values)).sum(axis=0)).T

    var = mean("var")
    return Tails(var, mean("es"), mean("sigma"), partial(_pit, members, shares, var, levels))


def _pit(
    members: Sequence[Tails], shares: Array, var: Array, levels: Array, outcomes: Array
) -> Array:
    """Where the mean of the members' quantile functions meets each outcome.

    Near the outcome, each is taken as a line against the quantiles of a typical t law, with a slope
    in proportion to its sigma. That needs no quantiles beyond those at the levels.
    """
    from scipy import special

    pits = np.array([member.cdf(outcomes) for member in members if member.cdf])
    sigmas = np.array([m.sigma * share for m, share in zip(members, shares, strict=True) if m.cdf])
    scores = special.stdtrit(_TYPICAL_FREEDOM, np.clip(pits, _EDGE, 1 - _EDGE))
    weights = np.where(np.isnan(scores), 0.0, sigmas)
    pit = special.stdtr(_TYPICAL_FREEDOM, np.nansum(weights * scores, axis=0) / weights.sum(axis=0))

    # The PIT is below a level on exactly the days that hit that level's VaR.
    passed = (outcomes[:, None] >= var).sum(axis=1)
    borders = np.concatenate([[0.0], levels, [1.0]])
    return np.clip(pit, borders[passed] * (1 + 1e-9), borders[passed + 1] * (1 - 1e-9))

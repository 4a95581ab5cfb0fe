"""Walk a volatility model through every member of a portfolio, in step."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from core.plugin import Array, Asset, Candidate, FitError, Refit, Rolling

# A volatility decays through so many zero returns, and the z of the reopening can be of any size.
HALT_DAYS, LARGEST_AFTER_HALT = 5, 5.0
_NAMED = 5


@dataclass(frozen=True)
class MemberBlock:
    """The days that one estimation serves. The arrays have a column for each member."""

    rows: range
    size: int
    """The window's number of target days. In `mean`, `sigma` and `z`, the `rows` follow them."""
    mean: Array
    sigma: Array
    z: Array
    """The standardised residuals, which lack the last of the `rows`."""
    exposures: Array
    """The portfolio's move for a move of 1 in a member, in model units, on the `rows` alone."""
    refits: Sequence[Refit]
    assets: Sequence[Asset]

    def only(self, members: Sequence[int]) -> "MemberBlock":
        """Give the block that a portfolio of just these members would have."""
        mean, sigma, z, exposures = (
            values.take(members, axis=1)
            for values in (self.mean, self.sigma, self.z, self.exposures)
        )
        z.flags.writeable = False
        refits, assets = [self.refits[i] for i in members], [self.assets[i] for i in members]
        return MemberBlock(self.rows, self.size, mean, sigma, z, exposures, refits, assets)

    @cached_property
    def volatility_errors(self) -> list[float | None]:
        """Give what `Refit.volatility_error` does, for each member."""
        return [refit.volatility_error() for refit in self.refits]

    def weights(self, day: int) -> Array:
        """Give the volatility of each position on one of the `rows`, negative for a short."""
        return self.exposures[day] * self.sigma[self.size + day]

    @cached_property
    def over_horizon(self) -> tuple[Array, Array, list[str]]:
        """Give what `Refit.over_horizon` does, shaped (rows, members), with the notes of all."""
        means, spreads, notes = zip(*(r.over_horizon(self.rows) for r in self.refits), strict=True)
        return np.transpose(means), np.transpose(spreads), [n for own in notes for n in own]

    def fallbacks(self, rows: range) -> Iterator[tuple[int, int, str]]:
        """Give the member, the row and the phrase of each fallback of a member that is held."""
        for member, refit in enumerate(self.refits):
            for served, phrase in refit.fallbacks:
                for row in range(max(served.start, rows.start), min(served.stop, rows.stop)):
                    if self.exposures[row - self.rows.start, member]:
                        yield member, row, phrase


class Members:
    """Iterating gives a block at a time. They are modelled in simple returns, which add up."""

    def __init__(self, portfolio: Asset, rolling: Rolling) -> None:
        assert portfolio.book is not None
        self.rolling, request, units = rolling, rolling.request, portfolio.units
        self.assets = [in_simple_returns(member) for member in portfolio.book.members]
        scales = np.array([member.units.scale for member in self.assets])
        exposures = portfolio.book.exposures[request.start : request.stop]
        self.exposures = exposures * (units.sign * units.scale / scales)
        self._returns = np.column_stack([m.units.to_model(m.returns) for m in self.assets])
        still = np.cumsum(np.pad(self._returns == 0, ((HALT_DAYS + 1, 0), (0, 0))), axis=0)
        after_halt = still[HALT_DAYS:-1] - still[: -HALT_DAYS - 1] == HALT_DAYS
        self._reopenings = after_halt & (self._returns != 0)
        self._limited: set[int] = set()
        self._fallback_days: Counter[int] = Counter()

    def __iter__(self) -> Iterator[MemberBlock]:
        for refits in zip(*map(self._walk, range(len(self.assets))), strict=True):
            block = self._joined(refits)
            days = dict.fromkeys((member, row) for member, row, _ in block.fallbacks(block.rows))
            self._fallback_days.update(member for member, _ in days)
            yield block

    def _walk(self, member: int) -> Iterator[Refit]:
        try:
            yield from self.rolling.refits(self.assets[member])
        except FitError as error:
            # This comes after the last block, and is of no concern if the member was not held.
            if self.exposures[:, member].any():
                raise FitError(f"for its member {self.assets[member].name}, {error}") from error

    def _joined(self, refits: Sequence[Refit]) -> MemberBlock:
        rows, windows = refits[0].rows, [refit.window_moments() for refit in refits]
        origin, size = self.rolling.request.start + rows.start, min(len(m) for m, _ in windows)
        mean, variance = np.empty((2, len(refits), size + len(rows)))
        for i, refit in enumerate(refits):
            mean[i, :size], variance[i, :size] = (part[-size:] for part in windows[i])
            mean[i, size:], variance[i, size:] = refit.mean, refit.variance
        mean, sigma = mean.T.copy(), np.sqrt(variance.T, order="C")

        days = slice(origin - size, origin + len(rows) - 1)
        z = (self._returns[days] - mean[:-1]) / sigma[:-1]
        # A price that never moved has no volatility.
        z[~np.isfinite(z)] = 0.0
        if self._reopenings[days].any():
            wild = self._reopenings[days] & (np.abs(z) > LARGEST_AFTER_HALT)
            z[wild] = np.sign(z[wild]) * LARGEST_AFTER_HALT
            self._limited.update(np.flatnonzero(wild.any(axis=0)).tolist())
        z.flags.writeable = False
        return MemberBlock(
            rows, size, mean, sigma, z, self.exposures[rows.start : rows.stop], refits, self.assets
        )

    def notes(self) -> Iterator[str]:
        """Name the members that needed a fallback or a limit, once all blocks have been taken."""
        if self._fallback_days:
            names = self._some([member for member, _ in self._fallback_days.most_common()])
            yield f"The members that needed a fallback: {names}."
        if self._limited:
            yield (
                f"After {HALT_DAYS} or more zero returns, z is limited to "
                f"{LARGEST_AFTER_HALT:g} in size: {self._some(sorted(self._limited))}."
            )

    def _some(self, members: Sequence[int]) -> str:
        others = f" and {len(members) - _NAMED:,} more" if len(members) > _NAMED else ""
        return ", ".join(self.assets[member].name for member in members[:_NAMED]) + others


def in_simple_returns(asset: Asset) -> Asset:
    if asset.units.measure != "log":
        return asset
    return replace(asset, returns=np.expm1(asset.returns), simple=True)


def member_moves(portfolio: Asset) -> Array:
    """Give each day's profit on an exposure of 1 to each member, shaped (days, members)."""
    assert portfolio.book is not None
    return np.column_stack([m.units.profit(m.returns, 1.0) for m in portfolio.book.members])


def window_before(origin: int, candidate: Candidate) -> slice:
    """Give the rows of the estimation window that ends on the eve of an origin."""
    return slice(max(origin - (candidate.window or origin), 0), origin)

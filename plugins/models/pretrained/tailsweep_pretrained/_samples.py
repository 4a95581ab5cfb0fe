"""The rows that the network is trained on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from core.plugin import Asset

from ._features import WARM_UP, describe
from ._network import LATER_DAYS

# An unadjusted split must not outweigh thousands of sound days.
_LARGEST_LOSS = 30.0


class Samples(NamedTuple):
    features: NDArray[np.float32]
    losses: NDArray[np.float32]
    """For each of the network's outputs, the move into its tail, in `Features.unit`."""
    weights: NDArray[np.float32]
    """They put every row's loss in units of its asset's long-run size of a move."""
    dates: NDArray[np.datetime64]
    """The day by whose close all of the row's outcomes were known."""

    @classmethod
    def of(cls, assets: Sequence[Asset], seed: int) -> "Samples":
        parts = [_of_one(asset, seed) for asset in assets]
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def known_at(self, cutoff: np.datetime64) -> NDArray[np.intp]:
        return np.flatnonzero(self.dates <= cutoff)


def _of_one(asset: Asset, seed: int) -> Samples:
    unit, level, values = describe(asset)
    rows = np.arange(WARM_UP - 1, len(unit) - LATER_DAYS - 1)
    later = rows + 2 + np.random.default_rng(seed).integers(LATER_DAYS, size=len(rows))
    moves = asset.returns[np.column_stack([rows + 1, later])] / unit[rows, None]
    losses = np.clip(moves.repeat(2, axis=1) * [-1, 1, -1, 1], -_LARGEST_LOSS, _LARGEST_LOSS)
    return Samples(
        values[rows].astype(np.float32, order="C"),
        losses.astype(np.float32),
        (unit / level)[rows].astype(np.float32),
        asset.dates[rows + LATER_DAYS + 1].astype("datetime64[D]"),
    )

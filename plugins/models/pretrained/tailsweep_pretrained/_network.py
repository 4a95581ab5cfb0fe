"""The trained networks, in NumPy. `train` writes the file that this reads."""

import hashlib
import io
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array, InputError

from ._features import WIDTH

SHIPPED = Path(__file__).with_name("weights.npz")
# The network's volatility is that of a t law with so many degrees of freedom.
FREEDOM = 4.0
# Its outputs are logarithms of volatilities in `Features.unit`: of the next day and of a typical
# day in the two weeks after that, each for the lower tail and then for the upper.
OUTPUTS = 4
LATER_DAYS = 9


class Layers(NamedTuple):
    """Two hidden layers, and a linear path beside them. The first axis is the vintage."""

    first: Array
    first_bias: Array
    second: Array
    second_bias: Array
    last: Array
    last_bias: Array
    linear: Array


@dataclass(frozen=True)
class Vintages:
    cutoffs: NDArray[np.datetime64]
    """The last day that each was trained on, in ascending order."""
    layers: Layers
    digest: str

    def in_force(self, dates: NDArray[Any]) -> NDArray[np.intp]:
        """Give the newest vintage that existed at each date's close, or -1 if there was none."""
        if dates.dtype.kind != "M":
            return np.full(len(dates), len(self.cutoffs) - 1)
        return np.searchsorted(self.cutoffs, dates.astype("datetime64[D]"), "right") - 1

    def outputs(self, features: Array, vintage: int) -> Array:
        """Map features shaped (rows, WIDTH) to outputs shaped (rows, OUTPUTS)."""
        net = Layers(*(weights[vintage] for weights in self.layers))
        hidden = _silu(_silu(features @ net.first + net.first_bias) @ net.second + net.second_bias)
        return hidden @ net.last + net.last_bias + features @ net.linear


def _silu(values: Array) -> Array:
    return values / (1 + np.exp(-values))


def load(path: str | None) -> Vintages:
    file = Path(path).expanduser() if path else SHIPPED
    try:
        return _read(file, file.stat().st_mtime_ns)
    except (OSError, ValueError, KeyError, EOFError, IndexError, BadZipFile) as error:
        cause = error.strerror if isinstance(error, OSError) else "They are not this model's"
        raise InputError(
            f"The weights in {file} cannot be read. {cause}. Leave out model.weights, or give a "
            "file that this version's training wrote."
        ) from None


@lru_cache(maxsize=4)
def _read(file: Path, changed: int) -> Vintages:
    content = file.read_bytes()
    saved = np.load(io.BytesIO(content), allow_pickle=False)
    layers = Layers(*(saved[name].astype(float) for name in Layers._fields))
    if layers.linear.shape != (len(saved["cutoffs"]), WIDTH, OUTPUTS):
        raise ValueError("other features")
    return Vintages(saved["cutoffs"], layers, hashlib.sha256(content).hexdigest())


def unit_quantiles(levels: Array) -> Array:
    """Give the quantiles that go with a volatility of 1."""
    from scipy.special import stdtrit

    return stdtrit(FREEDOM, levels) * np.sqrt(1 - 2 / FREEDOM)

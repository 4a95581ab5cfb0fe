"""The two types that all numerical code shares."""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[np.float64]


class Parameter(NamedTuple):
    """One number to be estimated, with the value where its search starts and its bounds."""

    name: str
    start: float
    lower: float = -np.inf
    upper: float = np.inf

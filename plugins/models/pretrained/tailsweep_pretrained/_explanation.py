"""One line on what drives the next forecast."""

import numpy as np

from ._features import GROUPS, Features, visible
from ._network import Vintages

EVENT = "a large move is usual on this date"
_YEAR = 250
# These are logarithms of factors. A day of heavy volume a year ago is not yet an event.
_NOTICEABLE, _EVENTFUL = 0.08, 0.25
# The network is shown more at each step. Each has its words for a rise and for a fall.
_STEPS = (
    (("returns",), "recent returns point to more risk", "recent returns point to less risk"),
    (
        ("returns", "ranges", "opens", "volume"),
        "ranges, gaps or volume point to more risk",
        "ranges, gaps or volume point to less risk",
    ),
    (GROUPS, "this date tends to be a little more volatile", "this date tends to be quiet"),
)


def explanation(features: Features, vintages: Vintages, vintage: int, output: int) -> str:
    """Split the next day's volatility, over its mean in the last year, into three factors."""
    values, unit = features.values[-_YEAR:], np.log(features.unit[-_YEAR:])
    shown = [visible(np.isin(GROUPS, groups)) for groups, _, _ in _STEPS]
    logs = np.array([unit + vintages.outputs(values * mask, vintage)[:, output] for mask in shown])
    excess = logs[:, -1] - logs.mean(axis=1)
    parts = np.diff(excess, prepend=0.0)
    words = [up if part > 0 else down for (_, up, down), part in zip(_STEPS, parts, strict=True)]
    if parts[-1] > _EVENTFUL:
        words[-1] = EVENT
    causes = [
        f"{words[i]} ({np.expm1(parts[i]):+.0%})"
        for i in np.argsort(-np.abs(parts)).tolist()
        if abs(parts[i]) > _NOTICEABLE
    ]
    return (
        f"It forecasts {np.exp(excess[-1]):.2f} times the last year's typical volatility: "
        f"{'; '.join(causes) or 'nothing stands out'}."
    )

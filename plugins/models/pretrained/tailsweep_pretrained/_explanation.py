"""One line on what drives the next forecast."""

import numpy as np

from ._features import GROUPS, Features, visible
from ._network import Vintages

EVENT = "a large move is usual on this date"
_YEAR = 250
_NOTICEABLE = 0.08
# The network is shown more at each step. Each has its words for a rise and for a fall.
_STEPS = (
    (("returns",), "recent returns point to rough days", "recent returns point to calm days"),
    (
        ("returns", "ranges", "opens", "volume"),
        "trading within the day has been wilder than the closes show",
        "trading within the day has been calmer than the closes show",
    ),
    (GROUPS, EVENT, "a large move is rare on this date"),
)


def explanation(features: Features, vintages: Vintages, vintage: int, output: int) -> str:
    """Split the next day's volatility, over its mean in the last year, into three factors."""
    values, unit = features.values[-_YEAR:], np.log(features.unit[-_YEAR:])
    shown = [visible(np.isin(GROUPS, groups)) for groups, _, _ in _STEPS]
    logs = np.array([unit + vintages.outputs(values * mask, vintage)[:, output] for mask in shown])
    excess = logs[:, -1] - logs.mean(axis=1)
    parts = np.diff(excess, prepend=0.0)
    causes = [
        f"{_STEPS[i][1] if parts[i] > 0 else _STEPS[i][2]} ({np.expm1(parts[i]):+.0%})"
        for i in np.argsort(-np.abs(parts)).tolist()
        if abs(parts[i]) > _NOTICEABLE
    ]
    return (
        f"The network expects {np.exp(excess[-1]):.2f} times the last year's usual volatility: "
        f"{'; '.join(causes) or 'nothing stands out'}."
    )

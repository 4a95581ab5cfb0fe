"""The compiled recursion."""

from core.plugin import Array, compiled


@compiled
def smooth(squares: Array, decay: float, start: float, floor: float, variance: Array) -> None:
    level = start
    for t in range(len(variance)):
        variance[t] = floor if level < floor else level
        if t < len(squares):
            level = decay * level + (1 - decay) * squares[t]

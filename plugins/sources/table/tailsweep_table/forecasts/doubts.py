"""Check that the numbers agree with how the file was read. Here risk is in the lower tail."""

import re

import numpy as np
import pandas as pd
from scipy import special

from core.plugin import Array, InputError, pasteable

from ..wording import count
from .columns import ForecastColumns
from .names import is_quantile, level_in, side_in


def _hits(outcomes: Array, var: Array) -> tuple[int, int]:
    return int((outcomes < var).sum()), int((np.isfinite(outcomes) & np.isfinite(var)).sum())


def check_level(
    label: str, columns: ForecastColumns, level: float, outcomes: Array, var: Array
) -> None:
    """Ask for a level that the header does not give, or gives doubtfully and against the hits."""
    name = columns.var[level]
    hits, days = _hits(outcomes, var)
    if name == columns.unstated:
        fault = "does not say its level"
    elif name in columns.uncertain and _chance(hits, days, level) < 0.005:
        fault = f"may not mean the level {level:g}"
    else:
        return
    likely = max((0.01, 0.05, 0.1), key=lambda usual: _chance(hits, days, usual))
    raise InputError(
        f"Column '{name}' of {label} {fault}; it is exceeded on {hits:,} of {count(days, 'day')}. "
        f"Give the one tail probability that it was made for, as in "
        f"{pasteable({'levels': [likely]})} for a {1 - likely:.0%} VaR."
    )


def _chance(hits: int, days: int, level: float) -> float:
    """Give the chance of a count at least as far from the expected one, on the same side."""
    as_many = special.bdtrc(hits - 1, days, level) if hits else 1.0
    return float(min(special.bdtr(hits, days, level), as_many))


def check_daily(what: str, outcomes: Array) -> None:
    """Refuse a level or a running total: small steps of either sign that add up."""
    known = outcomes[np.isfinite(outcomes)]
    if len(known) < 30:
        return
    steps = np.diff(known)
    # This ratio is near 1.4 for independent values, and near 0 for a random walk.
    smooth = np.abs(steps).mean() < 0.55 * np.abs(known - known.mean()).mean()
    if smooth and np.mean(steps[1:] * steps[:-1] < 0) > 0.3:
        raise InputError(
            f"{what} wanders like a level or a running total, and is no daily outcome. Set "
            "data.column to the day's return or P&L. If each value covers several days, say how "
            "many, as in horizon=10."
        )


def tail_doubts(label: str, name: str, values: Array, asked: bool) -> list[str]:
    """Give any reasons to doubt that a column, as the file has it, is of the lower tail."""
    level = level_in(name)
    if np.sum(values > 0) <= np.sum(values < 0):
        return []
    worded = re.search(r"(?i)upper|upside|right", name) and side_in(name) == "upper"
    if worded or (
        is_quantile(name) and level and level.written > 0.5 and "var" not in name.lower()
    ):
        if asked:
            return []
        raise InputError(
            f"Column '{name}' of {label} seems to be an upper quantile. Set tail=upper, or "
            "data.sign=positive if it is the size of a loss in the lower tail."
        )
    decimals = [float(f"0.{digits}") for digits in re.findall(r"(?<!\d)0?[.,]([5-9]\d*)", name)]
    as_probability = level and level.written in decimals
    if asked or not (as_probability or side_in(name) == "upper"):
        return []
    return [
        f"'{name}' was tested as the size of a loss in the lower tail. If it is an upper "
        "quantile, set tail=upper; data.sign=positive confirms that it is not."
    ]


def hit_doubts(name: str, level: float, outcomes: Array, var: Array, es: Array | None) -> list[str]:
    found = []
    hits, days = _hits(outcomes, var)
    expected = level * days
    rate = (
        f"'{name}' is exceeded on {hits:,} of {count(days, 'day')}, against {expected:.1f} expected"
    )
    if hits > max(5, days * (level + 1) / 2):
        found.append(f"{rate}. Its sign is probably wrong: check data.sign.")
    elif hits > 4 * expected + 10 or (expected >= 10 and hits < expected / 10):
        found.append(f"{rate}. Check its level and units, and the sign of the outcomes.")
    elif gains := int((var > 0).sum()):
        found.append(f"'{name}' forecasts a gain on {count(gains, 'day')}. Check its sign there.")
    if es is not None and (milder := int((es > var).sum())):
        found.append(f"ES is a smaller loss than '{name}' on {count(milder, 'day')}. Check it.")
    return found


def same_day_correlation(outcomes: Array, var: Array) -> float | None:
    """Give the correlation of the VaR's change with that same day's move, if it is beyond chance.

    A forecast cannot respond to its own outcome. Moves are measured in VaRs, so that a larger
    position, which raises both, shows nothing.
    """
    known = np.isfinite(outcomes) & (var < 0)
    if known.sum() < 30:
        return None
    changes = np.diff(np.log(-var[known]))[:-1]
    moves = outcomes[known] / var[known]
    # A model may respond to the size of a move, or to losses alone.
    for signal in (np.abs(moves), np.maximum(moves, 0)):
        # On normal scores, since one crash could make any plain correlation large.
        ranked, scores = _normal_scores(changes), _normal_scores(signal)
        before, same, after = (_correlation(ranked, scores[i:][: len(ranked)]) for i in range(3))
        # Volatility clusters, so a slow VaR moves a little with all the days around.
        if same - max(before, after, 0) > max(0.1, 3.7 / np.sqrt(len(changes))):
            return max(same, _correlation(changes, signal[1:-1]))
    return None


def _normal_scores(values: Array) -> Array:
    return special.ndtri(pd.Series(values).rank().to_numpy() / (len(values) + 1))


def _correlation(first: Array, second: Array) -> float:
    if not np.ptp(first) or not np.ptp(second):
        return 0.0
    return float(np.corrcoef(first, second)[0, 1])


def dating_doubts(name: str, outcomes: Array, var: Array, var_for: str | None) -> list[str]:
    if var_for == "same":
        return []
    remedy = "If each row's VaR is for the next row's outcome, set data.var_for=next."
    if (correlation := same_day_correlation(outcomes, var)) is not None:
        return [
            f"'{name}' moves with its own day's outcome (correlation {correlation:.2f}), so it "
            "seems to have been computed after that same day's close, and the tests flatter it. "
            + (remedy if var_for is None else "It does so even with data.var_for=next.")
        ]
    if var_for is None and re.search(r"(?i)(?<![a-z])([td] ?\+ ?1(?!\d)|next|tomorrow)", name):
        return [f"'{name}' was tested against the outcome in its own row. {remedy}"]
    return []

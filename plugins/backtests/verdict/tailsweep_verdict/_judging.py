"""From the statistics to one p-value, and to a sentence that explains it."""

import math
from collections.abc import Sequence

import numpy as np

from core.plugin import Array, Outcome, Sample, Undefined, View

from ._null import WEIGHTS, combined, null
from ._samples import has_es, observed
from ._statistics import CHECKS, kupiec, statistics

# A pass needs the power to catch, half the time, a VaR that is exceeded twice as often as it
# should be. That takes this many exceptions due at the mildest level.
_DUE_FOR_POWER = 6
# Supervisors judge a 99% VaR on a year, so this many outcomes will do, unless hardly one
# exception is due. It leaves room for a year with gaps.
_ENOUGH_OUTCOMES, _FEWEST_DUE = 200, 0.5
# A pass is called weak if it would overlook this multiple of the due hits.
_WEAK = 1.5
# A correct model with estimated parameters is never exactly right. Two allowances, measured on
# GJR fits to 1,000 days, keep it from being rejected for that: its hits are slightly correlated,
# and over fewer days than those the error in its hit rate does not average out.
_TOLERATED_CORRELATION = 0.05
_USUAL_WINDOW, _SHORT_SAMPLE_ALLOWANCE = 1000, 0.3


def judge(samples: Sequence[Sample], step: int, significance: float, seed: int) -> Outcome:
    if len(samples[0].returns) < 2 * step:
        raise Undefined(_too_few(samples, step))
    levels = np.array([sample.level for sample in samples])
    with_es = tuple(has_es(sample) for sample in samples)
    found = observed(samples, step)
    # The mean over the starts varies less than any one start, whose null is used.
    values = statistics(found, levels).mean(axis=0)
    days = int(found.days.max())
    draws = null(days, tuple(levels), with_es, seed)
    tolerated = np.where(np.array(CHECKS) == "clustering", _TOLERATED_CORRELATION * days**0.5, 0)
    p_values = draws.p_values(values - tolerated, averaged=step > 1)
    allowance = 1 + _SHORT_SAMPLE_ALLOWANCE * max(1 - days * step / _USUAL_WINDOW, 0)
    p_value = 1 - (1 - draws.joint_p_value(p_values, averaged=step > 1)) ** allowance

    outcomes = (
        f"{days:,} {_row(samples[0])}s" if step == 1 else f"{days:,} non-overlapping outcomes"
    )
    if p_value <= significance:
        reason = _faults(samples, p_values, significance)
    elif len(samples[0].returns) < step * _outcomes_needed(levels[-1]):
        raise Undefined(f"Nothing is rejected so far. {_too_few(samples, step)}")
    else:
        multiple = draws.critical_frequency(significance / allowance)
        reason = _no_fault(samples, p_values, significance)
        reason += _limits(outcomes, _row(samples[0]), multiple)
    made = slice(None if any(with_es) else -1)
    checks = {"check": CHECKS[made], "statistic": values[made], "p_value": p_values[made]}
    statistic = float(combined(p_values))
    return Outcome(statistic, p_value, note=reason, tables={"verdict_checks": checks})


def _outcomes_needed(mildest: float) -> int:
    """The fewest outcomes that do not overlap on which forecasts can pass."""
    needed = max(min(_DUE_FOR_POWER / mildest, _ENOUGH_OUTCOMES), _FEWEST_DUE / mildest)
    return math.ceil(round(needed, 6))


def _too_few(samples: Sequence[Sample], step: int) -> str:
    rows, mildest, row = len(samples[0].returns), samples[-1].level, _row(samples[0])
    overlap = "" if step == 1 else ", since their outcomes overlap"
    milder = f", or add a less extreme VaR than the {View.var_level(mildest)}" * (mildest < 0.1)
    return (
        f"A pass needs {step * _outcomes_needed(mildest):,} {row}s{overlap}, and there "
        f"{'is' if rows == 1 else 'are'} only {rows:,}. On so few, even a VaR that is exceeded "
        f"twice as often as it should be would often go unnoticed. Test a longer period{milder}."
    )


def _row(sample: Sample) -> str:
    """What to call a row: the outcomes of weekly data are no days."""
    dates = sample.dates
    if dates is None or dates.dtype.kind != "M" or len(dates) < 3:
        return "day"
    return "outcome" if np.median(np.diff(dates) / np.timedelta64(1, "D")) > 4 else "day"


def _no_fault(samples: Sequence[Sample], p_values: Array, significance: float) -> str:
    if p_values.min() <= significance:
        hint, _ = _fault(CHECKS[int(p_values.argmin())], samples)
        return f"There is a hint that {hint}; with several checks made, it may be chance."
    examined = "number, timing or size" if any(map(has_es, samples)) else "number or timing"
    return f"The test finds nothing wrong with the {examined} of the exceptions."


def _limits(outcomes: str, row: str, multiple: float) -> str:
    """How much a pass shows."""
    if not np.isfinite(multiple):
        return " At this significance, the test can detect hardly any error."
    if multiple >= _WEAK:
        return (
            f" But with {outcomes}, a VaR with {multiple:.1f} times the expected exceptions "
            "would pass about half the time."
        )
    surplus = round(multiple, 1 if multiple >= 1.1 else 2) - 1
    return (
        f" With this many {row}s, the test would detect {surplus:.0%} too many exceptions about "
        "half the time."
    )


def _faults(samples: Sequence[Sample], p_values: Array, significance: float) -> str:
    """The weightiest fault with its remedy, and any others that would reject by themselves."""
    order = np.argsort(p_values / WEIGHTS, kind="stable")
    shown = [CHECKS[i] for i in order if i == order[0] or p_values[i] <= significance]
    if "frequency" in shown and "worst_level" in shown:
        # Both tell of the count, and the second says no more than the first.
        shown.remove(max("frequency", "worst_level", key=shown.index))
    faults = [_fault(check, samples) for check in shown]
    remedies = [remedy for _, remedy in faults]
    # Clustering distorts the count and the size of the hits too, so it is the one to mend first.
    remedy = remedies[shown.index("clustering") if "clustering" in shown else 0]
    text = "; ".join(fault for fault, _ in faults)
    return f"{text[0].upper()}{text[1:]}. Try {remedy}."


def _fault(check: str, samples: Sequence[Sample]) -> tuple[str, str]:
    """What is wrong, and what to try."""
    if check == "clustering":
        return "the exceptions come in clusters", "a model that reacts faster to volatility"
    if check == "shortfall":
        return _shortfall(samples), "a distribution with a fatter tail, or an empirical one"
    levels = np.array([sample.level for sample in samples])
    days, hits = len(samples[0].returns), np.array([sample.hits.sum() for sample in samples])
    surplus = hits - days * levels
    surprise = kupiec(hits, days, levels)
    worst = np.argmax(surprise * np.sign(surplus) if check == "frequency" else surprise)
    count = (
        f"the {View.var_level(levels[worst])} VaR had {hits[worst]:,} "
        f"exception{'' if hits[worst] == 1 else 's'}, against {days * levels[worst]:,.1f} expected"
    )
    if surplus[worst] < 0:
        return f"VaR is too large ({count})", "a shorter window, or a thinner tail"
    return f"VaR is too small ({count})", "a fatter tail, or a model that reacts faster"


def _shortfall(samples: Sequence[Sample]) -> str:
    """Told at the level where the losses beyond ES weigh most."""
    excesses = []
    for sample in filter(has_es, samples):
        assert sample.es is not None
        hit = sample.hits & (sample.es != 0)
        if hit.any():
            beyond = (sample.es - sample.returns)[hit] / np.abs(sample.es[hit])
            excesses.append((beyond.mean() * np.sqrt(hit.sum()), beyond.mean(), sample.level))
    _, excess, level = max(excesses)
    return (
        f"ES is too small (losses beyond the {View.var_level(level)} VaR exceeded it by "
        f"{excess:.0%} on average)"
    )

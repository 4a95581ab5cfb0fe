"""Take a day that was published by mistake out of the counts. The ledger keeps its rows."""

from dataclasses import replace

import numpy as np

from core.plugin import InputError

from .ledger import as_days
from .record import OUTCOME, WITHDRAWN
from .state import State

_REASON = "update.withdraw"


def withdraw(state: State, day: str) -> str:
    """Withdraw the forecasts that were made from a day, and give a sentence that says so."""
    record = state.record
    rows, gone = record.judged(), record.withdrawn()
    chosen = as_days(rows["as_of"]).astype(str) == day
    if not chosen.any():
        if day in as_days(gone["as_of"]).astype(str):
            return f"The forecast from {day} had been withdrawn already."
        raise InputError(
            f"update.withdraw={day} is the as_of of no row. Write the day as ledger.csv does."
        )
    as_of, last = as_days(rows["as_of"][chosen])[0], as_days(rows["as_of"]).max()
    record.correct(rows[chosen], WITHDRAWN, _REASON, last)
    text = f"The forecast from {day} was withdrawn, and no longer counts."
    state.changes.append({"as_of": str(last), "change": text})
    state.shown.pop(day, None)
    state.exposures.pop(day, None)
    if as_of == last and not chosen.all():
        _forget(state, as_of)
    return text


def _forget(state: State, day: np.datetime64) -> None:
    """Go back to the eve of the last day, whose date or whose data may be the mistake."""
    rows = state.record.judged()
    ended = rows[rows["date"].eq(day).fillna(False)]
    if len(ended):
        blank = ended.assign(**{"date": None, "return": np.nan, "hit": None})
        state.record.correct(blank, OUTCOME, _REASON, day)
    for name, series in state.series.items():
        kept = series.dates < day
        arrays = {key: value[kept] for key, value in vars(series).items() if key != "length"}
        state.series[name] = replace(series, **arrays, length=series.length - int((~kept).sum()))

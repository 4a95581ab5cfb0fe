"""What a job tells its user about the data, the settings and the forecasts."""

import math
from collections import Counter
from collections.abc import Sequence

from .._config.grid import wants_own_returns
from .._config.keys import reads
from .._config.settings import Settings
from .._errors import InputError
from .._results.view import View
from .._rolling.candidate import Candidate, simulates
from .._rolling.forecasts import OK, Forecasts
from .._spec.data import Asset, constituents
from .messages import Messages

FEWEST_TAIL_PATHS = 10


def on_unread_keys(say: Messages, settings: Settings, command: str) -> None:
    if idle := settings.changed(key for key in settings.given if not reads(command, key)):
        say.note(f"{idle} had no effect on {command}.")
    for note in settings.notes:
        say.note(note)


def on_candidates(say: Messages, settings: Settings, candidates: Sequence[Candidate]) -> None:
    named = {key.partition(".")[0] for key in settings.given}
    named -= {"dependence"} if wants_own_returns(settings) else set()
    for group in ("model", "distribution", "dependence"):
        if group in named and all(getattr(candidate, group) is None for candidate in candidates):
            say.warn(f"The {group} setting had no effect: {candidates[0].label} does not use it.")
    fewest = math.ceil(FEWEST_TAIL_PATHS / settings["levels"][0])
    if settings["paths"] < fewest and any(map(simulates, candidates)):
        raise InputError(
            f"Too few paths reach the {View.var_level(settings['levels'][0])} VaR. Set "
            f"paths={fewest} or more, or horizon_method=scale."
        )


def on_columns(say: Messages, asset: Asset, candidates: Sequence[Candidate]) -> None:
    """Pass on the caveats of the columns that the candidates read."""
    for column in sorted({column for c in candidates for column in c.columns}):
        if caveats := [
            a.caveats[column] for a in (asset, *constituents(asset)) if column in a.caveats
        ]:
            say.note(caveats[0])


def on_forecasts(say: Messages, asset: Asset, candidate: Candidate, forecasts: Forecasts) -> None:
    """Pass on the notes of the forecasts, and count every fallback."""
    total = len(forecasts.status)
    for text in forecasts.notes:
        say.note(f"{candidate.family}: {text}")
    for status, days in Counter(forecasts.status).most_common():
        if status != OK:
            when = f"{days:,} of {total:,} days" if total > 1 else "the next forecast"
            say.warn(f"{candidate.label}, on {when}: {status}.", asset)

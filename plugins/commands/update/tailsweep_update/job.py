"""`update`, from the folder as it is to the folder one day on. The caller holds its lock."""

from pathlib import Path

import core
from core import Result
from core.plugin import InputError

from . import choices
from .choices import Settings
from .day import Day
from .opening import blank_state
from .review import LATEST, REPORT, is_published, publish, review
from .state import State, commit, fingerprint, load, replace_file


def update(folder: Path, given: Settings, change_method: bool) -> Result:
    state, start, source = load(folder), None, _fingerprint_of_result(folder)
    starting = state is None
    if state is None:
        start = core.load(folder)
        state = blank_state(start, choices.of_result(start), source)
        if (folder / LATEST).exists():
            _check_ours(folder / LATEST)
    elif state.unopened and source == state.source:
        start = core.load(folder)
    is_later = bool(source) and source != state.source
    settings = choices.merged(state.settings, given)
    warnings: list[str] = []
    if is_later and not choices.method_of(given):
        settings, warnings = _after_later_result(folder, settings, change_method)
    changed = choices.is_another_method(state.settings, settings)
    if changed and not change_method:
        raise InputError(
            "That is another method than the ledger's. To go on with it from today, add "
            "update.change_method=true; the rows so far stay as they are."
        )

    day = Day(state, settings, start)
    day.warnings += warnings
    earlier_hits = state.new_hits
    unfinished = not starting and not is_published(folder, state)
    lasting = choices.lasting(settings)
    day.advance(changed)
    if day.latest is not None:
        # The forecast has spelled the method out, with every option.
        lasting = choices.with_method(lasting, day.latest.config)
    if not day.new_days and not day.failures:
        ends = max(facts["last"] for facts in state.assets.values())
        outcome = "The ledger was started." if starting else "The ledger stays as it is."
        day.notes.append(f"No new row: the data still ends on {ends}. {outcome}")
    # The job that was cut short never told of its hits.
    state.new_hits += earlier_hits if unfinished else 0

    presented = [key for key in given if key not in ("data", "n_jobs")]
    restyled = any(lasting.get(key) != state.settings.get(key) for key in presented)
    if starting or unfinished or day.new_days or changed or restyled:
        if starting or is_later:
            _keep_report(folder)
        if changed or not warnings:
            state.source = source
        state.settings = lasting
        commit(folder, state)
        result = _with_messages(review(state, settings, day.latest), day, state)
        publish(folder, result)
    else:
        saved = core.load(folder / LATEST)
        saved.notes, saved.warnings, saved.failures = [], [], []
        result = _with_messages(saved, day, state)
    result.tables["ledger"] = state.ledger.table
    return result


def _with_messages(result: Result, day: Day, state: State) -> Result:
    result.notes[:0], result.warnings[:0] = day.notes, day.warnings
    result.failures[:0] = day.failures
    result.info |= {"new_forecasts": day.new_days, "new_hits": state.new_hits}
    return result


def _fingerprint_of_result(folder: Path) -> str:
    manifest = folder / "manifest.json"
    return fingerprint(manifest.read_bytes()) if manifest.exists() else ""


def _check_ours(latest: Path) -> None:
    try:
        ours = core.load(latest).command == "update"
    except InputError:
        ours = False
    if not ours:
        raise InputError(f"update keeps its tables in {latest}, which holds others. Rename that.")


def _after_later_result(
    folder: Path, settings: Settings, change_method: bool
) -> tuple[Settings, list[str]]:
    """Another job has since saved its result in the folder. That alone changes no method."""
    try:
        later = core.load(folder)
        offered = choices.with_method(settings, choices.of_result(later))
    except InputError:
        return settings, []
    if change_method or not choices.is_another_method(settings, offered):
        return (offered if change_method else settings), []
    return settings, [
        f"The later {later.command} in this folder has another method, and the ledger keeps its "
        "own. To adopt that one, add update.change_method=true."
    ]


def _keep_report(folder: Path) -> None:
    """Keep a copy of the result's report, since the daily one is about to take its place."""
    report, daily = folder / REPORT, folder / LATEST / REPORT
    if report.exists():
        content = report.read_bytes()
        if not daily.exists() or daily.read_bytes() != content:
            replace_file(folder / "original_report.html", content)

"""`update`, from the folder as it is to the folder one day on. The caller holds its lock."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

import core
from core import Result
from core.plugin import InputError

from . import alerts, choices, lateness, limits, movement, outcomes
from .choices import Settings
from .day import Day
from .files import replace_file
from .intake import Intake, parts
from .ledger import as_days
from .moving import relocated
from .opening import blank_state
from .positions import contributions_of, exposures_at
from .review import JUDGED_DAYS, REPORT, publish, review
from .series import Series
from .state import LATEST, commit, fingerprint, load, published_serial
from .upgrade import keep_members
from .withdrawal import withdraw

if TYPE_CHECKING:
    from . import Update


def update(folder: Path, given: Settings, options: "Update") -> Result:
    state, start, source = load(folder), None, _fingerprint_of_result(folder)
    starting = state is None
    if state is None:
        start = core.load(folder)
        state = blank_state(start, choices.of_result(start), source)
        if (folder / LATEST).exists():
            _check_ours(folder / LATEST)
    elif state.unopened and source == state.source:
        start = core.load(folder)
    kept = keep_members(folder, state)
    is_later = bool(source) and source != state.source
    settings, moves = relocated(choices.merged(state.settings, given), given, folder, state.home)
    warnings: list[str] = []
    if is_later and not choices.method_of(given):
        settings, warnings = _after_later_result(folder, settings, options.change_method)
    changed = choices.is_another_method(state.settings, settings)
    if changed and not options.change_method:
        raise InputError(
            "That is another method than the ledger's. To go on with it from today, add "
            "update.change_method=true; the rows so far stay as they are."
        )
    unfinished = not starting and published_serial(folder) != state.serial
    # A job that was cut short may never have told of its hits.
    untold = state.alerts if unfinished or alerts.are_untold(folder, state.serial) else []
    before = state.record.files(), state.limit, len(state.changes)
    if "limit" in given.get("update", {}):
        state.limit = options.limit

    intake = Intake(state, settings, start, options.accept)
    intake.notes += moves if changed else [*moves, *kept]
    intake.warnings += [*state.recovered, *warnings]
    if options.withdraw is not None:
        intake.warnings.append(withdraw(state, str(options.withdraw)))
    day, hits = _advance(intake, changed)
    intake.warnings += [f"An earlier update could not raise this alert: {text}" for text in untold]
    state.alerts = [*untold, *hits]
    is_stale = _remark_on_lateness(day, starting)

    lasting = choices.lasting(settings)
    after = state.record.files(), state.limit, len(state.changes)
    restyled = any(lasting.get(key) != state.settings.get(key) for key in given if key != "n_jobs")
    is_new = starting or unfinished or changed or restyled or moves or state.recovered
    if is_new or day.changed or before != after:
        # Without a forecast, the report would lose its intervals and its contributions.
        latest = day.forecast_latest()
        _remember(day, latest, is_shown=not changed)
        is_book = any(asset.book is not None for asset in intake.assets.values())
        tables = movement.tables(intake, latest)
        tables |= limits.use(state, min(settings["levels"]), is_book)
        if starting or is_later:
            _keep_report(folder)
        if changed or not warnings:
            state.source = source
        # The forecast has spelled the method out, with every option.
        state.settings = choices.with_method(lasting, latest.config)
        if state.alerts:
            alerts.mark(folder, state.serial + 1)
        commit(folder, state)
        result = _with_messages(review(state, settings, latest), day, is_stale)
        result.tables |= tables
        result.info["over_limit"] = limits.is_exceeded(tables.get("limit"))
        publish(folder, result)
    else:
        saved = core.load(folder / LATEST)
        saved.info.setdefault("over_limit", False)
        saved.notes, saved.warnings, saved.failures = [], [], []
        result = _with_messages(saved, day, is_stale)
    result.info["only_corrected"] = not starting and after[0] != before[0] and not day.new_days
    result.tables["ledger"] = state.record.ledger.table
    return result


def _advance(intake: Intake, changed_method: bool) -> tuple[Day, list[str]]:
    """Check the data, forecast, and settle the outcomes. Give the day's work and its new hits."""
    intake.check()
    outcomes.revalue(intake)
    day, state = Day(intake), intake.state
    day.advance()
    day.correct()
    for key in ("paths", "seed"):
        # The method's name shows all its other settings.
        if (value := intake.settings.get(key)) != state.settings.get(key):
            intake.log(*next(iter(intake.assets.items())), f"Later forecasts have {key}={value}.")
    if changed_method and not day.new_days and not day.changed:
        intake.notes.append("The latest forecast stands. The new method begins with the next.")
    return day, outcomes.settle(intake)


def _remark_on_lateness(day: Day, starting: bool) -> bool:
    """Name late members and data with no new row. Say whether any has stopped for too long."""
    intake, is_stale = day.intake, False
    for name, asset in intake.assets.items():
        late, has_stopped = lateness.late_members(asset)
        intake.warnings = [w for w in intake.warnings if not lateness.told_again(asset, w)]
        texts = [late]
        if name not in day.advanced and not starting and not intake.settings["data"].get("end"):
            texts.append(stopped := lateness.stopped(as_days(asset.dates)))
            has_stopped |= bool(stopped)
        intake.warnings += [intake.about(name, text) for text in texts if text]
        is_stale |= has_stopped
    if not day.new_days and not intake.failures:
        started = " The ledger was started." * starting
        intake.notes.append(
            f"No new row: the data still ends on {max(day.ends.values())}.{started}"
        )
    return is_stale


def _remember(day: Day, latest: Result, is_shown: bool) -> None:
    """Keep today's data and positions, for the next update to compare its own with."""
    state, made = day.state, {facts["name"]: facts for facts in latest.info["assets"]}
    state.unopened = [name for name in state.unopened if name not in day.assets]
    state.inputs |= {name: day.inputs[name] for name in day.assets if day.assets[name].name in made}
    for name, asset in day.assets.items():
        series = {part: Series.of(member) for part, member in parts(name, asset).items()}
        if asset.book is not None:
            end, kind = day.ends[name], as_days(asset.dates).dtype
            is_shown |= name in day.advanced or name in day.changed
            shares = contributions_of(latest.tables.get("contributions") if is_shown else None)
            state.shown[str(end)] = {"held": exposures_at(asset, end), "shares": shares}
            state.shown = dict(list(state.shown.items())[-2:])
            days = np.sort(np.array(list(state.exposures)).astype(kind)).astype(str).tolist()
            state.exposures = {key: state.exposures[key] for key in days[-JUDGED_DAYS:]}
            # A closed position is remembered until its last outcome is known.
            recent = [state.exposures[key] for key in days[-day.settings["horizon"] - 1 :]]
            recent += [kept["held"] for kept in state.shown.values()]
            series = {n: s for n, s in state.series.items() if any(n in x for x in recent)} | series
        state.series = state.series | series if day.intake.several else series


def _with_messages(result: Result, day: Day, is_stale: bool) -> Result:
    intake = day.intake
    result.notes[:0], result.warnings[:0] = intake.notes, intake.warnings
    result.failures[:0] = intake.failures
    result.info |= {"new_forecasts": day.new_days, "new_hits": len(day.state.alerts)}
    result.info |= {"serial": day.state.serial, "stale": is_stale, "held_back": intake.held_back}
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

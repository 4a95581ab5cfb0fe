"""What to print of a result, and in what order."""

from collections.abc import Callable
from pathlib import Path

from core import Result
from core.plugin import View

from . import answer, assets, daily, evidence, fitted, positions, supervision
from .screen import Screen

# Each prints nothing where the result lacks its tables.
SECTIONS: list[Callable[[Screen, View], None]] = [
    positions.book,
    daily.record,
    positions.stress,
    positions.stressed,
    answer.verdict,
    answer.recommendation,
    answer.upcoming,
    positions.what_if,
    positions.contributions,
    answer.repeat,
    supervision.rules,
    evidence.leaderboard,
    evidence.single_tests,
    fitted.orders,
    fitted.estimates,
    fitted.diagnostics,
]
# These get a view of all the assets together.
SECTIONS_OF_SEVERAL: list[Callable[[Screen, View], None]] = [
    daily.record,
    assets.overview,
    answer.repeat,
    supervision.rules,
    assets.ranking,
]


def print_summary(screen: Screen, result: Result) -> None:
    view, folder = View.of(result), screen.folder
    for section in SECTIONS_OF_SEVERAL if view.has_several_assets else SECTIONS:
        section(screen, view)
    screen.console.print()
    screen.lines(result.notes, "", "dim")
    screen.lines(result.warnings, "warning: ", "yellow")
    screen.lines(result.failures, "failed: ", "red")
    hidden = not (view.has_several_assets or screen.verbose or view["backtests"] is not None)
    if hidden and not view.table("verdict").empty:
        asked = "summary()" if folder is None else "console.verbose=true"
        screen.line(f"{asked} shows each individual backtest too.", "dim")
    if folder is not None:
        _main_files(screen, view, folder)


def _main_files(screen: Screen, view: View, folder: Path) -> None:
    """Point to the few files that most readers want, as a folder may hold dozens."""
    files = {"Report": "report.html"}
    if view.result.command != "update":
        files |= dict(line.split(": ") for line in view.says("main tables").splitlines())
    for title, name in files.items():
        if (folder / name).is_file():
            screen.line(f"{title}: {folder / name}")

"""The summary printed in the terminal."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from core.plugin import Reporter, hookimpl, option

if TYPE_CHECKING:
    from core import Result


@dataclass(frozen=True)
class Terminal(Reporter):
    """Prints the leaderboard, the backtests and the next forecast."""

    name = "console"
    writes_files = False
    rows: int = option(10, "how many of the best candidates to print")

    def report(self, result: Result, folder: Path) -> None:
        from .summary import print_summary

        print_summary(result, folder, self.rows)


@hookimpl
def tailsweep_reporter() -> type[Terminal]:
    return Terminal

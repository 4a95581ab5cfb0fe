"""The summary printed in the terminal."""

from __future__ import annotations

import io
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from core.plugin import Reporter, hookimpl, option

if TYPE_CHECKING:
    from core import Result


@dataclass(frozen=True)
class Terminal(Reporter):
    """Prints the verdict, the recommendation, the next forecast and a short leaderboard."""

    name = "console"
    writes_files = False
    rows: int = option(5, "how many of the best candidates to print")
    verbose: bool = option(False, "print the p-value of every test at every level too")

    def report(self, result: Result, folder: Path) -> None:
        from .screen import Screen
        from .summary import print_summary

        print_summary(Screen(None, folder, self.rows, self.verbose), result)

    def text(self, result: Result, full: bool) -> str:
        from .screen import Screen
        from .summary import print_summary

        page = io.StringIO()
        print_summary(Screen(page, None, 2 * self.rows if full else self.rows, full), result)
        return "\n".join(line.rstrip() for line in page.getvalue().strip("\n").splitlines())


@hookimpl
def tailsweep_reporter() -> type[Terminal]:
    return Terminal

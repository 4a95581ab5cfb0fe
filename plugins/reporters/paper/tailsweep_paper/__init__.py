"""Tables for a paper."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from core.plugin import Reporter, hookimpl

if TYPE_CHECKING:
    from core import Result


@dataclass(frozen=True)
class Paper(Reporter):
    """Writes the leaderboard and the backtests as compact tables, in paper.tex and paper.md."""

    name = "paper"

    def report(self, result: Result, folder: Path) -> None:
        from . import latex, markdown
        from .tables import tables_of

        if tables := tables_of(result):
            (folder / "paper.tex").write_text(latex.written(tables), encoding="ascii")
            (folder / "paper.md").write_text(markdown.written(tables), "utf-8", errors="replace")


@hookimpl
def tailsweep_reporter() -> type[Paper]:
    return Paper

"""The record as it stands: the ledger, with the corrections that were made beside it."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from .ledger import Ledger

OUTCOME, FORECAST, WITHDRAWN, REISSUED = "outcome", "forecast", "withdrawn", "reissued"
_ABOUT = ("noted", "correction", "reason", "line")
# The header is line 1 of ledger.csv, and rows are numbered from 0.
_FIRST_LINE = 2


class Record:
    """A correction holds the whole row as it should be, and the line of the ledger that it is for.

    A corrected forecast is shown, but outcomes are still judged against the one first published.
    Only a forecast that is reissued after a withdrawal takes that one's place in the counts.
    """

    def __init__(self, ledger: Ledger, corrections: bytes = b"", names: Iterable[str] = ()) -> None:
        self.ledger = ledger
        header = ",".join([*_ABOUT, *ledger.columns]).encode() + b"\n"
        self.corrections = Ledger(corrections or header, names)

    def files(self) -> tuple[bytes, bytes]:
        """Give the ledger and the corrections as text. The second is empty if there are none."""
        corrections = self.corrections.content() if len(self.corrections.table) else b""
        return self.ledger.content(), corrections

    def judged(self) -> pd.DataFrame:
        """Give the rows that count, with their corrected outcomes, by their row in the ledger."""
        return self._with(OUTCOME, REISSUED)

    def shown(self) -> pd.DataFrame:
        """Give the rows that stand, with their corrected forecasts, by their row in the ledger."""
        return self._with(FORECAST, REISSUED)

    def withdrawn(self) -> pd.DataFrame:
        """Give the rows that were withdrawn and have not been reissued."""
        last = self._last(WITHDRAWN, REISSUED)
        return last[last["correction"] == WITHDRAWN]

    def _last(self, *kinds: str) -> pd.DataFrame:
        table = self.corrections.table
        last = table[table["correction"].isin(kinds)].drop_duplicates("line", keep="last")
        return last.set_axis(last["line"].to_numpy(int) - _FIRST_LINE)

    def _with(self, *kinds: str) -> pd.DataFrame:
        table = self.ledger.table
        if self.corrections.table.empty:
            return table
        if len(last := self._last(*kinds)):
            table = pd.concat([table.drop(last.index), last[self.ledger.columns]])
        # A row that was reissued, or that follows a mistaken date, is out of order in the file.
        return table.drop(self.withdrawn().index).sort_index().sort_values("as_of", kind="stable")

    def correct(self, rows: pd.DataFrame, kind: str, reason: str, noted: Any) -> None:
        """Add corrections. `rows` are numbered as in the ledger; `noted` is the data's last day."""
        lines = rows.index + _FIRST_LINE
        about = {"noted": str(noted), "correction": kind, "reason": reason, "line": lines}
        self.corrections.append(rows.assign(**about))

    def settle(self, outcomes: Mapping[int, Mapping[str, Any]], reason: str, noted: Any) -> None:
        """Write outcomes into the ledger's empty cells, or else beside the ledger."""
        taken, dates = self._last(REISSUED).index, self.ledger.table["date"]
        beside = [number for number in outcomes if number in taken or pd.notna(dates[number])]
        self.ledger.fill({number: outcomes[number] for number in sorted(outcomes.keys() - beside)})
        if beside:
            cells = pd.DataFrame([outcomes[number] for number in beside], beside, dtype=object)
            self.correct(self.judged().loc[beside].assign(**cells), OUTCOME, reason, noted)

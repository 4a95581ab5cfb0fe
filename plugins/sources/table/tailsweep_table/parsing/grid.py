"""A table as it was found: named columns of raw cells, parsed on demand."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property

import numpy as np

from core.plugin import InputError

from ..wording import listed, printable
from .cells import Cells, Text
from .gap_codes import gap_codes
from .headers import fold, role_of
from .numbers import Numbers, UnknownMark, mark_shown_by, parse_numbers


@dataclass
class Grid:
    label: str
    """The file's name, for messages."""
    cells: dict[str, Cells]
    first_line: int = 1
    line_word: str = "line"
    decimal: str | None = None
    title: str | None = None
    """What to call the asset, if the table does not."""
    remarks: list[str] = field(default_factory=list)
    """Guesses about the format, for the note."""
    warnings: list[str] = field(default_factory=list)
    days_from_1904: bool = False
    """A workbook's own setting."""
    _numbers: dict[str, Numbers] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(next(iter(self.cells.values()), ()))

    def where(self, position: int) -> str:
        return f"{self.label}, {self.line_word} {self.first_line + position}"

    def cell(self, name: str, position: int) -> str:
        [value] = self.cells[name][[position]].tolist()
        return "" if value is None else printable(str(value).strip())

    def sample(self, name: str, size: int = 40) -> list[str]:
        """Filled cells from all over a column."""
        column = self.cells[name]
        spread = column[np.arange(0, len(column), max(1, len(column) // size))]
        return [text for v in spread.tolist() if v is not None and (text := str(v).strip())]

    def is_text(self, name: str) -> bool:
        return isinstance(self.cells[name], Text)

    def match(self, wanted: str) -> str | None:
        return match_name(wanted, list(self.cells))

    def find(self, wanted: str, key: str) -> str:
        name = self.match(wanted)
        if name is None:
            raise no_such("column", wanted, list(self.cells), self.label, key)
        return name

    def numbers(self, name: str) -> Numbers:
        if name not in self._numbers:
            try:
                parsed = parse_numbers(self.cells[name], lambda: self._file_mark)
            except UnknownMark as doubt:
                at = doubt.args[0]
                raise InputError(
                    f"{self.where(at)}: the mark in '{self.cell(name, at)}' (column '{name}') may "
                    "stand for decimals or thousands. Name the decimal mark: data.decimal=point "
                    "or data.decimal=comma."
                ) from None
            if parsed.mark == "comma" and "decimal comma" not in self.remarks:
                self.remarks.append("decimal comma")
            self._numbers[name] = self._with_gaps(name, parsed)
        return self._numbers[name]

    def _with_gaps(self, name: str, parsed: Numbers) -> Numbers:
        """Codes for a missing value become missing."""
        codes = gap_codes(parsed.values)
        if codes:
            values = np.where(np.isin(parsed.values, codes), np.nan, parsed.values)
            parsed = replace(parsed, values=values, codes=[f"{code:.12g}" for code in codes])
        if parsed.bad.any() and self.is_text(name):
            # Stata and SAS write .a to .z. CRSP writes a letter in place of a return.
            letter = r"\.[a-zA-Z]|[A-Z]" if role_of(name) == "return" else r"\.[a-zA-Z]"
            text = self.cells[name].text()
            coded = text.matches(rf"^\s*(?:{letter})\s*$")
            letters = sorted(text[np.flatnonzero(coded)].distinct()[0])
            bad = parsed.bad & ~coded
            parsed = replace(parsed, bad=bad, codes=[*parsed.codes, *map(str.strip, letters)])
        return parsed

    @cached_property
    def _file_mark(self) -> str | None:
        names = [name for name in self.cells if self.is_text(name)][:50]
        return self.decimal or mark_shown_by(c for name in names for c in self.sample(name, 200))


def match_name(wanted: str, names: Sequence[str]) -> str | None:
    """The name itself, or the only one that differs just in case, accents or punctuation."""
    if wanted in names:
        return wanted
    target = fold(wanted)
    alike = [name for name in names if fold(name) == target]
    return alike[0] if len(alike) == 1 else None


def no_such(what: str, wanted: str, names: Sequence[str], label: str, key: str) -> InputError:
    nearest = get_close_matches(wanted, names, n=1)
    hint = f" Did you mean '{printable(nearest[0])}'?" if nearest else ""
    return InputError(
        f"{label} has no {what} '{wanted}'.{hint} Set {key} to one of: {listed(names)}."
    )


def unique_names(names: Sequence[str]) -> list[str]:
    """Blank names become "column1" and so on; a repeated one becomes "Close (2)"."""
    seen: Counter[str] = Counter()
    result = []
    for number, raw in enumerate(names, 1):
        name = " ".join(raw.split()) or f"column{number}"
        seen[name] += 1
        result.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return result

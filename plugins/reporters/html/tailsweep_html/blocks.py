"""What a page is made of. All of it is plain text, which the template escapes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from .chart import Chart

Tone = Literal["", "good", "doubt", "bad"]


@dataclass(frozen=True)
class Cell:
    text: str
    order: float | None = None
    """What it sorts by, where that is not its text."""
    style: str = ""
    below: str = ""


@dataclass(frozen=True)
class Row:
    cells: Sequence[Cell | str]
    style: str = ""


@dataclass(frozen=True)
class Table:
    headers: Sequence[str]
    rows: Sequence[Row]
    caption: str = ""
    words: Sequence[int] = (0,)
    """The columns that hold words; the others hold numbers."""
    sortable: bool = False
    stacked: bool = False
    """True if, on a phone, the first cell of each row takes a line of its own."""
    folded: str = ""
    """If given, the table is hidden behind these words."""


@dataclass(frozen=True)
class Text:
    text: str
    lead: str = ""


@dataclass(frozen=True)
class Verdict:
    headline: str
    text: str
    tone: Tone = ""


@dataclass(frozen=True)
class Items:
    lead: str
    items: Sequence[str]


@dataclass(frozen=True)
class Facts:
    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Code:
    text: str


Block = Table | Chart | Text | Verdict | Items | Facts | Code


@dataclass(frozen=True)
class Section:
    title: str
    blocks: list[Block] = field(default_factory=list)
    part: str = ""
    """Where the page has several such sections, whose this is: an asset's, or the winner's."""
    is_summary: bool = False
    """True if a notebook shows it too. It always shows the first section."""

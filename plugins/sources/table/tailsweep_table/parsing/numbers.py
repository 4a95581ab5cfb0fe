"""Numbers as people and spreadsheets write them."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from core.plugin import Array

from .cells import Cells, Text, Typed

MISSING = frozenset(
    {"", ".", "..", "-", "--", "–", "—", "na", "n/a", "n.a.", "n/d", "nd", "nan", "null", "none"}
    | {"<na>", "nat", "#n/a", "#nv", "#n/d", "#n/a n/a"}
)
_CODES = "USD|EUR|GBP|CHF|JPY|CAD|AUD|CNY|HKD|INR|BRL|PLN|SEK|NOK|DKK|CZK|ZAR|MXN|KRW|RUB|TRY"
_CURRENCY = rf"(?:US|HK|NZ|R|C|A)?[$€£¥₹₩₽₺円元]|{_CODES}|zł|Kč|kr"
_DECORATION = rf"{_CURRENCY}|[\s%'’]"
_MINUS = "[−–‒]"
_EXPONENT = r"(?:[eE][+-]?\d+)?"
_PATTERNS = {
    mark: rf"^[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:{group}\d{{2,3}})*{group}\d{{3}})(?:{point}\d*)?"
    rf"|{point}\d+){_EXPONENT}$"
    for mark, point, group in (("point", r"\.", ","), ("comma", ",", r"\."))
}
_POINT, _COMMA = (re.compile(_PATTERNS[mark]) for mark in ("point", "comma"))


class UnknownMark(Exception):
    """Every cell reads both ways; the argument is the position of an example."""


@dataclass(frozen=True)
class Numbers:
    values: Array
    """NaN where a cell is missing or bad. "1.5%" is 1.5."""
    bad: NDArray[np.bool_]
    percent: bool = False
    currency: bool = False
    mark: str = "point"
    codes: Sequence[str] = ()
    """What stood for missing values, such as -99.99."""


def is_number(cell: str) -> bool:
    if _POINT.match(cell):
        return True
    bare = _bare(cell)
    return bool(_POINT.match(bare) or _COMMA.match(bare))


def mark_shown_by(cells: Iterable[str]) -> str | None:
    """The decimal mark, if some of the cells can be read with only one and none contradicts."""
    marks = set()
    for cell in cells:
        bare = _bare(cell).rstrip("KMB")
        point, comma = bool(_POINT.match(bare)), bool(_COMMA.match(bare))
        if point != comma:
            marks.add("point" if point else "comma")
    return marks.pop() if len(marks) == 1 else None


def _bare(cell: str) -> str:
    text = re.sub(_DECORATION, "", unicodedata.normalize("NFKC", cell))
    return re.sub(_MINUS, "-", text).strip("()").removesuffix("-")


def parse_numbers(cells: Cells, file_mark: Callable[[], str | None]) -> Numbers:
    """`file_mark` is asked for the decimal mark only if the column cannot settle it."""
    if isinstance(cells, Typed):
        if cells.holds_times:
            return Numbers(np.full(len(cells), np.nan), cells.values.notna())
        return _finite(cells.numbers())
    if (plain := cells.plain_numbers()) is None:
        return _decorated(cells, file_mark)
    sample = cells[np.flatnonzero(np.isfinite(plain))[:200]].tolist()
    if any(not _COMMA.match(cell) for cell in sample):
        return _finite(plain)
    return _decorated(cells, file_mark)


def _finite(values: Array) -> Numbers:
    infinite = np.isinf(values)
    return Numbers(np.where(infinite, np.nan, values) if infinite.any() else values, infinite)


def _decorated(cells: Text, file_mark: Callable[[], str | None]) -> Numbers:
    text = (cells if cells.is_ascii() else cells.normalized().replaced(_MINUS, "-")).trimmed()
    percent, currency = text.matches("%"), text.matches(_CURRENCY)
    missing = text.among(MISSING)
    # A space inside a number may only part groups of three digits.
    broken = text.matches(r"\d\s+(?:\d{1,2}|\d{4,})(?:\D|$)")
    text = text.replaced(_DECORATION, "")
    text = text.replaced(r"^\((.+)\)$|^(.+)-$", r"-\1\2")

    point, comma = (text.matches(_PATTERNS[mark]) & ~broken for mark in ("point", "comma"))
    lead = int(point.sum()) - int(comma.sum())
    marked = point & comma & text.matches("[.,]")
    if lead or not marked.any():
        mark = "comma" if lead < 0 else "point"
    else:
        mark = file_mark() or _mark_from_sizes(text, point, marked)
    values = _values(text, point if mark == "point" else comma, mark)
    bad = ~missing & ~np.isfinite(values)
    in_percent = bool(percent.sum() > (~percent & (np.abs(values) > 0)).sum())
    bad |= (percent != in_percent) & (np.abs(values) > 0)
    priced = bool((currency & ~bad).any())
    return Numbers(np.where(bad, np.nan, values), bad, in_percent, priced, mark)


def _mark_from_sizes(text: Text, valid: NDArray[np.bool_], marked: NDArray[np.bool_]) -> str:
    """With no other evidence, 1.234 is a decimal, unless it stands among the likes of 998."""
    first = int(marked.argmax())
    whole = np.abs(_values(text, valid & ~marked, "point"))
    small = np.nanmedian(np.abs(_values(text, marked, "point")))
    if "," in text[[first]].tolist()[0]:
        if (whole >= 100).any() and np.nanmedian(whole) > small / 30:
            return "point"
    elif not (whole >= 100).any() or np.nanmedian(whole) < 30 * small:
        return "point"
    raise UnknownMark(first)


def _values(text: Text, valid: NDArray[np.bool_], mark: str) -> Array:
    digits = text.only(valid).swapped("," if mark == "point" else ".", "")
    values = digits.swapped(",", ".").plain_numbers()
    assert values is not None
    return values

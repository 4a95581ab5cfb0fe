"""Say what each row of a table of holdings is: a position, cash, a total or small print."""

import math
import re
from dataclasses import dataclass
from typing import NamedTuple

from core.plugin import InputError

from . import headings as words
from .sections import LONGEST_TITLE, Section, check_width


@dataclass(slots=True)
class Entry:
    """A row that counts. A number that the file does not give is NaN."""

    at: int
    """Its place among the section's rows."""
    symbol: str
    quantity: float
    value: float
    kind: str
    """Its asset class, or else the title that it stands under."""
    is_cash: bool = False
    may_be_cash: bool = False
    """True if it is cash unless the prices have an asset of its name."""


class Entries(NamedTuple):
    counted: list[Entry]
    skipped: list[str]
    """Each kind of row that does not count, with its lines."""
    titles: dict[str, int]
    """The line of each title that stands where a symbol would."""


def entries_of(section: Section, are_trades: bool) -> Entries:
    """Sort the rows into those that count and the others. Any row that is in doubt is refused."""
    sheet, found, titles = section.sheet, list[Entry](), dict[str, int]()
    skipped: dict[str, list[int]] = {}
    symbols, classes = section.texts("symbol"), section.texts("class", "type")
    written, names, actions = (section.texts(r) for r in ("quantity", "description", "action"))
    quantities = section.numbers("quantity").tolist()
    values = section.numbers(*(() if are_trades else ("value",))).tolist()
    lots = _lots_under_summaries(section, symbols, quantities)
    strikes, title = section.texts("option"), section.title
    statuses = section.texts(*(("status",) if are_trades else ()))
    for at, (line, row) in enumerate(section.rows):
        symbol, quantity, value = symbols[at], quantities[at], values[at]
        has_quantity, skip = not math.isnan(quantity), ""
        if at in lots:
            skip = "lots that their summary row counts"
        elif statuses[at] and words.UNFILLED.search(statuses[at]):
            skip = "orders that were not filled"
        elif actions[at] and not written[at].strip("0.,") and _is_payment(actions[at]):
            skip = "entries that trade nothing"
        elif not has_quantity and math.isnan(value) and _is_small_print(section, row, symbol):
            skip = "titles and small print"
            title = row[0] if len(row[0].split()) <= LONGEST_TITLE else title
            titles |= {symbol: line} if 0 < len(symbol.split()) <= LONGEST_TITLE else {}
        elif (not symbol or not has_quantity or len(symbol) > 4) and _is_total(
            row, symbol, quantity, value, found
        ):
            skip = "totals"
        if skip:
            skipped.setdefault(skip, []).append(line)
            continue
        if len(row) > len(section.header) or not section.header[-1]:
            check_width(sheet, line, row, section.header)
        entry = Entry(at, symbol, quantity, value, classes[at] or title)
        if quantity != 0 and _is_non_linear(entry, names[at], strikes[at]):
            raise InputError(
                f"{sheet.where(line)}: {symbol or names[at]} is an option or another non-linear "
                "position, whose risk tailsweep does not model. Delete the row, or replace it by "
                "its delta in the underlying, which holds for small moves only."
            )
        if classes[at] or not math.isnan(value):
            _mark_cash(entry, names[at], classes[at] if section.role("class") else "", written[at])
        if fault := _fault(entry, written[at], title, section):
            raise InputError(sheet.where(line) + fault)
        found.append(entry)
    notes = [f"{what} ({_lines(sheet.line_word, at)})" for what, at in skipped.items()]
    return Entries(found, notes, titles)


def _is_payment(action: str) -> bool:
    return not words.trade_sign(action) or bool(words.INCOME.search(action))


def _mark_cash(entry: Entry, name: str, asset_class: str, written: str) -> None:
    """A name such as Cash Flow Fund does not make cash: it must also be worth its quantity."""
    has_value = not math.isnan(entry.value)
    at_par = has_value and (not written or math.isclose(entry.quantity, entry.value, rel_tol=1e-3))
    is_money = not entry.symbol or words.cash_currency(entry.symbol) is not None
    if words.CASH.search(asset_class) and not words.NOT_CASH.search(asset_class):
        entry.is_cash, entry.may_be_cash = at_par or is_money, has_value
    elif at_par and (words.CASH.search(f"{entry.symbol} {name}") or (entry.symbol and is_money)):
        entry.is_cash, entry.may_be_cash = not (entry.symbol and written), True
    if entry.is_cash and not written:
        entry.quantity = entry.value


def _fault(entry: Entry, written: str, title: str, section: Section) -> str:
    if not entry.symbol and not entry.is_cash:
        return " has no symbol. Name it, or delete the row."
    name = entry.symbol or "cash"
    if math.isnan(entry.quantity):
        shown = f"is '{written}'" if written else "is empty"
        return f": the quantity of {name} {shown}. Give a number, or delete the row."
    unsigned = title and entry.quantity > 0 and not section.role("side", "action")
    if unsigned and words.SHORT_TITLE.fullmatch(title):
        return f": {name} is listed under '{title}'. If it is short, make its quantity negative."
    return ""


def _lines(word: str, lines: list[int]) -> str:
    more = f" and {len(lines) - 4:,} more" if len(lines) > 4 else ""
    return f"{word}{'s' if len(lines) > 1 else ''} {', '.join(map(str, lines[:4]))}{more}"


def _is_small_print(section: Section, row: list[str], symbol: str) -> bool:
    """Tell a title or a footnote from a position whose quantity is missing."""
    if symbol and symbol == symbol.upper() and len(symbol.split()) == 1 and symbol[0].isalnum():
        return len(row) == 1 and bool(re.fullmatch(r"[A-Z]{6,}", symbol))
    filled = [cell for cell in row if cell]
    is_prose = len(row[0].split()) > 1 or row[0].endswith(":")
    has_number = any(section.sheet.cell_type(cell) == "n" for cell in filled)
    return len(filled) == 1 or (not has_number and (is_prose or not symbol))


def _is_total(
    row: list[str], symbol: str, quantity: float, value: float, above: list[Entry]
) -> bool:
    """A name such as Total Return Fund is no total, unless its figures add up the rows above."""
    labels = [symbol] if symbol else [cell for cell in row if re.search(r"[^\W\d_]{4}", cell)]
    labelled = [label for label in labels if words.TOTAL.fullmatch(label)]
    if labels and not labelled:
        return False
    if labelled and (math.isnan(quantity) or not symbol and len(labelled[0].split()) == 1):
        return True
    for figure, name in ((value, "value"), (quantity, "quantity")):
        total = 0.0
        for count, entry in enumerate(reversed(above), 1):
            if entry.is_cash and name == "quantity":
                continue
            total += getattr(entry, name)
            # With no label, one equal row above may be a coincidence.
            if (labelled or count > 1) and math.isclose(total, figure, rel_tol=1e-5):
                return True
    return False


def _lots_under_summaries(
    section: Section, symbols: list[str], quantities: list[float]
) -> set[int]:
    """Find the lots by a column that says so, or as dated rows that add up to the row above."""
    if section.role("detail"):
        kinds = [cell.lower() for cell in section.texts("detail")]
        summed = {s for s, kind in zip(symbols, kinds, strict=True) if "lot" not in kind}
        return {at for at, kind in enumerate(kinds) if "lot" in kind and symbols[at] in summed}
    bought = [any(map(str.isdigit, cell)) for cell in section.texts("lot_date", "trade_date")]
    nameless = {s for s in set(symbols) if not s or section.sheet.cell_type(s) == "d"}
    lots: set[int] = set()
    for start, symbol in enumerate(symbols if nameless or any(bought) else ()):
        if symbol in nameless or bought[start]:
            continue
        end = start + 1
        while end < len(symbols) and not math.isnan(quantities[end]):
            if not (symbols[end] in nameless or (symbols[end] == symbol and bought[end])):
                break
            end += 1
            if math.isclose(sum(quantities[start + 1 : end]), quantities[start], rel_tol=1e-6):
                lots.update(range(start + 1, end))
                break
    return lots


def _is_non_linear(entry: Entry, name: str, strike: str) -> bool:
    return bool(
        strike.strip("0.,")
        or (entry.kind and words.NON_LINEAR_CLASS.search(entry.kind))
        or (len(entry.symbol) > 7 and words.NON_LINEAR_NAME.search(entry.symbol))
        or (name and words.NON_LINEAR_NAME.search(name))
    )

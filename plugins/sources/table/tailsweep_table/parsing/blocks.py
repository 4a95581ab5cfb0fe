"""Several tables in one sheet: one below another, or side by side with dates of their own."""

from dataclasses import replace

import numpy as np

from ..wording import count
from .dates import holds_dates, holds_serials
from .grid import Grid
from .headers import fold, meaning, role_of
from .layout import cell_type, is_comment
from .rows import is_numeric, row_texts

# Tables that are stacked by hand are short, and looking for them in millions of bars is slow.
_MOST_ROWS = 1_000_000
_MOST_BREAKS = 200


def first_table(grid: Grid) -> Grid:
    """Without what follows the heading of a second table."""
    key = next((name for name in grid.cells if grid.sample(name, 8)), None)
    if key is None or not grid.is_text(key) or len(grid) > _MOST_ROWS:
        return grid
    has_digit = grid.cells[key].text().matches(r"\d")
    starts = np.flatnonzero(has_digit[:-1] & ~has_digit[1:]) + 1
    for start in starts[:_MOST_BREAKS]:
        if _starts_a_table(grid, key, int(start)):
            end = _end_of_data(grid, int(start))
            rest = count(len(grid) - end, grid.line_word)
            grid.remarks.append(
                f"the first of several tables ({rest} from {grid.line_word} "
                f"{grid.first_line + end} on left out; data.header chooses another)"
            )
            cells = {name: column[:end] for name, column in grid.cells.items()}
            return replace(grid, cells=cells, _numbers={})
    return grid


def _has_figures(row: list[str]) -> bool:
    return not is_comment(row) and any(cell_type(cell) in "nd" for cell in row[:16])


def _end_of_data(grid: Grid, start: int) -> int:
    """A title with a digit in it may lie just above `start`."""
    above = row_texts(grid, np.arange(max(0, start - 8), start))
    while above and not _has_figures(above[-1]):
        above.pop()
        start -= 1
    return start


def _starts_a_table(grid: Grid, key: str, start: int) -> bool:
    """A heading starts one if it names other columns, or if the dates begin again or change kind.

    Page titles and repeated headers within one table do neither.
    """
    start = _end_of_data(grid, start)
    rows = row_texts(grid, np.arange(start, min(start + 30, len(grid))))
    below = next((at for at, row in enumerate(rows) if _has_figures(row)), len(rows))
    heading = [row for row in rows[:below] if any(row) and not is_comment(row)]
    at = list(grid.cells).index(key)
    keys = [row[at] for row in rows[below:] if _has_figures(row)]
    if not start or not heading or len(keys) < 3:
        return False
    names = {fold(name) for name in grid.cells}
    words = [[cell for cell in row if cell_type(cell) == "t"] for row in heading]
    headers = [row for row in words if all(fold(cell) in names for cell in row) and row]
    if not headers and any(cell_type(cell) == "t" for cell in heading[-1][at + 1 :]):
        return sum(map(bool, heading[-1])) >= len(names) - 1
    earlier = {cell.strip() for cell in grid.cells[key].text()[:start].tolist()}
    if len({len(cell) for cell in earlier if cell.isdecimal()} | {len(keys[0])}) == 2:
        other_kind = all(cell.isdecimal() and len(cell) >= 4 for cell in keys)
        if other_kind and not any(len(cell) == len(keys[0]) for cell in earlier):
            return True
    titled = len(headers) < len(heading) and not any(role_of(n) == "symbol" for n in grid.cells)
    return titled and 2 * sum(cell in earlier for cell in keys) > len(keys)


def side_by_side(grid: Grid) -> list[Grid]:
    """Series that were pasted beside one another, each with its dates, as a table each."""
    names = list(grid.cells)
    if any(meaning(name) == ("symbol", 0) for name in names):
        return [grid]
    starts: list[int] = []
    serials = [name for name in names if holds_serials(grid, name)]
    for at, name in enumerate(names):
        is_named = meaning(name) == ("date", 0)
        if not (is_named or name in serials or holds_dates(grid, name, months=True)):
            continue
        if not starts or (_has_series(grid, names[starts[-1] + 1 : at]) and _varies(grid, name)):
            starts.append(at)
    while len(starts) > 1 and not _has_series(grid, names[starts[-1] + 1 :]):
        starts.pop()
    if all(_are_alike(grid, names[starts[0]], names[at]) for at in starts[1:]):
        starts = starts[:1]
    # Dates that date no series of their own are no series either.
    spare = [name for name in serials if names.index(name) not in starts]
    if len(starts) > 1:
        grid = replace(grid, title=None)
    elif not spare:
        return [grid]
    edges = zip([0, *starts[1:]], [*starts[1:], len(names)], strict=True)
    return [
        replace(grid, cells={n: grid.cells[n] for n in names[left:right] if n not in spare})
        for left, right in edges
    ]


def _are_alike(grid: Grid, name: str, other: str) -> bool:
    return grid.cells[name].tolist() == grid.cells[other].tolist()


def _has_series(grid: Grid, names: list[str]) -> bool:
    roles = [role_of(name) for name in names if is_numeric(grid, name)]
    # Alone, a name such as LOW is a ticker.
    alone = len(roles) == 1 and roles != ["other"]
    return alone or bool({None, "price", "return"} & set(roles))


def _varies(grid: Grid, name: str) -> bool:
    """Unlike a column of expiry dates."""
    if meaning(name) == ("date", 0):
        return True
    sample = [cell for cell in grid.cells[name][:200].tolist() if cell]
    return len(set(sample)) > 0.9 * len(sample) > 2

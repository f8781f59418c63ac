"""Which row of a grid is its header, if any is. It is decided from evidence."""

from collections.abc import Callable

from pncsim.inputs.column_units import unit_of
from pncsim.inputs.grids import CellGrid, is_comment
from pncsim.inputs.numerals import is_missing, is_value, number

_WITHIN = 30  # rows; a title or notes may stand above it

Recognise = Callable[[list[str]], int]  # 0 if it lacks the wanted names, and more the surer it is


def filled(cells: list[str]) -> int:
    return sum(not is_missing(cell) for cell in cells)


def has_values(cells: list[str]) -> bool:
    return any(map(is_value, cells))


def are_units(cells: list[str]) -> bool:
    """Whether it is a row such as `[s], [Mb/s]`."""
    given = [cell.strip("()[]") for cell in cells if not is_missing(cell)]
    return bool(given) and all(map(unit_of, given))


def by_names(grid: CellGrid, recognise: Recognise, must_fit: bool) -> int | None:
    """A title can pass for a header, but it fills fewer cells or names less."""
    found = list[tuple[int, int, int]]()
    width = grid.width
    is_past_values = False
    for index, (_, cells) in enumerate(grid.sample[:_WITHIN]):
        if (is_data := has_values(cells)) and found:
            break
        fits = len(cells) == width or not must_fit or (grid.delimiter != " " and len(cells) > width)
        if fits and not (is_data and is_past_values) and (score := recognise(cells)):
            found.append((filled(cells), score, -index))
        is_past_values |= is_data and filled(cells) >= width
    return -max(found)[2] if found else None


def by_contrast(grid: CellGrid) -> int | None:
    """The fullest row of words that stands above the numbers."""
    rows = [cells for _, cells in grid.sample]
    best = None
    fullest = 0
    for index, cells in enumerate(rows[:_WITHIN]):
        count = filled(cells)
        if has_values(cells):
            if best is not None:
                break
            fullest = max(fullest, count + 1)
            continue
        below = next((row for row in rows[index + 1 :] if has_values(row)), [])
        is_over = any(not is_missing(a) and is_value(b) for a, b in zip(cells, below, strict=False))
        is_prose = (is_comment(cells) or grid.delimiter == " ") and len(cells) != grid.width
        is_second = best is not None and are_units(cells)
        is_wide = count >= fullest and 2 * count > filled(below)
        if is_over and is_wide and not (is_prose or is_second):
            best = index
            fullest = count
    return best


def by_numbering(grid: CellGrid) -> int | None:
    """A first row that numbers its columns: 0, 1, 2, or any labels above negative values."""
    rows = [(i, cells) for i, (_, cells) in enumerate(grid.sample) if has_values(cells)]
    if len(rows) < 2:
        return None
    (index, first) = rows[0]
    below = [cells for _, cells in rows[1:]]
    places = [i for i, cell in enumerate(first) if is_value(cell)]
    if not all(first[i].isdecimal() for i in places):
        return None
    labels = [int(first[i]) for i in places]
    is_run = len(labels) > 1 and labels[0] < 2 and labels == list(range(labels[0], labels[-1] + 1))
    values = [number(row[i]) for row in below for i in places if i < len(row)]
    are_apart = len(set(labels)) == len(labels) and not any(each >= 0 for each in values)
    return index if is_run or (are_apart and min(labels) > 0) else None

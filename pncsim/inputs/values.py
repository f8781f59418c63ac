"""The numbers of a table's column, in SI."""

import math
import re
from contextlib import suppress
from functools import partial

import numpy as np

from pncsim.base.arrays import Reals
from pncsim.base.errors import InputError
from pncsim.inputs.column_units import USUAL, Unit, as_kind, shown, unit_of
from pncsim.inputs.columns import Taken
from pncsim.inputs.headings import heading
from pncsim.inputs.numerals import (
    Mark,
    is_ambiguous,
    is_missing,
    marks_shown,
    number,
    without_unit,
)
from pncsim.inputs.reading import IN_EACH_CELL, ColumnRead, span
from pncsim.inputs.tables import Table

_EVIDENCE_ROWS = 2000


def numbers(table: Table, column: int, most: float = math.inf) -> tuple[Reals, list[Unit | None]]:
    """As they are written, with NaN for what is no number; and the units in the cells, if any.

    `most` is the largest size that makes sense, which can settle what a mark means.
    """
    cells = table.texts(column)
    joined = "".join(cells)
    is_plain = table.source.decimal != "," and "," not in joined and "_" not in joined
    if is_plain and ("." not in joined or table.source.decimal or not _may_group(table)):
        with suppress(ValueError):
            return np.array([cell or "nan" for cell in cells], np.float64), []
    texts, units = map(list, zip(*map(without_unit, cells), strict=True))
    stated = table.source.decimal
    mark = stated or _settled(table, column, texts, most)
    read = [number(text, mark if stated or is_ambiguous(text) else None) for text in texts]
    return np.array(read), units if any(units) else []


def _may_group(table: Table) -> bool:
    """Whether a point could be marking thousands."""
    text = "|".join("|".join(cells) for _, cells in table.rows[:_EVIDENCE_ROWS])
    return table.delimiter == ";" or "," in text or bool(re.search(r"\.\d{3}\.\d{3}", text))


def _settled(table: Table, column: int, texts: list[str], most: float) -> Mark | None:
    """The decimal mark of cells such as 1,500: from their own column, or else from the others."""
    doubtful = [i for i, text in enumerate(texts) if is_ambiguous(text)]
    if not doubtful or any(1000 * abs(number(texts[i])) > most for i in doubtful):
        return None
    if len(marks := marks_shown(texts)) == 1:
        return marks.pop()
    row = next((i for i in doubtful if "," in texts[i]), doubtful[0])
    own: Mark = "," if "," in texts[row] else "."
    sample = (cell for _, cells in table.rows[:_EVIDENCE_ROWS] for cell in cells)
    marks = marks or marks_shown(sample)
    if marks == {own} or (own == "." and marks != {","} and table.delimiter != ";"):
        return None
    mark = marks.pop() if len(marks) == 1 else own
    lead = f"{table.title(column)}: {texts[row]!r}"
    cure = "'decimal: point' or 'decimal: comma'"
    if mark == own == "," and table.delimiter != ";":
        raise InputError(
            f"{table.where(row)}: {lead} could be {number(texts[row], '.'):g} or"
            f" {number(texts[row], ','):g}; say which with {cure}"
        )
    table.say(
        f"{lead} is read as {number(texts[row], mark):g}; {cure} settles it", table.rows[row][0]
    )
    return mark


def quantities(
    table: Table,
    taken: Taken,
    low: float,
    high: float,
    *,
    may_be_missing: bool = False,
    usual: Unit | None = None,
) -> Reals:
    """Each is between `low` and `high`, or NaN where a cell is empty and `may_be_missing`."""
    kind = taken.meaning.kind
    unit = taken.unit or usual or (USUAL[kind] if kind else None)
    size = unit.size if unit else 1
    values, _ = numbers(table, taken.index, max(abs(low), high) / size)
    own = units_of(table, taken)
    with np.errstate(over="ignore"):
        if own:
            sizes = [each.size if each else size for each in own]
            values = values * [s.numerator for s in sizes] / [s.denominator for s in sizes]
        else:
            values = values * size.numerator / size.denominator
    cells = table.texts(taken.index)
    for row in np.flatnonzero(~((low <= values) & (values <= high))):
        if not (may_be_missing and is_missing(cells[row])):
            ends = f"{low:g} and {high:g}" + (f" {USUAL[kind].name}" if kind else "")
            wanted = f"number between {ends}" if np.isfinite(values[row]) else "number"
            raise InputError(
                f"{table.where(row)}: {table.title(taken.index)}: {cells[row][:40]!r} is not a"
                f" {wanted}; mend it, or delete the row"
            )
    note(table, taken, values, IN_EACH_CELL if any(own) else unit.name if unit else "")
    return np.asarray(values, np.float64)


def note(table: Table, taken: Taken, values: Reals, unit: str) -> None:
    kind = taken.meaning.kind
    is_assumed = bool(kind) and not taken.unit and bool(unit_of(unit))
    ends = span(values, partial(shown, kind))
    table.reading.columns.append(
        ColumnRead(taken.meaning.key, table.title(taken.index), unit, is_assumed, ends)
    )


def units_of(table: Table, taken: Taken) -> list[Unit | None]:
    """Each row's own, from its cell or from a column of units; empty if no row has any."""
    cells = table.texts(taken.index)
    kind = taken.meaning.kind
    has_letters = re.search(r"[^-+\d.,eE]", "".join(cells))
    written = [without_unit(cell)[1] for cell in cells] if has_letters else [None] * len(cells)
    words = heading(table.header[taken.index]).words
    for column, name in enumerate(table.header):
        *stem, last = heading(name).words or ("",)
        if last in ("unit", "units") and tuple(stem) in ((), words):
            beside = [unit_of(cell) for cell in table.texts(column)]
            if stem or any(each and as_kind(each, kind) for each in beside):
                written = [one or other for one, other in zip(written, beside, strict=True)]
    units = [as_kind(each, kind) if each else None for each in written]
    for row, (given, unit) in enumerate(zip(written, units, strict=True)):
        if given and not (unit and unit.size):
            fault = "could be bits or bytes" if unit else f"is no unit of {kind or 'a count'}"
            raise InputError(
                f"{table.where(row)}: {table.title(taken.index)}: {given.name!r} {fault}; mend it"
            )
    return units if any(units) else []


def bare_rows(table: Table, taken: Taken) -> list[int]:
    """The rows whose number has its unit written nowhere."""
    if taken.unit:
        return []
    units = units_of(table, taken)
    cells = table.texts(taken.index)
    return [i for i, cell in enumerate(cells) if not (is_missing(cell) or (units and units[i]))]

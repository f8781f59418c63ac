"""Delimited text as people save it. One reader serves sites, gains, edge lists and traces."""

import csv
import io
import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np

from pncsim.arrays import Reals
from pncsim.errors import InputError
from pncsim.files import UserFile

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 30  # rows; a title or notes may stand above it

Row = tuple[int, list[str]]  # with its line


def plain(name: str) -> str:
    """A column's name without case, accents, punctuation or a bracketed unit.

    >>> plain(" Länge (°) "), plain("Site_ID")
    ('lange', 'siteid')
    """
    bare = re.sub(r"\(.*\)|\[.*\]", "", unicodedata.normalize("NFKD", name)).casefold()
    return "".join(c for c in bare if c.isalnum())


def find(header: Iterable[str], names: Iterable[str]) -> int | None:
    """The column with the earliest of these names."""
    known = [plain(each) for each in header]
    return next((known.index(plain(name)) for name in names if plain(name) in known), None)


def number(cell: str) -> float:
    """With a decimal point or a decimal comma; NaN if it is not a number."""
    try:
        return float(cell.replace(",", ".").replace("\u2212", "-").removesuffix("°"))
    except ValueError:
        return math.nan


@dataclass(frozen=True)
class Table:
    source: str
    header: list[str]
    rows: list[Row]  # each as long as the header

    def texts(self, column: int) -> list[str]:
        return [cells[column] for _, cells in self.rows]

    def numbers(self, column: int, low: float, high: float) -> Reals:
        values = np.array([number(cell) for cell in self.texts(column)])
        for i in np.flatnonzero(~((low <= values) & (values <= high)))[:1]:
            line, cells = self.rows[i]
            raise InputError(
                f"{self.source}:{line}: {self.header[column]}: {cells[column][:40]!r} is not a"
                f" number between {low:g} and {high:g}"
            )
        return values


def read_table(file: UserFile, is_header: Callable[[list[str]], bool], advice: str) -> Table:
    """The rows below the first that `is_header`, under whichever delimiter gives one."""
    start = file.text[:20_000]
    delimiters = sorted(_DELIMITERS, key=start.count, reverse=True)
    for delimiter in delimiters:
        for skipped, (_, header) in enumerate(
            islice(_rows(file, delimiter, False), _HEADER_WITHIN)
        ):
            if is_header(header):
                below = islice(_rows(file, delimiter, True), skipped + 1, None)
                return table_of(file.written, header, below)
    line, cells = next(_rows(file, delimiters[0], False), (0, []))
    if not cells:
        raise InputError(f"{file.written} is empty")
    raise InputError(f"{file.written}:{line}: found the columns {', '.join(cells)[:200]}; {advice}")


def table_of(source: str, header: list[str], rows: Iterable[Row]) -> Table:
    table = Table(source, header, [])
    for line, cells in rows:
        if any(cells[len(header) :]):
            raise InputError(f"{source}:{line}: {len(cells)} values, for {len(header)} columns")
        table.rows.append((line, (cells + [""] * len(header))[: len(header)]))
    if not table.rows:
        raise InputError(f"{source} has no rows below its header")
    return table


def _rows(file: UserFile, delimiter: str, strict: bool) -> Iterator[Row]:
    text = io.StringIO(file.text)
    reader = csv.reader(text, delimiter=delimiter, strict=strict, skipinitialspace=True)
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{file.written}:{reader.line_num}: this is not CSV: {error}") from None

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

from pncsim.base.arrays import Reals
from pncsim.base.errors import InputError
from pncsim.base.files import UserFile
from pncsim.base.units import Dimension

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 30  # rows; a title or notes may stand above it

_SUFFIXES = {f"{p.lower()}{u}": f"{p}b/s" for p in ("", *"kMG") for u in ("bps", "bs", "bits")}
_SUFFIXES |= {unit: unit for unit in ("", "s", "ms", "us", "ns", "m", "km", "bytes", "bits")}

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
    """With a decimal point or comma, and thousands wherever they cannot be decimals; else NaN.

    >>> [number(cell) for cell in ("1,5", "2.500.000", "1,234.5", "1.234,5", "2 500")]
    [1.5, 2500000.0, 1234.5, 1234.5, 2500.0]
    """
    text = unicodedata.normalize("NFKC", cell).replace("\u2212", "-").removesuffix("°")
    grouped = re.fullmatch(r"-?[1-9]\d{0,2}([,. '])\d{3}(\1\d{3})*((?!\1)[,.]\d+)?", text)
    if grouped and (grouped[2] or grouped[3] or grouped[1] in " '"):
        text = text.replace(grouped[1], "")
    try:
        return float(text.replace(",", "."))
    except ValueError:
        return math.nan


def unit_in(heading: str, name: str) -> str | None:
    """The unit that a heading gives to this name: "" for none, and None if it has another name.

    >>> unit_in("Delay_ms", "delay"), unit_in("rate (Mb/s)", "rate"), unit_in("delayed", "delay")
    ('ms', 'Mb/s', None)
    """
    suffix = plain(heading).removeprefix(plain(name))
    if not plain(heading).startswith(plain(name)) or suffix not in _SUFFIXES:
        return None
    bracketed = re.search(r"[(\[](.+)[)\]]", heading)
    return bracketed[1].strip() if bracketed else _SUFFIXES[suffix]


@dataclass(frozen=True)
class Table:
    source: str
    header: list[str]
    rows: list[Row]  # each as long as the header

    def texts(self, column: int) -> list[str]:
        return [cells[column] for _, cells in self.rows]

    def scale(self, column: int, unit: str | None, dimension: Dimension) -> float:
        """What turns the column's numbers into SI."""
        try:
            return dimension.parse(f"1 {unit or ''}")
        except ValueError:
            heading = self.header[column]
            raise InputError(
                f"{self.source}: {heading}: {unit!r} is no unit of {dimension.name}"
            ) from None

    def numbers(self, column: int, low: float, high: float) -> Reals:
        values = np.array([number(cell) for cell in self.texts(column)])
        for i in np.flatnonzero(~((low <= values) & (values <= high)))[:1]:
            line, cells = self.rows[i]
            raise InputError(
                f"{self.source}:{line}: {self.header[column]}: {cells[column][:40]!r} is not a"
                f" number between {low:g} and {high:g}"
            )
        return values


def has_header(file: UserFile, is_header: Callable[[list[str]], bool]) -> bool:
    return _find_header(file, is_header) is not None


def read_table(file: UserFile, is_header: Callable[[list[str]], bool], advice: str) -> Table:
    """The rows below the one that `is_header`, under whichever delimiter gives one."""
    if found := _find_header(file, is_header):
        delimiter, skipped, header = found
        return table_of(
            file.written, header, islice(_rows(file, delimiter, True), skipped + 1, None)
        )
    line, cells = next(_rows(file, _delimiters(file)[0], False), (0, []))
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


def _delimiters(file: UserFile) -> list[str]:
    return sorted(_DELIMITERS, key=file.text[:20_000].count, reverse=True)


def _find_header(
    file: UserFile, is_header: Callable[[list[str]], bool]
) -> tuple[str, int, list[str]] | None:
    for delimiter in _delimiters(file):
        found: list[tuple[str, int, list[str]]] = []
        for skipped, (_, cells) in enumerate(islice(_rows(file, delimiter, False), _HEADER_WITHIN)):
            if found and not all(math.isnan(number(cell)) for cell in cells):
                break
            if is_header(cells):
                found.append((delimiter, skipped, cells))
        if found:  # a title can pass for a header, but fills fewer cells
            return max(found, key=lambda each: sum(map(bool, each[2])))
    return None


def _rows(file: UserFile, delimiter: str, strict: bool) -> Iterator[Row]:
    text = io.StringIO(file.text)
    reader = csv.reader(text, delimiter=delimiter, strict=strict, skipinitialspace=True)
    try:
        for row in reader:
            if any(cells := [cell.replace("\0", "").strip() for cell in row]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{file.written}:{reader.line_num}: this is not CSV: {error}") from None

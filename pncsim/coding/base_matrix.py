"""Quasi-cyclic LDPC codes from a base matrix of shifts, as in standards and AFF3CT's files."""

import re
from typing import NamedTuple

import numpy as np

from pncsim.base.arrays import Flags, Ints
from pncsim.base.errors import InputError

_Line = tuple[int, list[str]]


class BaseMatrix(NamedTuple):
    """Row r of a block whose shift is s has its one in column r + s. A shift of -1 is all zeros."""

    shifts: Ints
    is_sent: Flags  # of each column
    lifting: int | None  # if the file gives it

    def lifted(self, lifting: int) -> tuple[list[Ints], Ints]:
        """Each check's variables, and the variables that are sent."""
        offsets = np.arange(lifting)[:, None]
        checks = [
            check
            for row in self.shifts
            for columns in [np.flatnonzero(row >= 0)]
            for check in (columns * lifting + (offsets + row[columns]) % lifting)
        ]
        return checks, np.flatnonzero(self.is_sent.repeat(lifting))


def is_base_matrix(text: str) -> bool:
    """An AList starts with a line of two numbers, and has no blocks of zeros."""
    lines = _lines(text)
    has_sizes = len(lines) > 1 and len(lines[0][1]) == 3 and lines[0][1][0] == str(len(lines[1][1]))
    is_even = len(lines) > 1 and len({len(words) for _, words in lines}) == 1
    return (
        has_sizes
        or any({"-1", "-"} & set(words) for _, words in lines[:9])
        or (is_even and len(lines[0][1]) > max(len(lines), 2))
    )


def parse_base_matrix(text: str, source: str) -> BaseMatrix:
    """A first line may give the columns, rows and lifting; a last then has 0 for unsent columns."""
    lines = _lines(text)
    sizes = None
    rows = [[_shift(word, f"{source}:{line}") for word in words] for line, words in lines]
    if len(rows[0]) == 3 and rows[1:] and (len(rows[1]) != 3 or rows[0][:2] == [3, len(rows) - 1]):
        sizes = rows[0]
        rows = rows[1:]
        lines = lines[1:]
    columns, count = sizes[:2] if sizes else (len(rows[0]), len(rows))
    for (line, _), row in zip(lines, rows, strict=True):
        if len(row) != columns:
            raise InputError(f"{source}:{line}: {len(row)} shifts, for {columns} columns")
    is_whole = len(rows) == count or (len(rows) == count + 1 and set(rows[-1]) <= {0, 1})
    if not is_whole or not 0 < count < columns or (sizes and sizes[2] < 1):
        raise InputError(
            f"{source} has {len(rows)} rows of {columns} shifts; it needs fewer rows than columns,"
            " and any first line must give the columns, the rows and the lifting size"
        )
    shifts = np.array(rows[:count])
    is_sent = np.array(rows[count:] or [[1] * columns])[0] > 0
    if not (is_sent.any() and (shifts >= 0).any(axis=1).all()):
        raise InputError(f"{source} has a row with no shift in it, or sends no column")
    return BaseMatrix(shifts, is_sent, sizes[2] if sizes else None)


def _lines(text: str) -> list[_Line]:
    cleaned = (line.partition("#")[0].replace("\u2212", "-") for line in text.splitlines())
    split = (re.findall(r'[^\s,;\[\]"]+', line) for line in cleaned)
    return [(line, words) for line, words in enumerate(split, 1) if words]


def _shift(word: str, place: str) -> int:
    if not re.fullmatch(r"-1?|[0-9]{1,9}", word):
        raise InputError(f"{place}: {word[:20]!r} is not a shift; a block of zeros is -1")
    return -1 if word[0] == "-" else int(word)

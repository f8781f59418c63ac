"""Any LDPC code, from a file in MacKay's AList format."""

import numpy as np

from pncsim.base.arrays import Ints
from pncsim.base.errors import InputError
from pncsim.base.files import UserFile
from pncsim.coding.codes import BlockCode
from pncsim.coding.ldpc import Ldpc, LdpcCode


class Alist(Ldpc):
    """The LDPC code whose parity checks are in an AList file."""

    file: UserFile

    def of_length(self, length: int) -> BlockCode:
        variables, checks = parse_alist(self.file.text, self.file.written)
        if variables != length:
            raise InputError(
                f"{self.file.written} has codewords of {variables} bits, but the frame needs"
                f" {length}; set 'radio.symbols' so that they match"
            )
        return LdpcCode(checks, variables, np.arange(variables), self)


def parse_alist(text: str, source: str) -> tuple[int, list[Ints]]:
    """The number of variables, and each check's. Lists may be padded with zeros, or not.

    The format puts the variables first. Some files put the checks first; there are fewer of those.
    """
    numbers: list[tuple[int, int]] = []
    for line, content in enumerate(text.splitlines(), 1):
        for word in content.partition("#")[0].split():
            if not (word.isascii() and word.isdigit() and len(word) < 10):
                raise InputError(f"{source}:{line}: {word[:20]!r} is not a whole number")
            numbers.append((line, int(word)))
    sizes = [value for _, value in numbers[:2]]
    if len(sizes) < 2 or min(sizes) < 1 or len(numbers) < 4 + sum(sizes):
        raise InputError(f"{source} ends before the weights of its columns and rows")
    weights = [value for _, value in numbers[4 : 4 + sum(sizes)]]
    entries = [entry for entry in numbers[4 + sum(sizes) :] if entry[1]]
    if len(entries) != sum(weights):
        raise InputError(
            f"{source} lists {len(entries)} entries, but its weights add up to {sum(weights)}"
        )
    sides: tuple[dict[tuple[int, int], int], ...] = ({}, {})  # (column, row) to the file's line
    for index, line_and_value in zip(
        np.repeat(range(len(weights)), weights).tolist(), entries, strict=True
    ):
        (line, value), is_row = line_and_value, index >= sizes[0]
        place = (value - 1, index - sizes[0]) if is_row else (index, value - 1)
        if place in sides[is_row]:
            raise InputError(f"{source}:{line}: {value} is listed twice")
        sides[is_row][place] = line
    for column, row in sorted(sides[0].keys() ^ sides[1].keys()):
        line = (sides[0] | sides[1])[column, row]
        raise InputError(f"{source}:{line}: column {column + 1} and row {row + 1} disagree")
    flipped = sizes[0] < sizes[1]
    checks: dict[int, list[int]] = {}
    for place in sorted(sides[0]):
        checks.setdefault(place[not flipped], []).append(place[flipped])
    if not checks:
        raise InputError(f"{source} has no checks")
    return max(sizes), [np.array(checks[index]) for index in sorted(checks)]

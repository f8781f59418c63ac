"""Any LDPC code, from a file in MacKay's AList format or with a quasi-cyclic base matrix."""

import numpy as np

from pncsim.base.arrays import Ints
from pncsim.base.errors import InputError
from pncsim.base.files import UserFile
from pncsim.coding.base_matrix import is_base_matrix, parse_base_matrix
from pncsim.coding.codes import BlockCode
from pncsim.coding.ldpc import Ldpc, LdpcCode


class Alist(Ldpc):
    """The LDPC code whose parity checks are in a file: an AList, or a quasi-cyclic base matrix."""

    file: UserFile

    @property
    def format(self) -> str:
        return "a base matrix" if is_base_matrix(self.file.text) else "AList"

    def of_length(self, length: int) -> BlockCode:
        if is_base_matrix(self.file.text):
            return self._lifted(length)
        variables, checks = parse_alist(self.file.text, self.file.written)
        self._require_length(variables, length)
        return LdpcCode(checks, variables, np.arange(variables), self)

    def _lifted(self, length: int) -> BlockCode:
        """With no lifting size in the file, it is the one that fills the frame."""
        name = self.file.written
        base = parse_base_matrix(self.file.text, name)
        sent = int(base.is_sent.sum())
        least = int(base.shifts.max()) + 1
        if not base.lifting and (length % sent or length < sent * least):
            raise InputError(
                f"{name} gives no lifting size, so its codewords may be any multiple of {sent} bits"
                f" from {sent * least}, but the frame needs {length}; set 'radio.symbols' to match"
            )
        lifting = base.lifting or length // sent
        self._require_length(sent * lifting, length)
        if len(base.is_sent) > 2 * sent:
            raise InputError(f"{name} leaves over half of its columns unsent; mend its last line")
        checks, kept = base.lifted(lifting)
        code = LdpcCode(checks, len(base.is_sent) * lifting, kept, self)
        if not code.is_decodable():
            raise InputError(f"{name} sends too few columns to decode; mend its last line")
        return code

    def _require_length(self, its_length: int, length: int) -> None:
        if its_length != length:
            raise InputError(
                f"{self.file.written} has codewords of {its_length} bits, but the frame needs"
                f" {length}; set 'radio.symbols' so that they match"
            )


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
        (line, value) = line_and_value
        is_row = index >= sizes[0]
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

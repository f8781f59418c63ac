"""A group's receiver, from its first try to its last, split between the cells and the CPU."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pncsim.nr.pusch.sending import TransportBlock
from pncsim.nr.pusch.slot import Equalised, Slot, Soft, effective

INDICATION_BITS = 8 * 30  # of each block, as in FAPI: who sent it, its CRC, size and SINR
_AT_THE_CPU = -1


class Try(NamedTuple):
    slot: Slot
    own: dict[int, int]  # the members that sent, each with its index among the slot's sendings


class Note(NamedTuple):
    """Between a cell and the CPU."""

    control_bits: int = 0
    payload_bits: int = 0
    content: Any = None
    decodings: int = 0  # the words that were decoded to make it


class Receiver(ABC):
    """In each try every cell sends a note, which the CPU takes. It may then ask for more."""

    def __init__(self, blocks: list[TransportBlock], cells: list[int]) -> None:
        self.blocks, self.cells = blocks, cells
        self.passed: dict[int, bool] = {}  # the members that the CPU has, and whether rightly
        self.sinr: dict[int, float] = {}  # that it last learnt of each
        self.decodings = self.rows = self.combined_rows = 0  # the CPU's, in all

    @abstractmethod
    def at_cell(self, attempt: Try, cell: int, answer: Note | None) -> Note: ...

    def take(self, attempt: Try, cell: int, note: Note) -> None:  # noqa: B027
        """A note has reached the CPU."""

    def answers(self, attempt: Try, notes: dict[int, Note]) -> dict[int, Note]:
        """No more notes will come. The try is over unless some cell is answered."""
        return {}

    def has(self, attempt: Try) -> bool:
        """Whether the CPU has every block of this try."""
        return attempt.own.keys() <= self.passed.keys()

    @abstractmethod
    def would_pass(self, attempt: Try, member: int) -> bool:
        """Had every message arrived."""


# From a try and the cells that it has, to each member's soft bits and SINR.
Detector = Callable[[Try, list[int]], list[tuple[Soft, float]]]


class Central(Receiver):
    """The CPU decodes, from the cells whose streams came whole and in time."""

    def __init__(self, blocks: list[TransportBlock], cells: list[int], detect: Detector) -> None:
        super().__init__(blocks, cells)
        self._detect, self._soft = detect, [list[Soft]() for _ in blocks]

    def at_cell(self, attempt: Try, cell: int, answer: Note | None) -> Note:
        return Note()

    def answers(self, attempt: Try, notes: dict[int, Note]) -> dict[int, Note]:
        cells = [cell for cell in self.cells if cell in notes]
        for member, (soft, sinr) in zip(
            attempt.own, self._detect(attempt, cells) if cells else (), strict=False
        ):
            self._soft[member].append(soft)
            self.sinr[member] = sinr
            self.decodings += 1
            found = attempt.slot.decode(self.blocks[member], self._soft[member], _AT_THE_CPU)
            if found is not None:
                self.passed[member] = found
        return {}

    def would_pass(self, attempt: Try, member: int) -> bool:
        soft, _ = self._detect(attempt, self.cells)[list(attempt.own).index(member)]
        tries = [*(each for each in self._soft[member] if each[0] != soft[0]), soft]
        return attempt.slot.decode(self.blocks[member], tries, _AT_THE_CPU) is not None


def jointly(bits: int | None) -> Detector:
    """One equaliser over all the cells' antennas."""

    def detect(attempt: Try, cells: list[int]) -> list[tuple[Soft, float]]:
        return attempt.slot.detect(list(attempt.own.values()), cells, bits)

    return detect


def cell_by_cell(bits: int, adds_llrs: bool) -> Detector:
    """Each cell equalises by itself. The CPU cannot know how their interference is correlated."""

    def detect(attempt: Try, cells: list[int]) -> list[tuple[Soft, float]]:
        slot, own = attempt.slot, list(attempt.own.values())
        join = slot.added if adds_llrs else slot.combined
        by_member: Any = zip(*(slot.equalise(own, [cell]) for cell in cells), strict=True)
        return [
            (join(slot.sendings[i], list(parts), bits), _summed(parts))
            for i, parts in zip(own, by_member, strict=True)
        ]

    return detect


def _summed(parts: list[Equalised]) -> float:
    return effective(np.sum([each.sinr for each in parts], axis=0))


class Local(Receiver):
    """Each cell decodes by itself, with soft buffers of its own. The CPU takes the first copy."""

    def __init__(self, blocks: list[TransportBlock], cells: list[int]) -> None:
        super().__init__(blocks, cells)
        self._soft: dict[tuple[int, int], list[Soft]] = {}
        self._decoded: dict[tuple[int, int], bool] = {}
        self._latest: Try | None = None

    def at_cell(self, attempt: Try, cell: int, answer: Note | None) -> Note:
        slot, own, found, tried, payload = attempt.slot, attempt.own, {}, 0, 0
        detected = slot.detect([*own.values()], [cell])
        for i, member in enumerate(own):
            (soft, sinr), block, key = detected[i], self.blocks[member], (cell, member)
            if (is_right := self._decoded.get(key)) is None:
                tries = self._soft[key] = [*self._soft.get(key, ()), soft]
                is_right, tried = slot.decode(block, tries, cell), tried + 1
            if is_right is not None:
                self._decoded[key] = is_right
                payload += block.format.block_bits
            found[member] = is_right, sinr
        return Note(INDICATION_BITS * len(own), payload, found, tried)

    def take(self, attempt: Try, cell: int, note: Note) -> None:
        if attempt is not self._latest:
            self._latest, self.sinr = attempt, {}
        for member, (is_right, sinr) in note.content.items():
            if member not in self.sinr or sinr > self.sinr[member]:
                self.sinr[member] = sinr
            if is_right is not None:
                self.passed.setdefault(member, is_right)

    def would_pass(self, attempt: Try, member: int) -> bool:
        return any((cell, member) in self._decoded for cell in self.cells)

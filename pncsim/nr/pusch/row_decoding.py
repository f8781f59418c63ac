"""One cell's decoding of rows: XORs of one or two MTs' words, as masks with the first highest.

The MTs share an MCS and a redundancy version, so a row is a block of the same code, under the XOR
of their scramblings.
"""

from collections.abc import Mapping, Sequence
from functools import cache

import numpy as np

from pncsim.base.arrays import Array, Bits, Coefficients, Flags, Ints
from pncsim.coding.rows import Decoded, KnownRows, Row, mask_of, row_of
from pncsim.contract.heard import steady_sinr
from pncsim.detection.successive import Prospects, Relayed, decode_successively
from pncsim.nr.pusch.fast import FastSlot
from pncsim.nr.pusch.joint import soft_parities
from pncsim.nr.pusch.row_words import CodedRows, ProbedRows, RowWords, two_antennas
from pncsim.nr.pusch.sending import TransportBlock
from pncsim.nr.pusch.task import PuschHeard, PuschTask
from pncsim.nr.standard import qam

_HOPELESS = 0.8  # of the code's rate: a row with less information than that is not tried


class RowDecoder:
    """It lasts for all of a group's tries. `known` has its rows' words, in the order learnt."""

    def __init__(self, blocks: list[TransportBlock], is_fast: bool = False) -> None:
        self.known: dict[int, Bits] = {}
        self.format = blocks[0].format
        self.width = len(blocks) * self.format.words
        self._blocks = blocks
        self._span = KnownRows(len(blocks), self.format.words, self.format.code.bits)
        self._masks = _masks(len(blocks), self.format.mcs.qm, self.format.has_levels)
        self._words: RowWords = ProbedRows(blocks, self._masks) if is_fast else CodedRows(blocks)
        self._heard: dict[int, Array] = {}  # by attempt
        self._soft: dict[int, Array] = {}  # likewise, given the known rows

    @classmethod
    def hearing(cls, task: PuschTask, heard: PuschHeard) -> "RowDecoder":
        """The cell's own, once it has taken in this try."""
        kept = heard.decoder.kept
        if "rows" not in kept:
            kept["rows"] = cls(task.blocks, isinstance(task.slot, FastSlot))
        decoder: RowDecoder = kept["rows"]
        (cell,) = heard.cells
        heard.decoder.sinr = decoder._hear(task, cell)
        return decoder

    def _hear(self, task: PuschTask, cell: int) -> dict[int, float]:
        """Returns each member's SINR, if it has no more than its share of the sum rate."""
        heard = self._words.hear(task, cell)
        version = task.layer(task.mts[0]).attempt
        self._heard[version] = heard
        self._soft.pop(version, None)  # it is sent again if the scheduler had no news of it
        both = np.maximum((1 + heard[4]) * (1 + heard[5]) - heard[6] ** 2 - heard[7] ** 2, 1)
        share = steady_sinr(both ** (1 / len(task.mts)) - 1)
        return {member: min(steady_sinr(heard[4 + member]), share) for member in task.mts}

    def learn(self, row: Row, word: Bits) -> None:
        if not self._span.spans([row])[0]:
            self._span.add([(row, word)])
            self.known[mask_of(row, self.width)] = word
            self._soft = {}

    def whole_blocks(self) -> dict[int, Bits]:
        """The words of the members that it knows all of."""
        members = np.flatnonzero(self._span.whole_mts()).tolist()
        return {member: self._span.words_of(member) for member in members}

    def channel(self) -> Coefficients:
        """For each PRB of the latest try, two antennas (PRBs, 2, MTs) that would hear the same."""
        return two_antennas(self._words.gains_by_prb(self._heard[max(self._heard)]))

    def promise(self) -> Array:
        """For every row, a bound on the information that the tries have for each coded bit."""
        each = [(soft**2).mean(axis=(1, 2)) for soft in self._parities().values()]
        return np.asarray(np.sum(each, axis=0))

    def decode(self, row: int) -> Bits | None:
        """Its word, if every CRC holds."""
        soft = {attempt: each[row] for attempt, each in self._parities().items()}
        return self._words.decode(row, soft)

    def _parities(self) -> dict[int, Array]:
        """By attempt: (rows, a row's bits in a symbol, elements)."""
        soft = self._soft
        points = qam.points(self.format.mcs.qm)
        second = points if len(self._blocks) > 1 else np.zeros(1, np.complex64)
        for attempt in self._heard.keys() - soft.keys():
            known = np.zeros(self._heard[attempt].shape[1], np.int32)
            of_label = np.zeros(len(points) * len(second), np.int32)
            for row, word in self.known.items():
                sent = self._words.sent(row, word, attempt)
                for mask, bits in zip(self._masks[row], sent.T, strict=True):
                    known = 2 * known + bits
                    of_label = 2 * of_label + np.bitwise_count(np.arange(len(of_label)) & mask) % 2
            flat = soft_parities(
                self._heard[attempt], points, second, known, of_label, self._masks.ravel()
            )
            soft[attempt] = flat.reshape(*self._masks.shape, -1)
        return soft


class SuccessiveCell:
    """A cell in one try, as successive decoding and a strategy see it: a batch of one.

    It first gives the rows of earlier tries again, as they may not have reached the CPU.
    """

    def __init__(self, rows: RowDecoder, tries: int, combines: bool) -> None:
        self._rows = rows
        self._tries = tries
        self._combines = combines
        self._found = [(self._row(mask), word) for mask, word in rows.known.items()]

    def learn(self, relayed: Mapping[int, Relayed]) -> None:
        for ap, told in relayed.items():
            self.meet(ap, told.rows)

    def meet(self, ap: int, rows: Decoded) -> bool:
        before = len(self._rows.known)
        for row, word in rows:
            self._rows.learn(row, word)
        return len(self._rows.known) > before

    def decode(self, aps: Sequence[int]) -> tuple[dict[int, Decoded], dict[int, int]]:
        if not aps:
            return {}, {}
        (ap,) = aps
        (tried,) = decode_successively(self, 1, np.zeros(1, np.int64), self._tries, self._combines)
        found = self._found
        self._found = []
        return {ap: found} if found else {}, {ap: int(tried)}

    def whole_blocks(self) -> dict[int, Bits]:
        return self._rows.whole_blocks()

    def unfinished(self, aps: Ints) -> Ints:
        return aps if len(self._rows.known) < self._rows.width else aps[:0]

    def prospects(self, aps: Ints) -> Prospects:
        promise = self._rows.promise()[None].astype(np.float64)
        known = np.array([list(self._rows.known)], np.int64)
        is_hopeless = promise < _HOPELESS * self._rows.format.mcs.rate
        return Prospects(promise.round(4), known, is_hopeless, self._decode)

    def _decode(self, masks: Ints) -> Flags:
        mask = int(masks[0])
        word = self._rows.decode(mask) if mask else None
        if word is not None:
            self._rows.learn(self._row(mask), word)
            self._found.append((self._row(mask), word))
        return np.array([word is not None])

    def _row(self, mask: int) -> Row:
        return row_of(mask, range(self._rows.width))


@cache
def _masks(mts: int, qm: int, has_levels: bool) -> Ints:
    """For each row, the bits of the joint label that make each of its coded bits in a symbol."""
    if has_levels:
        return np.arange(1 << mts * qm)[:, None]
    rows = np.arange(1 << mts)[:, None]
    return np.asarray((rows >> 1 << qm | rows & 1) << np.arange(qm - 1, -1, -1))

"""One cell's decoding of rows: XORs of the words of one or two MTs, the first word highest.

The MTs share an MCS and a redundancy version, so a row is a block of the same code, under the XOR
of their scramblings.
"""

from functools import cache

import numpy as np

from pncsim.base.arrays import Array, Bits, Coefficients, Ints
from pncsim.nr.pusch.bit_true import BitSlot
from pncsim.nr.pusch.joint import soft_parities
from pncsim.nr.pusch.receivers import Try
from pncsim.nr.pusch.sending import TransportBlock
from pncsim.nr.pusch.slot import effective
from pncsim.nr.standard import qam
from pncsim.nr.standard.carrier import SUBCARRIERS

_SUREST = np.float32(1 - 1e-6)


class Span:
    """Independent rows with their words."""

    def __init__(self) -> None:
        self.words: dict[int, Bits] = {}  # by row, as they were added
        self._reduced: list[tuple[int, Bits]] = []

    def __len__(self) -> int:
        return len(self.words)

    def __contains__(self, row: int) -> bool:
        for each, _ in self._reduced:
            row = min(row, row ^ each)
        return not row

    def add(self, row: int, word: Bits) -> None:
        if row not in self:
            self.words[row] = word
            self._reduced.append(self._reduce(row, word))

    def word(self, row: int) -> Bits:
        """Of a row within it."""
        return self._reduce(row, np.zeros_like(self._reduced[0][1]))[1]

    def _reduce(self, row: int, word: Bits) -> tuple[int, Bits]:
        for each, its_word in self._reduced:
            if row ^ each < row:
                row, word = row ^ each, word ^ its_word
        return row, word


class RowDecoder:
    def __init__(self, blocks: list[TransportBlock], cell: int) -> None:
        self.known, self._blocks, self._cell = Span(), blocks, cell
        self._format = form = blocks[0].format
        self.width = len(blocks) * form.words
        self._masks = _masks(len(blocks), form.mcs.qm, form.has_levels)
        self._heard: dict[int, Array] = {}  # by attempt
        self._soft: tuple[int, dict[int, Array]] = 0, {}  # given so many known rows

    @property
    def has_samples(self) -> bool:
        """A cell that was down at the end of each try has none, but may still be relayed rows."""
        return bool(self._heard)

    def hear(self, attempt: Try) -> dict[int, float]:
        """Returns each member's SINR, if it has no more than its share of the sum rate."""
        slot, own = attempt
        assert isinstance(slot, BitSlot)
        outputs, gram = slot.matched(list(own.values()), [self._cell])
        heard = np.zeros((8, outputs.shape[1]), np.float32)
        for i, member in enumerate(own):
            heard[2 * member], heard[2 * member + 1] = outputs[i].real, outputs[i].imag
            heard[4 + member] = gram[i, i].real
        if len(own) > 1:
            heard[6:] = gram[0, 1].real, gram[0, 1].imag
        version = slot.sendings[next(iter(own.values()))].attempt
        self._heard[version] = heard
        self._soft[1].pop(version, None)  # it is sent again if the scheduler had no news of it
        both = np.maximum((1 + heard[4]) * (1 + heard[5]) - heard[6] ** 2 - heard[7] ** 2, 1)
        share = effective(both ** (1 / len(own)) - 1)
        return {member: min(effective(heard[4 + member]), share) for member in own}

    def channel(self) -> Coefficients:
        """For each PRB of the latest try, two antennas (PRBs, 2, MTs) that would hear the same."""
        gains = self._heard[max(self._heard)][4:].astype(float)
        one, other, real, imag = gains.reshape(4, -1, self._format.prbs, SUBCARRIERS).mean((1, 3))
        out, cross = np.zeros((len(one), 2, 2), complex), (real + 1j * imag) / np.sqrt(one + 1e-12)
        out[:, 0, 0], out[:, 0, 1] = np.sqrt(one), cross
        out[:, 1, 1] = np.sqrt(np.maximum(other - np.abs(cross) ** 2, 0))
        return out

    def promise(self) -> Array:
        """For every row, a bound on the information that the tries have for each coded bit."""
        each = [(soft**2).mean(axis=(1, 2)) for soft in self._parities().values()]
        return np.asarray(np.sum(each, axis=0))

    def decode(self, row: int) -> Bits | None:
        """Its word, if every CRC holds."""
        signs = 1 - 2 * self._scrambling(row).astype(np.float32)
        tries = [
            (attempt, 2 * np.arctanh(_SUREST * soft[row].T.ravel().clip(-1, 1)) * signs)
            for attempt, soft in self._parities().items()
        ]
        return self._format.code.decode(tries)

    def _parities(self) -> dict[int, Array]:
        """By attempt: (rows, a row's bits in a symbol, elements)."""
        if self._soft[0] != len(self.known):
            self._soft = len(self.known), {}
        soft, code, points = self._soft[1], self._format.code, qam.points(self._format.mcs.qm)
        second = points if len(self._blocks) > 1 else np.zeros(1, np.complex64)
        for attempt in self._heard.keys() - soft.keys():
            known = np.zeros(code.elements, np.int32)
            of_label = np.zeros(len(points) * len(second), np.int32)
            for row, word in self.known.words.items():
                sent = (code.encode(word, attempt) ^ self._scrambling(row)).reshape(-1, code.qm)
                for mask, bits in zip(self._masks[row], sent.T, strict=True):
                    known = 2 * known + bits
                    of_label = 2 * of_label + np.bitwise_count(np.arange(len(of_label)) & mask) % 2
            flat = soft_parities(
                self._heard[attempt], points, second, known, of_label, self._masks.ravel()
            )
            soft[attempt] = flat.reshape(*self._masks.shape, -1)
        return soft

    def _scrambling(self, row: int) -> Bits:
        every = [each for block in self._blocks for each in block.scrambling][::-1]
        return np.asarray(np.bitwise_xor.reduce([s for i, s in enumerate(every) if row >> i & 1]))


@cache
def _masks(mts: int, qm: int, has_levels: bool) -> Ints:
    """For each row, the bits of the joint label that make each of its coded bits in a symbol."""
    if has_levels:
        return np.arange(1 << mts * qm)[:, None]
    rows = np.arange(1 << mts)[:, None]
    return np.asarray((rows >> 1 << qm | rows & 1) << np.arange(qm - 1, -1, -1))

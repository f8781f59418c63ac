"""What stands behind a cell's rows: the group's coded bits, or at the fast fidelity some probes.

Either gives a try as (8, elements), in the order in which `soft_parities` takes it.
"""

from typing import Protocol

import numpy as np
from scipy.special import entr

from pncsim.base.arrays import Array, Bits, Ints, Reals
from pncsim.nr.pusch.fast import FastSlot
from pncsim.nr.pusch.sending import TransportBlock
from pncsim.nr.pusch.task import PuschTask
from pncsim.nr.standard import qam
from pncsim.nr.standard.carrier import SUBCARRIERS
from pncsim.radio.streams import bits, gaussian

_SUREST = np.float32(1 - 1e-6)
_PROBES = 256  # they measure a coded bit's information to about 0.015


class RowWords(Protocol):
    def hear(self, task: PuschTask, cell: int) -> Array: ...

    def gains_by_prb(self, heard: Array) -> Reals:
        """(4, PRBs): the last four lines of the latest try."""

    def sent(self, row: int, word: Bits, attempt: int) -> Bits:
        """The bits (elements, a row's bits in a symbol) of a row that is known."""

    def decode(self, row: int, soft: dict[int, Array]) -> Bits | None:
        """From its soft parities (a row's bits in a symbol, elements), by attempt."""


class CodedRows:
    def __init__(self, blocks: list[TransportBlock]) -> None:
        self._blocks = blocks
        self._format = blocks[0].format

    def hear(self, task: PuschTask, cell: int) -> Array:
        outputs, gram = task.bit_slot.matched(list(task.places.values()), [cell])
        heard = np.zeros((8, outputs.shape[1]), np.float32)
        for i, member in enumerate(task.mts):
            heard[2 * member] = outputs[i].real
            heard[2 * member + 1] = outputs[i].imag
            heard[4 + member] = gram[i, i].real
        if len(task.mts) > 1:
            heard[6:] = gram[0, 1].real, gram[0, 1].imag
        return heard

    def gains_by_prb(self, heard: Array) -> Reals:
        gains = heard[4:].astype(float).reshape(4, -1, self._format.prbs, SUBCARRIERS)
        return np.asarray(gains.mean((1, 3)))

    def sent(self, row: int, word: Bits, attempt: int) -> Bits:
        code = self._format.code
        return (code.encode(word, attempt) ^ self._scrambling(row)).reshape(-1, code.qm)

    def decode(self, row: int, soft: dict[int, Array]) -> Bits | None:
        signs = 1 - 2 * self._scrambling(row).astype(np.float32)
        tries = [
            (attempt, 2 * np.arctanh(_SUREST * each.T.ravel().clip(-1, 1)) * signs)
            for attempt, each in soft.items()
        ]
        return self._format.code.decode(tries)

    def _scrambling(self, row: int) -> Bits:
        return _sum_of(row, [each for block in self._blocks for each in block.scrambling])


class ProbedRows:
    """Random labels go through the gains of PRBs all over the allocation, and through noise.

    Their soft parities show each row's information, from which a draw says whether it passes.
    `masks` has, for each row, the bits of the joint label that make its bits. On one or two PRBs
    this is about 0.2 dB too kind.
    """

    def __init__(self, blocks: list[TransportBlock], masks: Ints) -> None:
        self._blocks = blocks
        self._format = blocks[0].format
        self._masks = masks
        self._labels: dict[int, Ints] = {}  # joint, by attempt

    def hear(self, task: PuschTask, cell: int) -> Array:
        assert isinstance(task.slot, FastSlot)
        self._slot = task.slot
        self._cell = cell
        gains = self._slot.joint_gains(list(task.places.values()), cell)
        self._gains = gains[[1, 0, 2, 3]] if task.mts == [1] else gains
        spread = self._gains[:, np.arange(_PROBES) * self._format.prbs // _PROBES]

        qm = self._format.mcs.qm
        who = self._blocks[0].mt, self._slot.number, self._slot.drop, cell
        for_labels, for_noise = self._slot.medium.streams.keys("probes", *who, [0, 1])
        labels = np.packbits(bits(np.asarray(for_labels), 16 * _PROBES)).reshape(2, -1) >> 8 - qm
        joint = labels[0].astype(np.int64)
        if len(self._blocks) > 1:
            joint = joint << qm | labels[1]
        self._labels[task.layer(task.mts[0]).attempt] = joint

        channel = two_antennas(spread)
        noise = gaussian(np.asarray(for_noise), 2 * _PROBES).reshape(-1, 2)
        samples = np.einsum("pam,mp->pa", channel, qam.points(qm)[labels]) + noise
        first, second = np.einsum("pam,pa->mp", channel.conj(), samples)
        return np.array([first.real, first.imag, second.real, second.imag, *spread], np.float32)

    def gains_by_prb(self, heard: Array) -> Reals:
        return self._gains

    def sent(self, row: int, word: Bits, attempt: int) -> Bits:
        return np.asarray(np.bitwise_count(self._labels[attempt][:, None] & self._masks[row]) & 1)

    def decode(self, row: int, soft: dict[int, Array]) -> Bits | None:
        tries = [(attempt, _information(each)) for attempt, each in soft.items()]
        if not self._slot.passes(self._blocks[0], tries, self._cell, row):
            return None
        return _sum_of(row, [each for block in self._blocks for each in block.words])


def two_antennas(gains: Reals) -> Array:
    """From gains (4, n) as in a try's last lines, channels (n, 2, MTs) that would give them."""
    one, other, real, imag = gains
    cross = (real + 1j * imag) / np.sqrt(one + 1e-12)
    channel = np.zeros((len(one), 2, 2), complex)
    channel[:, 0, 0] = np.sqrt(one)
    channel[:, 0, 1] = cross
    channel[:, 1, 1] = np.sqrt(np.maximum(other - np.abs(cross) ** 2, 0))
    return channel


def _information(soft: Array) -> float:
    """Of a coded bit, from the chances that the bits are even."""
    even = (1 + soft.clip(-1, 1)) / 2
    return float(1 - (entr(even) + entr(1 - even)).mean() / np.log(2))


def _sum_of(row: int, of_each_word: list[Bits]) -> Bits:
    chosen = [each for i, each in enumerate(reversed(of_each_word)) if row >> i & 1]
    return np.asarray(np.bitwise_xor.reduce(chosen))

"""One try of a group on the PUSCH, as a strategy's sides are given it."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from pncsim.base.arrays import Array, Bits, Llrs, Samples
from pncsim.contract.heard import (
    SAMPLE_BITS,
    Decoder,
    Equalised,
    Heard,
    Words,
    check_mantissa,
)
from pncsim.contract.receiver import Receiver, Task
from pncsim.detection.quantising import bfp_bits
from pncsim.nr.pusch.bit_true import BitSlot
from pncsim.nr.pusch.equalising import whitened
from pncsim.nr.pusch.sending import Format, Layer, TransportBlock
from pncsim.nr.pusch.slot import Combining, Slot, Soft
from pncsim.nr.standard import qam
from pncsim.nr.standard.carrier import SUBCARRIERS

_DMRS_MANTISSA = 9  # bits, as is usual in O-RAN; its rounding is then too small to matter


class PuschTask(Task):
    """Its MTs are the group's members, and its APs are places in `cells`.

    `places` has the members that send in this try, each with its index among the slot's sendings.
    """

    mts: list[int]
    prb_shares: Sequence[float] = ()  # in a network, by cell: its path's bits for a PRB of a group

    def __init__(
        self,
        strategy: Receiver,
        blocks: list[TransportBlock],
        cells: list[int],
        slot: Slot,
        places: dict[int, int],
    ) -> None:
        self.strategy = strategy
        self.blocks = blocks
        self.cells = cells
        self.slot = slot
        self.places = places
        self.mts = list(places)
        self.aps = range(len(cells))
        self.words = blocks[0].format.words

    def serving(self, mt: int) -> list[int]:
        needs = self.strategy.needs("nr")
        assert needs
        return list(self.aps[: needs.aps])

    def block_bits(self, mt: int) -> int:
        return self.blocks[mt].format.block_bits

    def form_at(self, ap: int) -> Receiver:
        return self.strategy

    def share_bits(self, ap: int) -> float:
        """The cell's fair share of its path to the CPU, for this try."""
        if not self.prb_shares:
            return math.inf
        return self.prb_shares[self.cells[ap]] * self.blocks[0].format.prbs

    def layer(self, mt: int) -> Layer:
        return self.slot.sendings[self.places[mt]]

    @property
    def bit_slot(self) -> BitSlot:
        if not isinstance(self.slot, BitSlot):
            raise ValueError(
                "this strategy works on samples or LLRs, and the fast fidelity"
                " has neither; leave `fast` out of its Needs"
            )
        return self.slot


class HarqMemory:
    """What the nodes keep of a group from try to try. Each key starts with a node's place."""

    __slots__ = ("decoded", "kept", "soft")

    def __init__(self) -> None:
        self.soft: dict[tuple[int, Any], dict[int, Soft]] = {}  # of an MT or a row, by slot
        self.decoded: dict[tuple[int, int], Bits] = {}
        self.kept: dict[int, dict[str, Any]] = {}


class PuschDecoder(Decoder):
    """Of the node at this `place`, in one try. It notes the SINRs that it meets, for the MAC."""

    is_a_second_chance = False  # whether it only tries what the cells could not decode themselves

    def __init__(self, task: PuschTask, place: int, memory: HarqMemory) -> None:
        self.words = task.words
        self.sinr: dict[int, float] = {}
        self._task = task
        self._place = place
        self._memory = memory

    @property
    def kept(self) -> dict[str, Any]:
        return self._memory.kept.setdefault(self._place, {})

    def points(self, mt: int) -> Array:
        return qam.points(self._task.blocks[mt].format.mcs.qm)

    def llrs(self, mt: int, stream: Equalised) -> Llrs:
        task = self._task
        _, llrs = task.bit_slot.combined(task.layer(mt), [_with_every_sinr(stream)])
        return np.asarray(llrs).reshape(len(stream.symbols), -1)

    def decode(self, mt: int, soft: Equalised | Llrs) -> Bits | None:
        layer = self._task.layer(mt)
        if isinstance(soft, Equalised):
            stream = _with_every_sinr(soft)
            return self.decode_soft(mt, self._task.slot.combined(layer, [stream]), stream.steady)
        llrs = self._checked(soft, layer.block.format, layer.block.format.mcs.qm)
        return self.decode_soft(mt, (layer.attempt, llrs), None)

    def decode_soft(self, mt: int, soft: Soft, sinr: float | None) -> Bits | None:
        """At either fidelity. A block that has passed here before is not decoded again."""
        if sinr is not None:
            self.sinr[mt] = sinr
        decoded = self._memory.decoded
        if (self._place, mt) in decoded:
            return decoded[self._place, mt]
        words = self._task.slot.decode(self._task.blocks[mt], self._tries(mt, soft), self._place)
        if words is not None:
            decoded[self._place, mt] = words
        return words

    def decode_row(self, row: Words, llrs: Llrs) -> Bits | None:
        task = self._task
        first, *others = (task.layer(mt) for mt, _ in row)
        form = first.block.format
        if any(each.block.format.code is not form.code for each in others):
            raise ValueError("the MTs of a row must share an MCS; declare Needs(joint_mts=2)")
        flips = np.bitwise_xor.reduce([task.blocks[mt].scrambling[word] for mt, word in row])
        descrambled = self._checked(llrs, form, form.code.qm) * (1 - 2 * flips.astype(np.float32))
        return form.code.decode(self._tries(frozenset(row), (first.attempt, descrambled)))

    def _tries(self, key: Any, soft: Soft) -> list[Soft]:
        """All the soft bits that are about to be decoded. A second look at a slot replaces one."""
        self.count()
        by_slot = self._memory.soft.setdefault((self._place, key), {})
        by_slot[self._task.slot.number] = soft
        return list(by_slot.values())

    def modulate(self, mt: int, words: Bits) -> Samples:
        block, attempt, _, _ = self._task.layer(mt)
        return qam.modulate(block.coded(attempt, words), block.format.mcs.qm)

    def _checked(self, llrs: Llrs, form: Format, bits: int) -> Llrs:
        self._task.bit_slot  # noqa: B018 - the fast fidelity cannot decode LLRs
        if llrs.shape != (form.code.elements, bits):
            raise ValueError(f"these LLRs should be {(form.code.elements, bits)}, not {llrs.shape}")
        return np.ascontiguousarray(llrs, np.float32).ravel()


def _with_every_sinr(stream: Equalised) -> Equalised:
    """One SINR may stand for all. The fast fidelity has no symbols, and one for each PRB."""
    if len(stream.symbols) and np.shape(stream.sinr) != stream.symbols.shape:
        return Equalised(stream.symbols, np.broadcast_to(stream.sinr, stream.symbols.shape))
    return stream


class PuschHeard(Heard):
    """Some cells' resource grids, DMRS and all. Channels are estimated where they are needed.

    So cells that are joined as they are have their interference rejected over all their antennas.
    """

    decoder: PuschDecoder

    def __init__(
        self,
        task: PuschTask,
        cells: list[int],
        decoder: PuschDecoder,
        bits: int | None = None,
        combining: Combining | None = None,
    ) -> None:
        self.mts = task.mts
        self.decoder = decoder
        self.cells = cells
        self._task = task
        self._bits = bits
        self._combining = combining
        self._detected: list[tuple[Soft, float]] | None = None

    @property
    def ap(self) -> int | None:  # type: ignore[override]
        return self._task.cells.index(self.cells[0]) if len(self.cells) == 1 else None

    @cached_property
    def _arrays(self) -> tuple[Samples, Samples]:  # type: ignore[override]
        places = list(self._task.places.values())
        return whitened(
            self._task.bit_slot.observed(places, self.cells, self._bits, self._combining)
        )

    @property
    def sample_bits(self) -> int:
        return self._size(len(self._format.data_symbols), self._bits)

    @property
    def estimate_bits(self) -> int:
        """The DMRS symbols, from which the other node makes the same estimates."""
        return self._size(len(self._format.dmrs), self._bits or _DMRS_MANTISSA)

    def combine(self) -> dict[int, Equalised]:
        streams = self._task.slot.equalise(
            list(self._task.places.values()), self.cells, self._bits, self._combining
        )
        return dict(zip(self.mts, streams, strict=True))

    def decode(self, mt: int) -> Bits | None:
        return self.decoder.decode_soft(mt, *self.detected()[self.mts.index(mt)])

    def detected(self) -> list[tuple[Soft, float]]:
        """The soft bits and the steady SINR of each of `mts`."""
        if self._detected is None:
            places = list(self._task.places.values())
            self._detected = self._task.slot.detect(places, self.cells, self._bits, self._combining)
        return self._detected

    def quantise(self, bits: int) -> Heard:
        check_mantissa(bits)
        if self._bits:
            return super().quantise(bits)
        return PuschHeard(self._task, self.cells, self.decoder, bits, self._combining)

    def in_streams(self, combining: Combining) -> "PuschHeard":
        """As it is, if the cell has no more antennas than that."""
        if combining.streams >= self._task.slot.medium.antennas_at(self.cells[0]):
            return self
        return PuschHeard(self._task, self.cells, self.decoder, self._bits, combining)

    def _joined(self, parts: Sequence[Heard], decoder: Decoder) -> Heard:
        grids = [each for each in parts if isinstance(each, PuschHeard)]
        if len(grids) < len(parts) or any(each._bits != self._bits for each in grids):
            return super()._joined(parts, decoder)
        assert isinstance(decoder, PuschDecoder)
        cells = [cell for each in grids for cell in each.cells]
        combining = next((each._combining for each in grids if each._combining), None)
        return PuschHeard(self._task, cells, decoder, self._bits, combining)

    @property
    def _format(self) -> Format:
        return self._task.blocks[0].format

    def _size(self, symbols: int, bits: int | None) -> int:
        antennas = sum(map(self._task.slot.medium.antennas_at, self.cells))
        return grid_bits(antennas * symbols * self._format.prbs, bits)


def grid_bits(prbs: int, bits: int | None) -> int:
    """Of so many PRBs of one antenna and symbol."""
    return prbs * (bfp_bits(SUBCARRIERS, bits) if bits else SAMPLE_BITS * SUBCARRIERS)


def dmrs_bits(form: Format, antennas: int) -> int:
    return grid_bits(antennas * len(form.dmrs) * form.prbs, _DMRS_MANTISSA)

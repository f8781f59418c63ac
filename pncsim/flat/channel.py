"""A whole channel's slot, as a strategy's sides are given it."""

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pncsim.base.arrays import Array, Bits, Ints, Llrs, Samples
from pncsim.coding import crc, network_words
from pncsim.coding.frame import Frame
from pncsim.contract.heard import Decoder, Equalised, Heard, Words
from pncsim.contract.receiver import Receiver, Task
from pncsim.contract.steps_on_the_way import Routes
from pncsim.detection.estimates import COEFFICIENT_BITS
from pncsim.radio.offsets import middles, rotations
from pncsim.radio.schedule import Schedule
from pncsim.radio.streams import Streams, bits
from pncsim.radio.superposition import Superposed


@dataclass
class ChannelTask(Task):
    """Its MTs and APs are the schedule's senders and listeners."""

    frame: Frame
    schedule: Schedule
    forms: Sequence[Receiver]  # each AP's
    share_bits: list[float]  # each AP's fair share of its path to the CPU
    is_policed: bool  # whether the CPU is to keep within that toward the APs
    booked: Ints | None = None  # (MTs, n): the APs that were asked to serve each, if not all
    down_ratios: list[float] | float = 1.0  # the share of the way back, over that
    routes: Routes | None = None  # of a strategy with steps on the way; by default a star
    link_shares: Sequence[dict[int, float]] = ()  # each AP's share of each link, by its number
    queued_slots: Sequence[float] = ()  # on each AP's path, if a policy has reckoned that

    def __post_init__(self) -> None:
        self.mts = range(len(self.schedule.mts))
        self.aps = range(len(self.schedule.aps))
        self.words = self.frame.words

    @cached_property
    def clusters(self) -> Ints:
        """For each MT, the APs that listen for its sake, best first; -1 pads."""
        serving = self.schedule.serving
        if self.booked is not None:
            is_booked = (self.schedule.aps[serving][..., None] == self.booked[:, None]).any(axis=2)
            order = np.argsort(~is_booked, axis=1, kind="stable")
            serving = np.take_along_axis(np.where(is_booked, serving, -1), order, 1)
        needs = self.forms[0].needs("channels")
        assert needs
        return serving[:, : needs.aps]

    def serving(self, mt: int) -> list[int]:
        return [ap for ap in self.clusters[mt].tolist() if ap >= 0]

    def block_bits(self, mt: int) -> int:
        return self.frame.words * self.frame.code.word_bits

    def form_at(self, ap: int) -> Receiver:
        return self.forms[ap]


class FrameDecoder(Decoder):
    """A block that is sent again is decoded afresh, so it lasts for one task only."""

    def __init__(self, task: ChannelTask) -> None:
        self.words = task.words
        self._kept: dict[str, Any] = {}
        self._frame = task.frame
        self._numbers = task.schedule.mts  # in the network, which set the CRCs' masks

    @property
    def kept(self) -> dict[str, Any]:
        return self._kept

    def points(self, mt: int) -> Array:
        return self._frame.constellation.points

    def decode(self, mt: int, soft: Equalised | Llrs) -> Bits | None:
        self.count()
        llrs = self.llrs(mt, soft) if isinstance(soft, Equalised) else soft
        words = self._decoded(llrs, self._frame.levels)
        has_passed = network_words.verify(self._frame, self._numbers[[mt]], words[None])[0]
        return words if has_passed else None

    def decode_row(self, row: Words, llrs: Llrs) -> Bits | None:
        self.count()
        (word,) = self._decoded(llrs, self._frame.levels // self.words)
        mts, words = np.array(list(row)).T
        masks = self._frame.masks_of(self._numbers[mts])[np.arange(len(mts)), words]
        return word if crc.remainder(word) == np.bitwise_xor.reduce(masks) else None

    def modulate(self, mt: int, words: Bits) -> Samples:
        return np.asarray(network_words.symbols_of(self._frame, words[None])[0])

    def _decoded(self, llrs: Llrs, bits: int) -> Bits:
        if llrs.shape != (self._frame.symbols, bits):
            raise ValueError(
                f"these LLRs should be {(self._frame.symbols, bits)}, not {llrs.shape}"
            )
        return np.asarray(self._frame.decode(np.ascontiguousarray(llrs.T[None], np.float32))[0])


class Listeners(Mapping[int, Heard]):
    """What each AP heard. A strategy that batches its arithmetic takes all their `arrays`."""

    def __init__(self, task: ChannelTask, arrays: Superposed) -> None:
        self.arrays = arrays
        self._task = task
        self._made: dict[int, Heard] = {}

    def __iter__(self) -> Iterator[int]:
        return iter(self._task.aps)

    def __len__(self) -> int:
        return len(self._task.aps)

    def __getitem__(self, ap: int) -> Heard:
        if ap not in self._task.aps:
            raise KeyError(ap)
        if ap not in self._made:
            schedule = self._task.schedule
            antennas = schedule.antennas_of(ap)
            count = schedule.heard_counts[ap]
            mts = schedule.heard[ap, :count].tolist()
            estimates = self.arrays.estimates[None, ap, :antennas, :count].copy()
            if (turns := schedule.turns_of(mts)) is not None:
                times = middles(self._task.frame.symbols)
                estimates = estimates * rotations(turns, times).T[:, None]
            self._made[ap] = Heard(
                mts,
                self.arrays.samples[ap, :antennas].T.copy(),
                estimates,
                FrameDecoder(self._task),
                COEFFICIENT_BITS * int(schedule.coefficients[ap]),
                ap=ap,
            )
        return self._made[ap]

    def blocks_decoded(self, aps: Container[int]) -> dict[int, int]:
        """By the own decoder of each of these that has one, since this was last asked."""
        made = self._made.items()
        return {ap: sum(heard.decoder.take_passes()) for ap, heard in made if ap in aps}

    def take_stray_blocks(self) -> int:
        """That any AP's decoder has been given since, by whichever node held its `Heard`."""
        return sum(self.blocks_decoded(self._made).values())


def draw_blocks(streams: Streams, frame: Frame, mts: Ints, serials: Array) -> tuple[Bits, Samples]:
    """The words and the symbols of these MTs' blocks, which their serial numbers fix."""
    data = bits(streams.keys("data", mts, serials), frame.block_bits)
    words = network_words.seal(frame, mts, data)
    return words, network_words.symbols_of(frame, words)

"""A whole channel's slot, as a strategy's sides are given it."""

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pncsim.base.arrays import Array, Bits, Ints, Llrs, Samples
from pncsim.coding import crc
from pncsim.coding.frame import Frame
from pncsim.coding.network_words import Frames, seal, unpadded
from pncsim.contract.heard import Decoder, Equalised, Heard, Words
from pncsim.contract.receiver import Receiver, Task
from pncsim.contract.steps_on_the_way import Routes
from pncsim.detection.drawn_decoding import DrawnDecoding
from pncsim.detection.estimates import COEFFICIENT_BITS
from pncsim.detection.senders import Senders
from pncsim.radio.offsets import middles, rotations
from pncsim.radio.schedule import Schedule
from pncsim.radio.streams import Streams, bits
from pncsim.radio.superposition import Superposed


@dataclass
class ChannelTask(Task):
    """Its MTs and APs are the schedule's senders and listeners."""

    frames: Frames
    schedule: Schedule
    forms: Sequence[Receiver]  # each AP's
    share_bits: list[float]  # each AP's fair share of its path to the CPU
    is_policed: bool  # whether the CPU is to keep within that toward the APs
    booked: Ints | None = None  # (MTs, n): the APs that were asked to serve each, if not all
    down_ratios: list[float] | float = 1.0  # the share of the way back, over that
    routes: Routes | None = None  # of a strategy with steps on the way; by default a star
    link_shares: Sequence[dict[int, float]] = ()  # each AP's share of each link, by its number
    queued_slots: Sequence[float] = ()  # on each AP's path, if a policy has reckoned that
    drawn: DrawnDecoding | None = None  # at the fast fidelity

    def __post_init__(self) -> None:
        self.mts = range(len(self.schedule.mts))
        self.aps = range(len(self.schedule.aps))
        self.frame = self.frames.widest
        self.words = self.frame.words
        self.senders = Senders(self.frames, self.schedule, self.drawn)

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
        frame = self.frames.of(mt)
        return frame.words * frame.code.word_bits

    def form_at(self, ap: int) -> Receiver:
        return self.forms[ap]


class FrameDecoder(Decoder):
    """A block that is sent again is decoded afresh, so it lasts for one task only."""

    def __init__(self, task: ChannelTask) -> None:
        self.words = task.words
        self._kept: dict[str, Any] = {}
        self._frames = task.frames
        self._senders = task.senders

    @property
    def kept(self) -> dict[str, Any]:
        return self._kept

    def points(self, mt: int) -> Array:
        return self._frames.of(mt).constellation.points

    def decode(self, mt: int, soft: Equalised | Llrs) -> Bits | None:
        self.count()
        frame = self._frames.of(mt)
        llrs = self.llrs(mt, soft) if isinstance(soft, Equalised) else soft
        (words,) = self._frames.blank_words(1)
        unpadded(frame, words)[:] = _decoded(frame, llrs, frame.levels)
        return words if (crc.remainder(words) == self._senders.masks[mt]).all() else None

    def decode_row(self, row: Words, llrs: Llrs) -> Bits | None:
        self.count()
        mts, words = np.array(list(row)).T
        frame = self._frames.of(mts[0])
        ((word, *_),) = self._frames.blank_words(1)
        word[-frame.code.word_bits :] = _decoded(frame, llrs, frame.levels // frame.words)[0]
        mask = np.bitwise_xor.reduce(self._senders.masks[mts, words])
        return np.asarray(word) if crc.remainder(word) == mask else None

    def modulate(self, mt: int, words: Bits) -> Samples:
        return np.asarray(self._frames.symbols(np.array([mt]), words[None])[0])


def _decoded(frame: Frame, llrs: Llrs, bits: int) -> Bits:
    if llrs.shape != (frame.symbols, bits):
        raise ValueError(f"these LLRs should be {(frame.symbols, bits)}, not {llrs.shape}")
    return np.asarray(frame.decode(np.ascontiguousarray(llrs.T[None], np.float32))[0])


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


def draw_blocks(
    streams: Streams, frames: Frames, mts: Ints, serials: Array
) -> tuple[Bits, Samples]:
    """The words and the symbols of these MTs' blocks, which their serial numbers fix."""
    senders = np.arange(len(mts))
    words = frames.blank_words(len(mts))
    for frame, at in frames.by_kind(senders):
        data = bits(streams.keys("data", mts[at], serials[at]), frame.block_bits)
        unpadded(frame, words)[at] = seal(frame, mts[at], data)
    return words, frames.symbols(senders, words)

"""The air interface on which each AP takes in the real symbols of all the MTs that it hears."""

from collections import Counter
from dataclasses import replace

import numpy as np

from pncsim.base.arrays import Array, Bits, Ints, Samples
from pncsim.contract.receiver import Receiver
from pncsim.contract.strategy import Shape
from pncsim.detection.combining import whitened
from pncsim.flat.channel import ChannelTask, send_all
from pncsim.mac.allocation import Allocation, ChannelSending, Sending
from pncsim.mac.coverage import Coverage
from pncsim.mac.transmission import Transmission
from pncsim.metrics.packets import Block
from pncsim.network.air.batch import Batch, Group
from pncsim.network.air.whole_channel import WholeChannel
from pncsim.radio.reception import Received, draw_words
from pncsim.radio.schedule import Schedule, plan_schedule
from pncsim.radio.streams import Streams, bits
from pncsim.radio.superposition import superimpose
from pncsim.scenario.radio import Radio

_Heard = tuple[Sending, Array, Array, Array]  # a group, its words, its APs' samples and estimates
_QUARTER_TURNS = np.array([1, 1j, -1, -1j], np.complex64)


class SymbolAir:
    def __init__(self, coverage: Coverage, radio: Radio, streams: Streams) -> None:
        self._coverage, self._pilots, self._streams = coverage, radio.pilot_plan, streams

    def carry(self, slot: int, allocation: Allocation) -> list[Transmission]:
        grants, sendings = allocation
        parts = Counter(block.mt for each in sendings for block in each.blocks)  # of its power
        if whole := [each for each in sendings if isinstance(each, ChannelSending)]:
            on: dict[int, list[Block]] = {}  # by channel
            firsts = []
            for each in whole:
                firsts.append(len(on.setdefault(each.channel, [])))
                on[each.channel] += each.blocks
            return [
                self._whole(slot, each, on[each.channel], first, parts)
                for each, first in zip(whole, firsts, strict=True)
            ]
        alike: dict[tuple[int, ...], list[_Heard]] = {}
        for channel in np.unique(grants.channels).tolist():
            groups = [sendings[row] for row in np.flatnonzero(grants.channels == channel)]
            for heard in self._whitened(slot, channel, groups, parts):
                group = heard[0]
                key = len(group.blocks), len(group.aps), id(group.strategy)
                alike.setdefault(key, []).append(heard)
        return [group for each in alike.values() for group in self._batch(slot, each)]

    def _schedule(self, mts: list[int], aps: list[int], parts: Counter[int]) -> Schedule:
        gains, fading = self._coverage.gains, self._coverage.fading
        share = 1 / np.array([parts[mt] for mt in mts])
        plan = plan_schedule(
            gains, np.array(mts), share, np.array(aps), self._pilots, fading.antennas
        )
        return plan if fading.counts is None else replace(plan, counts=fading.counts[aps])

    def _whole(
        self,
        slot: int,
        sending: ChannelSending,
        blocks: list[Block],
        first: int,
        parts: Counter[int],
    ) -> Transmission:
        """One CPU's part of a channel. Its own blocks start at `first` among all that are there."""
        schedule = self._schedule([block.mt for block in blocks], sending.aps, parts)
        booked = np.full((len(blocks), sending.serving.shape[1]), -1)
        booked[first : first + len(sending.blocks)] = sending.serving
        is_policed = bool(sending.booking)
        task = ChannelTask(
            sending.frame,
            schedule,
            sending.forms,
            sending.share_bits,
            is_policed,
            booked,
            sending.down_ratios,
        )
        slots, serials = np.full(len(sending.aps), slot), np.array([b.serial for b in blocks])
        fading, strategy = self._coverage.fading, sending.strategy.require(Receiver)
        words, heard = send_all(self._streams, fading, task, sending.channel, slots, serials)
        whole = WholeChannel(slot, sending.blocks, first, strategy, task, words, heard)
        whole.booking, whole.cpu = sending.booking, sending.cpu
        return whole

    def _whitened(
        self, slot: int, channel: int, groups: list[Sending], parts: Counter[int]
    ) -> list[_Heard]:
        """At each of a group's APs, with the antennas turned against all the other MTs."""
        aps = sorted({ap for each in groups for ap in each.aps})
        mts = [block.mt for each in groups for block in each.blocks]
        schedule = self._schedule(mts, aps, parts)
        sizes = np.array([len(each.blocks) for each in groups])
        words, symbols = self._sealed(groups, sizes)
        turns = self._scrambling(slot, channel, groups)
        symbols *= turns.repeat(sizes, axis=0)
        slots = np.full(len(aps), slot)
        heard = superimpose(self._streams, self._coverage.fading, schedule, channel, slots, symbols)

        places = np.arange(sizes.max())
        senders = np.where(places < sizes[:, None], (sizes.cumsum() - sizes)[:, None] + places, -1)
        counts = [len(each.aps) for each in groups]
        at = np.searchsorted(aps, [ap for each in groups for ap in each.aps])
        wanted = schedule.places(senders.repeat(counts, axis=0), at[:, None])
        samples, estimates = whitened(heard.samples, heard.estimates, at, wanted)
        samples *= turns.conj().repeat(counts, axis=0)[:, None]
        found = []
        for i, end in enumerate(np.cumsum(counts).tolist()):
            lines = slice(end - counts[i], end)
            found.append((groups[i], words[i], samples[lines], estimates[lines, :, : sizes[i]]))
        return found

    def _sealed(self, groups: list[Sending], sizes: Ints) -> tuple[dict[int, Bits], Samples]:
        """Each group's words, and each MT's symbols. A word's CRC depends on its group's size."""
        frame, firsts = groups[0].frame, sizes.cumsum() - sizes
        words: dict[int, Bits] = {}
        symbols = np.empty((sizes.sum(), frame.symbols), np.complex64)
        for size in np.unique(sizes).tolist():
            alike = np.flatnonzero(sizes == size)
            mts = np.array([[block.mt for block in groups[i].blocks] for i in alike])
            serials = np.array([[block.serial for block in groups[i].blocks] for i in alike])
            sealed = draw_words(self._streams, frame, mts, serials)
            words.update(zip(alike.tolist(), sealed, strict=True))
            symbols[firsts[alike, None] + np.arange(size)] = frame.modulate(sealed)
        return words, symbols

    def _scrambling(self, slot: int, channel: int, groups: list[Sending]) -> Samples:
        """The quarter turns (groups, symbols) that a group's MTs make, and that its APs undo.

        Without them a neighbour's word would be a codeword too, and pass this group's CRC.
        """
        leaders = np.array([each.blocks[0].mt for each in groups])
        keys = self._streams.keys("scrambling", leaders, channel, slot)
        drawn = bits(keys, 2 * groups[0].frame.symbols)
        return np.asarray(_QUARTER_TURNS[2 * drawn[:, ::2] + drawn[:, 1::2]])

    def _batch(self, slot: int, heard: list[_Heard]) -> list[Group]:
        groups, words, samples, estimates = zip(*heard, strict=True)
        first, channels = groups[0], np.array(estimates, np.complex128)
        shape = Shape(first.frame, len(first.blocks), len(first.aps), antennas=channels.shape[2])
        received = Received(np.array(samples), channels, channels)
        batch = Batch(first.strategy, shape, np.array(words), received)
        carried = []
        for index, each in enumerate(groups):
            carried.append(Group(slot, each.blocks, each.aps, batch, index))
            carried[-1].booking, carried[-1].cpu = each.booking, each.cpu
        return carried

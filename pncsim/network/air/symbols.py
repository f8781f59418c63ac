"""The air interface on which each AP takes in the real symbols of all the MTs that it hears."""

from collections import Counter

import numpy as np

from pncsim.base.arrays import Array, Bits, Reals, Samples
from pncsim.coding.frame import Frame
from pncsim.coding.network_words import Frames, unpadded
from pncsim.contract.receiver import Receiver
from pncsim.contract.strategy import Shape
from pncsim.detection.combining import whitened
from pncsim.detection.drawn_decoding import DrawnDecoding
from pncsim.flat.channel import ChannelTask, draw_blocks
from pncsim.mac.allocation import Allocation, ChannelSending, Sending
from pncsim.mac.coverage import Coverage
from pncsim.mac.transmission import Transmission
from pncsim.metrics.packets import Block
from pncsim.network.air.batch import Batch, Group
from pncsim.network.air.scrambling import scrambled
from pncsim.network.air.whole_channel import WholeChannel
from pncsim.radio.reception import Received
from pncsim.radio.schedule import Schedule, plan_schedule
from pncsim.radio.streams import Streams
from pncsim.radio.superposition import Superposed, superimpose, with_offsets
from pncsim.scenario.radio import Radio

_Sent = tuple[Block, Frame]
_GroupHeard = tuple[Sending, Array, Array, Array, Reals | None]  # words, samples, estimates, turns


class SymbolAir:
    def __init__(self, coverage: Coverage, radio: Radio, streams: Streams) -> None:
        self._coverage = coverage
        self._pilots = radio.pilot_plan
        self._streams = streams
        self._kinds = radio.frames_among_others()
        self._curves = radio.curves_on_channels()

    def carry(self, slot: int, allocation: Allocation) -> list[Transmission]:
        grants, sendings = allocation
        parts = Counter(block.mt for each in sendings for block in each.blocks)  # of its power
        if taken_whole := [each for each in sendings if isinstance(each, ChannelSending)]:
            on: dict[int, list[_Sent]] = {}  # by channel
            firsts = []
            for each in taken_whole:
                firsts.append(len(on.setdefault(each.channel, [])))
                on[each.channel] += zip(each.blocks, each.frames, strict=True)
            return [
                self._whole(slot, each, on[each.channel], first, parts)
                for each, first in zip(taken_whole, firsts, strict=True)
            ]
        alike: dict[tuple[int, ...], list[_GroupHeard]] = {}
        for channel in np.unique(grants.channels).tolist():
            groups = [sendings[row] for row in np.flatnonzero(grants.channels == channel)]
            for heard in self._whitened(slot, channel, groups, parts):
                group = heard[0]
                key = len(group.blocks), len(group.aps), group.frame.levels, id(group.strategy)
                alike.setdefault(key, []).append(heard)
        return [group for each in alike.values() for group in self._batch(slot, each)]

    def _schedule(self, mts: list[int], aps: list[int], parts: Counter[int]) -> Schedule:
        gains = self._coverage.gains
        fading = self._coverage.fading
        share = 1 / np.array([parts[mt] for mt in mts])
        plan = plan_schedule(
            gains, np.array(mts), share, np.array(aps), self._pilots, fading.antennas
        )
        return plan.under(fading)

    def _whole(
        self,
        slot: int,
        sending: ChannelSending,
        blocks: list[_Sent],
        first: int,
        parts: Counter[int],
    ) -> Transmission:
        """One CPU's part of a channel. Its own blocks start at `first` among all that are there."""
        schedule = self._schedule([block.mt for block, _ in blocks], sending.aps, parts)
        frames, words, symbols = self._draw(blocks)
        schedule, heard = self._hear(slot, sending.channel, schedule, symbols)
        booked = np.full((len(blocks), sending.serving.shape[1]), -1)
        booked[first : first + len(sending.blocks)] = sending.serving
        is_policed = bool(sending.booking)
        task = ChannelTask(
            frames,
            schedule,
            sending.forms,
            sending.share_bits,
            is_policed,
            booked,
            sending.down_ratios,
            sending.routes,
            sending.link_shares,
            sending.queued_slots,
            self._drawn(slot, sending.channel, schedule, frames, words),
        )
        strategy = sending.strategy.require(Receiver)
        whole = WholeChannel(slot, sending.blocks, first, strategy, task, words, heard)
        whole.booking = sending.booking
        whole.cpu = sending.cpu
        return whole

    def _drawn(
        self, slot: int, channel: int, schedule: Schedule, frames: Frames, words: Bits
    ) -> DrawnDecoding | None:
        if not self._curves:
            return None
        levels = np.arange(words.shape[1])
        of_senders = self._streams.keys("word's luck", schedule.mts[:, None], levels, channel, slot)
        of_listeners = self._streams.keys("listener's luck", schedule.aps, channel, slot)
        return DrawnDecoding(self._curves, frames, words, of_senders, of_listeners)

    def _whitened(
        self, slot: int, channel: int, groups: list[Sending], parts: Counter[int]
    ) -> list[_GroupHeard]:
        """At each of a group's APs, with the antennas turned against all the other MTs."""
        aps = sorted({ap for each in groups for ap in each.aps})
        blocks = [(block, each.frame) for each in groups for block in each.blocks]
        schedule = self._schedule([block.mt for block, _ in blocks], aps, parts)
        sizes = np.array([len(each.blocks) for each in groups])
        firsts = sizes.cumsum() - sizes
        _, padded, symbols = self._draw(blocks)
        words = []
        scramblings = {}
        for i, group in enumerate(groups):
            its = slice(firsts[i], firsts[i] + sizes[i])
            words.append(unpadded(group.frame, padded[its]))
            if not group.strategy.takes_own_masks:
                sent_as = scrambled(self._streams, group, slot, channel)
                words[i], symbols[its], scramblings[i] = sent_as
        schedule, heard = self._hear(slot, channel, schedule, symbols)

        places = np.arange(sizes.max())
        senders = np.where(places < sizes[:, None], firsts[:, None] + places, -1)
        counts = [len(each.aps) for each in groups]
        at = np.searchsorted(aps, [ap for each in groups for ap in each.aps])
        wanted = schedule.places(senders.repeat(counts, axis=0), at[:, None])
        samples, estimates = whitened(heard.samples, heard.estimates, at, wanted)
        found = []
        for i, end in enumerate(np.cumsum(counts).tolist()):
            lines = slice(end - counts[i], end)
            if i in scramblings:
                samples[lines] *= scramblings[i].conj()
            sent = np.concatenate(words[i])
            turns = schedule.turns_of(senders[i, : sizes[i]])
            found.append((groups[i], sent, samples[lines], estimates[lines, :, : sizes[i]], turns))
        return found

    def _draw(self, blocks: list[_Sent]) -> tuple[Frames, Bits, Samples]:
        facts = [(block.mt, block.serial, frame.levels) for block, frame in blocks]
        mts, serials, levels = np.array(facts).T
        choices = np.searchsorted([each.levels for each in self._kinds], levels)
        frames = Frames.chosen(self._kinds, np.asarray(choices))
        return frames, *draw_blocks(self._streams, frames, mts, serials)

    def _hear(
        self, slot: int, channel: int, schedule: Schedule, symbols: Samples
    ) -> tuple[Schedule, Superposed]:
        """The schedule gains what is known of the MTs' offsets."""
        fading = self._coverage.fading
        schedule, symbols = with_offsets(self._streams, fading, schedule, np.array(slot), symbols)
        slots = np.full(len(schedule.aps), slot)
        return schedule, superimpose(self._streams, fading, schedule, channel, slots, symbols)

    def _batch(self, slot: int, heard: list[_GroupHeard]) -> list[Group]:
        groups, words, samples, estimates, turns = zip(*heard, strict=True)
        first = groups[0]
        channels = np.array(estimates, np.complex128)
        frame = first.frame
        if first.strategy.takes_own_masks:
            frame = frame.for_groups(np.array([[b.mt for b in each.blocks] for each in groups]))
        shape = Shape(frame, len(first.blocks), len(first.aps), antennas=channels.shape[2])
        shape = shape.with_turns(None if turns[0] is None else np.array(turns))
        received = Received(np.array(samples), channels, channels)
        batch = Batch(first.strategy, shape, np.array(words), received)
        carried = []
        for index, sending in enumerate(groups):
            group = Group(slot, sending.blocks, sending.aps, batch, index)
            group.booking = sending.booking
            group.cpu = sending.cpu
            carried.append(group)
        return carried

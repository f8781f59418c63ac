"""An NR AP: its cells pass grants on to their MTs, and send the CPU what the split leaves them."""

from collections import defaultdict
from itertools import count
from typing import Any

from pncsim.backhaul.transport import Backhaul, KnownLoad
from pncsim.base.clock import SLOT_END, Clock, Process, Workers, ticks
from pncsim.contract.strategy import Strategy
from pncsim.network.decoders import Decoders
from pncsim.network.messages import Instruction
from pncsim.nr.mac.harq import Grant
from pncsim.nr.network.medium import NrMedium
from pncsim.nr.network.messages import SiteGrants, Stream, Symbol
from pncsim.nr.network.wiring import Wiring
from pncsim.nr.pusch.reception import NOTHING_TO_SAY, CellReport
from pncsim.nr.pusch.streaming import Streamed
from pncsim.nr.standard.carrier import SYMBOLS
from pncsim.scenario.schema import NetworkConfig

_BySlot = dict[int, list[tuple[Grant, int]]]  # each grant, with the index of the cell that hears it


class Site:
    def __init__(
        self,
        clock: Clock,
        number: int,
        config: NetworkConfig,
        strategy: Strategy,
        backhaul: Backhaul,
        medium: NrMedium,
        wiring: Wiring,
    ) -> None:
        assert config.radio.nr
        self.number = number
        self.is_up = True
        self._clock = clock
        self._backhaul = backhaul
        self._medium = medium
        self._wiring = wiring
        self._nr = config.radio.nr
        self._carrier = self._nr.carrier
        self._k2 = self._nr.k2
        self._hold = None if config.aps.hold == "auto" else ticks(config.aps.hold)
        counts = config.aps.antenna_counts
        self._antennas = config.aps.most_antennas if counts is None else int(counts[number])
        self._slot_ticks = ticks(self._carrier.slot_s)
        self.cells = tuple(range(number * config.aps.sectors, (number + 1) * config.aps.sectors))
        self.decoders = Decoders.unless_free(clock, config.aps.decoders, config.aps.decoding_time)
        self._to_stream: _BySlot = {}
        self._to_report: _BySlot = {}
        self._receivers = Workers(clock)
        self._constant = None
        if isinstance(strategy, Streamed) and strategy.is_constant:
            self._constant = strategy
            clock.env.process(self._stream_always(strategy))
            share = self._carrier.uplink_share if strategy.pauses else 1.0
            rate_bps = share * self._constant_bits(strategy) / self._carrier.slot_s
            backhaul.known_loads.append(KnownLoad(number, backhaul.master[number], rate_bps))

    def put(self, message: SiteGrants | Instruction[Grant]) -> None:
        if isinstance(message, SiteGrants):
            self.accept(message.grants)
            return
        grant = message.about
        if self._has_samples(grant) and grant.received:
            said = grant.received.follow(message.index, message.content)
            self._send(grant, message.number + 1, message.index, said)
        else:
            self._wiring.miss(grant, message.number + 1, message.index)

    def accept(self, grants: list[Grant]) -> None:
        """For one slot. MTs hear of one only if it is here by the slot that is to carry it."""
        now = self._clock.now
        slot = grants[0].slot
        start = slot * self._slot_ticks
        told_at = self._carrier.granted_in(slot, self._k2) * self._slot_ticks
        for grant in grants:
            group = grant.group
            due = start if grant.is_configured else told_at
            if group.cell in self.cells and self.is_up and now <= due:
                self._medium.announce(grant)
            grant.late_by = max(grant.late_by, now - (due if group.cell in self.cells else start))
            is_streamed = isinstance(group.strategy, Streamed)
            coming = self._to_stream if is_streamed else self._to_report
            for index, cell in enumerate(group.cells):
                if cell not in self.cells:
                    continue
                if now >= start:
                    self._wiring.miss(grant, 0, index)
                elif slot in coming:
                    coming[slot].append((grant, index))
                else:
                    coming[slot] = [(grant, index)]
                    if not is_streamed:
                        self._receivers.start(self._receive(slot))
                    elif not self._constant:
                        self._clock.env.process(self._start_streams(slot))

    def set_up(self, is_up: bool) -> None:
        self.is_up = is_up
        if self.decoders:
            self.decoders.restart()

    def _receive(self, slot: int) -> Process:
        yield self._clock.at((slot + 1) * self._slot_ticks, SLOT_END)
        for grant, index in self._to_report.pop(slot):
            if self.is_up:
                said = grant.received.report(index) if grant.received else NOTHING_TO_SAY
                self._send(grant, 0, index, said)
            else:
                self._wiring.miss(grant, 0, index)

    def _has_samples(self, grant: Grant) -> bool:
        held_for = self._clock.now - (grant.slot + 1) * self._slot_ticks
        return self.is_up and (self._hold is None or held_for <= self._hold)

    def _send(self, grant: Grant, number: int, index: int, said: CellReport) -> None:
        if self.decoders:
            self._clock.env.process(self._send_once_decoded(grant, number, index, said))
        else:
            self._wiring.report(grant, number, index, said)

    def _send_once_decoded(
        self, grant: Grant, number: int, index: int, said: CellReport
    ) -> Process:
        assert self.decoders
        if grant.received:
            yield from self.decoders.in_turn(grant.received.blocks_decoded(index, said.message))
        if self.is_up:
            self._wiring.report(grant, number, index, said)
        else:
            self._wiring.miss(grant, number, index)

    def _stream_always(self, split: Streamed) -> Process:
        """The CPU has configured that, so it can announce each slot of it to a medium."""
        bits = self._constant_bits(split)
        for slot in count():
            if not split.pauses or self._carrier.next_uplink(slot) == slot:
                if self._backhaul.sharing.listens:
                    times = slot * self._slot_ticks, (slot + 1) * self._slot_ticks
                    self._backhaul.announce(
                        self.number, self._backhaul.master[self.number], *times, bits
                    )
                yield from self._start_streams(slot)

    def _constant_bits(self, split: Streamed) -> int:
        """That all its cells send for a slot, with headers."""
        frames = self._frames(split, split.symbol_bits([], self._carrier, self._antennas))
        return len(self.cells) * sum(frames) * len(split.symbol_times(tuple(self._nr.dmrs)).leaves)

    def _start_streams(self, slot: int) -> Process:
        yield self._clock.at(slot * self._slot_ticks)
        streams: defaultdict[tuple[int, type], list[Grant]] = defaultdict(list)
        if self._constant:
            streams.update({(cell, type(self._constant)): [] for cell in self.cells})
        for grant, index in self._to_stream.pop(slot, ()):
            streams[grant.group.cells[index], type(grant.group.strategy)].append(grant)
        for (cell, _), grants in streams.items():
            self._clock.env.process(self._stream(slot, cell, grants))

    def _stream(self, slot: int, cell: int, grants: list[Grant]) -> Process:
        split = grants[0].group.strategy if grants else self._constant
        assert isinstance(split, Streamed)
        sizes = split.symbol_bits([each.use for each in grants], self._carrier, self._antennas)
        frames = self._frames(split, sizes)
        times = split.symbol_times(tuple(self._nr.dmrs))
        start = slot * self._slot_ticks
        window = ticks(split.window)
        stream = Stream(cell, grants, len(times.leaves), [])
        for number, (leaves, counts_from) in enumerate(zip(*times, strict=True), 1):
            yield self._clock.at(start + self._slot_ticks * leaves // SYMBOLS)
            if not self.is_up:
                continue
            if number == len(times.leaves):
                stream.contents = [_streamed(grant, cell) for grant in grants]
            due = start + self._slot_ticks * counts_from // SYMBOLS + window
            cpu = self._backhaul.master[self.number]
            self._backhaul.stream(self.number, cpu, Symbol(0, sum(sizes), due, stream), frames)

    def _frames(self, split: Streamed, sizes: list[int]) -> list[int]:
        """The packets of one symbol. A line with its own framing has no headers."""
        if (share := split.line_share) is None:
            return [frame for bits in sizes for frame in self._backhaul.frames(bits)]
        bits = round(share * sum(sizes))
        most = self._backhaul.settings.packet_bits
        return [min(most, bits - at) for at in range(0, bits, most)]


def _streamed(grant: Grant, cell: int) -> Any:
    """The content of the cell's message."""
    message = grant.received and grant.received.first_message(grant.group.cells.index(cell))
    return message and message.content

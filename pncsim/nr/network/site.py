"""An NR AP: its cells pass grants on to their MTs, and send the CPU what the split leaves them."""

from collections import defaultdict
from collections.abc import Callable
from itertools import count

from pncsim.backhaul.transport import Backhaul
from pncsim.base.clock import Clock, Inbox, Process, ticks
from pncsim.contract.strategy import Strategy
from pncsim.network.decoders import Decoders
from pncsim.nr.mac.harq import Grant
from pncsim.nr.network.medium import NrMedium
from pncsim.nr.network.messages import Instruction, SiteGrants, Stream, Symbol
from pncsim.nr.pusch.receivers import Note
from pncsim.nr.standard.carrier import SYMBOLS
from pncsim.scenario.schema import NetworkConfig
from pncsim.strategies.families.nr import Streamed

_BySlot = dict[int, list[tuple[Grant, int]]]  # each grant with the cell that hears it


class Site:
    report: Callable[[Grant, int, Note], None]  # from a cell to the grant's controller
    miss: Callable[[Grant, int], None]  # told of what a cell will not send, for the `auto` wait

    def __init__(
        self,
        clock: Clock,
        number: int,
        config: NetworkConfig,
        strategy: Strategy,
        backhaul: Backhaul,
        medium: NrMedium,
    ) -> None:
        assert config.radio.nr
        self.number, self.is_up = number, True
        self._clock, self._backhaul, self._medium = clock, backhaul, medium
        self._nr, self._carrier, self._k2 = (
            config.radio.nr,
            config.radio.nr.carrier,
            config.radio.nr.k2,
        )
        self._hold = None if config.aps.hold == "auto" else ticks(config.aps.hold)
        counts = config.aps.antenna_counts
        self._antennas = config.aps.most_antennas if counts is None else int(counts[number])
        self._slot_ticks = ticks(self._carrier.slot_s)
        self._cells = tuple(range(number * config.aps.sectors, (number + 1) * config.aps.sectors))
        self._decoders = Decoders.unless_free(clock, config.aps.decoders, config.aps.decoding_time)
        self._to_stream: _BySlot = {}
        self._to_decode: _BySlot = {}
        self._slots = Inbox[int](clock.env, self._receive)
        self._work = Inbox[tuple[Grant, int, Note]](clock.env, self._await_decoders)
        self._constant = (
            strategy if isinstance(strategy, Streamed) and strategy.is_constant else None
        )
        if self._constant:
            clock.env.process(self._stream_always())

    def put(self, message: SiteGrants | Instruction) -> None:
        if isinstance(message, Instruction):
            self._decode(message.grant, message.cell, message.note)
        else:
            self.accept(message.grants)

    def accept(self, grants: list[Grant]) -> None:
        """For one slot. MTs hear of one only if it is here by the slot that is to carry it."""
        now, slot = self._clock.now, grants[0].slot
        start, told = slot * self._slot_ticks, self._carrier.granted_in(slot, self._k2)
        for grant in grants:
            group, due = grant.group, start if grant.is_configured else told * self._slot_ticks
            if group.cell in self._cells and self.is_up and now <= due:
                self._medium.announce(grant)
            coming = self._to_stream if group.strategy.is_streamed else self._to_decode
            for cell in group.cells:
                if cell not in self._cells:
                    continue
                if now >= start:
                    self.miss(grant, cell)
                elif slot in coming:
                    coming[slot].append((grant, cell))
                else:
                    coming[slot] = [(grant, cell)]
                    if coming is self._to_decode:
                        self._slots.put(slot)
                    elif not self._constant:
                        self._clock.env.process(self._start_streams(slot))

    def set_up(self, is_up: bool) -> None:
        self.is_up = is_up
        if self._decoders:
            self._decoders.restart()

    def _stream_always(self) -> Process:
        assert self._constant
        for slot in count():
            if not self._constant.pauses or self._carrier.next_uplink(slot) == slot:
                yield from self._start_streams(slot)

    def _start_streams(self, slot: int) -> Process:
        yield self._clock.at(slot * self._slot_ticks)
        streams: defaultdict[tuple[int, type], list[Grant]] = defaultdict(list)
        if self._constant:
            streams.update({(cell, type(self._constant)): [] for cell in self._cells})
        for grant, cell in self._to_stream.pop(slot, ()):
            streams[cell, type(grant.group.strategy)].append(grant)
        for (cell, _), grants in streams.items():
            self._clock.env.process(self._stream(slot, cell, grants))

    def _stream(self, slot: int, cell: int, grants: list[Grant]) -> Process:
        split = grants[0].group.strategy if grants else self._constant
        assert isinstance(split, Streamed)
        sizes = split.messages([each.use for each in grants], self._carrier, self._antennas)
        schedule, start = split.schedule(tuple(self._nr.dmrs)), slot * self._slot_ticks
        stream, window = Stream(cell, grants, len(schedule.leaves)), ticks(split.window)
        bits, frames = sum(sizes), self._frames(split, sizes)
        for leaves, counts_from in zip(*schedule, strict=True):
            yield self._clock.at(start + self._slot_ticks * leaves // SYMBOLS)
            due = start + self._slot_ticks * counts_from // SYMBOLS + window
            if self.is_up:
                cpu = self._backhaul.master[self.number]
                self._backhaul.stream(self.number, cpu, Symbol(0, bits, due, stream), frames)

    def _frames(self, split: Streamed, sizes: list[int]) -> list[int]:
        """The packets of one symbol. A line with its own framing has no headers."""
        if (share := split.line_share) is None:
            return [frame for bits in sizes for frame in self._backhaul.frames(bits)]
        bits, most = round(share * sum(sizes)), self._backhaul.settings.packet_bits
        return [min(most, bits - at) for at in range(0, bits, most)]

    def _receive(self) -> Process:
        while True:
            slot = yield self._slots
            yield self._clock.at(slot * self._slot_ticks)
            yield self._clock.at((slot + 1) * self._slot_ticks)
            for grant, cell in self._to_decode.pop(slot):
                self._decode(grant, cell, None)
            del grant

    def _decode(self, grant: Grant, cell: int, instruction: Note | None) -> None:
        has_samples = (
            self._hold is None
            or self._clock.now - (grant.slot + 1) * self._slot_ticks <= self._hold
        )
        if not (self.is_up and has_samples):
            self.miss(grant, cell)
        elif self._decoders:
            self._work.put((grant, cell, grant.at_cell(cell, instruction)))
        else:
            self.report(grant, cell, grant.at_cell(cell, instruction))

    def _await_decoders(self) -> Process:
        assert self._decoders
        while True:
            grant, cell, note = yield self._work
            yield from self._decoders.in_turn(note.decodings)
            if self.is_up:
                self.report(grant, cell, note)
            else:
                self.miss(grant, cell)
            del grant, note

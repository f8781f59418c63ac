"""An NR AP: its cells pass grants on to their MTs, and send the CPU what the split leaves them."""

import math
from collections import defaultdict
from collections.abc import Callable

from pncsim.backhaul.transport import Backhaul, Message
from pncsim.base.clock import Clock, Inbox, Process, ticks
from pncsim.mac.nr.harq import Grant
from pncsim.network.decoders import Decoders
from pncsim.network.nr.medium import NrMedium
from pncsim.network.nr.messages import Grants, Instruction, Report, Stream, Symbol
from pncsim.nr.carrier import SYMBOLS
from pncsim.pusch.receivers import Note
from pncsim.scenario.schema import NetworkConfig
from pncsim.strategies.contract import Strategy
from pncsim.strategies.families.nr import Streamed

_Work = tuple[Grant, int, Note | None]  # with a cell, and any instruction


class Site:
    send: Callable[[int, Message], None]  # from a cell to its controller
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
        self._nr, self._carrier = config.radio.nr, config.radio.nr.carrier
        self._hold = None if config.aps.hold == "auto" else ticks(config.aps.hold)
        counts = config.aps.antenna_counts
        self._antennas = config.aps.most_antennas if counts is None else int(counts[number])
        self._slot_ticks = ticks(self._carrier.slot_s)
        self._cells = tuple(range(number * config.aps.sectors, (number + 1) * config.aps.sectors))
        self._decoders = Decoders.unless_free(clock, config.aps.decoders, config.aps.decoding_time)
        self._coming: dict[int, list[tuple[Grant, int]]] = {}  # by slot, each with its cell
        self._work = Inbox[_Work](clock.env, self._listen)
        self._constant = (
            strategy if isinstance(strategy, Streamed) and strategy.is_constant else None
        )
        if self._constant:
            clock.env.process(self._receive_always())

    def put(self, message: Grants | Instruction) -> None:
        if isinstance(message, Instruction):
            self._work.put((message.grant, message.cell, message.note))
            return
        for grant in message.grants:
            self.accept(grant)

    def accept(self, grant: Grant) -> None:
        """MTs hear of a grant only if it is here by the start of the slot that is to carry it."""
        now, slot = self._clock.now, grant.slot
        told_in = slot if grant.is_configured else self._carrier.granted_in(slot, self._nr.k2)
        if grant.group.cell in self._cells and self.is_up and now <= told_in * self._slot_ticks:
            self._medium.announce(grant)
        for cell in grant.group.cells:
            if cell not in self._cells:
                continue
            if now >= slot * self._slot_ticks:
                self.miss(grant, cell)
            elif slot in self._coming:
                self._coming[slot].append((grant, cell))
            else:
                self._coming[slot] = [(grant, cell)]
                if not self._constant:
                    self._clock.env.process(self._receive(slot))

    def set_up(self, is_up: bool) -> None:
        self.is_up = is_up
        if self._decoders:
            self._decoders.restart()

    def _receive_always(self) -> Process:
        slot = 0
        while True:
            yield from self._receive(slot)
            slot += 1

    def _receive(self, slot: int) -> Process:
        yield self._clock.at(slot * self._slot_ticks)
        streams: defaultdict[tuple[int, type], list[Grant]] = defaultdict(list)
        if self._constant:
            streams.update({(cell, type(self._constant)): [] for cell in self._cells})
        decoded_here = []
        for grant, cell in self._coming.pop(slot, ()):
            if grant.group.strategy.is_streamed:
                streams[cell, type(grant.group.strategy)].append(grant)
            else:
                decoded_here.append((grant, cell, None))
        for (cell, _), grants in streams.items():
            self._clock.env.process(self._stream(slot, cell, grants))
        yield self._clock.at((slot + 1) * self._slot_ticks)
        for each in decoded_here:
            self._work.put(each)

    def _stream(self, slot: int, cell: int, grants: list[Grant]) -> Process:
        split = grants[0].group.strategy if grants else self._constant
        assert isinstance(split, Streamed)
        sizes = split.messages([each.use for each in grants], self._carrier, self._antennas)
        schedule, start = split.schedule(tuple(self._nr.dmrs)), slot * self._slot_ticks
        stream, bits, window = (
            Stream(cell, grants, len(schedule.leaves)),
            sum(sizes),
            ticks(split.window),
        )
        for leaves, counts_from in zip(*schedule, strict=True):
            yield self._clock.at(start + self._slot_ticks * leaves // SYMBOLS)
            due = start + self._slot_ticks * counts_from // SYMBOLS + window
            if self.is_up:
                cpu = self._backhaul.master[self.number]
                self._backhaul.stream(self.number, cpu, Symbol(0, bits, due, stream), sizes)

    def _listen(self) -> Process:
        while True:
            yield from self._decode(*(yield self._work))

    def _decode(self, grant: Grant, cell: int, instruction: Note | None) -> Process:
        ended = (grant.slot + 1) * self._slot_ticks
        has_samples = self._hold is None or self._clock.now - ended <= self._hold
        if not (self.is_up and has_samples):
            self.miss(grant, cell)
            return
        note = grant.at_cell(cell, instruction)
        if self._decoders:
            yield from self._decoders.in_turn(note.decodings)
        if not self.is_up:
            self.miss(grant, cell)
            return
        grant.sent_bits[cell] += note.control_bits + note.payload_bits
        due = math.inf
        for each in grant.processes:
            if each.block and each.block.pieces[0][0].deadline < due:
                due = each.block.pieces[0][0].deadline
        self.send(
            grant.group.cell, Report(note.control_bits, note.payload_bits, due, grant, cell, note)
        )

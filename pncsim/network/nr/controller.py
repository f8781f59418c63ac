"""A cell's MAC, which the split puts at a CPU or at the site: it grants, gathers and judges."""

import math
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import partial
from itertools import islice

from pncsim.base.clock import GRANT, Alarm, Clock, Inbox, Process, ticks
from pncsim.mac.nr.harq import Grant, HarqProcess
from pncsim.mac.nr.scheduler import CellScheduler, Mac
from pncsim.metrics.packets import Verdict
from pncsim.network.decoders import Decoders
from pncsim.network.nr.messages import Instruction
from pncsim.network.nr.wiring import Wiring
from pncsim.network.waits import Waits
from pncsim.nr.carrier import SYMBOLS
from pncsim.pusch.receivers import Note, Receiver, Try
from pncsim.strategies.families.nr import Streamed


@dataclass(slots=True)
class _Round:
    expected: int = 0  # notes, once they are waited for
    notes: dict[int, Note] = field(default_factory=dict)  # by cell
    lost: set[int] = field(default_factory=set)
    news: Alarm | None = None


class Controller:
    record: Callable[[Grant, int, Verdict | None], None]  # each member's verdict on each try
    give_up: Callable[[HarqProcess], None]
    finish: Callable[[Grant], None]

    def __init__(
        self,
        clock: Clock,
        mac: Mac,
        scheduler: CellScheduler,
        wiring: Wiring,
        waits: Waits,
        decoders: dict[int, Decoders | None],
    ) -> None:
        self.scheduler, self._cell = scheduler, scheduler.cell
        self._clock, self._mac, self._wiring, self._waits = clock, mac, wiring, waits
        self._carrier, self._decoders = mac.nr.carrier, decoders  # those of each CPU
        self._slot_ticks, self._open = ticks(self._carrier.slot_s), dict[Grant, _Round]()
        self._granted = Inbox[list[Grant]](clock.env, self._await_slots)
        self._ended = Inbox[Grant](clock.env, self._listen)
        clock.env.process(self._grant_slots())

    def _grant_slots(self) -> Process:
        slot, clock = 0, self._clock
        while True:
            if self.scheduler.is_idle:
                yield self.scheduler.requests.next()
            slot, due = self._next_to_grant(slot)
            (decision := Alarm(clock)).set_late(due, GRANT)
            yield decision
            self._grant(slot)
            slot += 1

    def _grant(self, slot: int) -> None:
        for process in self.scheduler.abandoned():
            self.give_up(process)
        if grants := self.scheduler.allocate(slot, self._clock.now):
            for grant in grants:
                self._open[grant] = _Round()
            self._granted.put(list(grants))
            self._wiring.send_grants(self._cell, grants)

    def _next_to_grant(self, slot: int) -> tuple[int, int]:
        """The first uplink slot from this on whose grants could still arrive, and when they go."""
        carrier, now, lead = self._carrier, self._clock.now, self._wiring.leads[self._cell]
        slot = carrier.next_uplink(max(slot, (now + lead) // self._slot_ticks))
        while (due := carrier.granted_in(slot, self._mac.nr.k2) * self._slot_ticks - lead) < now:
            slot = carrier.next_uplink(slot + 1)
        return slot, due

    def _await_slots(self) -> Process:
        while True:
            grants = yield self._granted
            yield self._clock.at((grants[0].slot + 1) * self._slot_ticks)
            while grants:
                self._ended.put(grants.pop(0))

    def _listen(self) -> Process:
        while True:
            yield from self._receive((yield self._ended))

    def _receive(self, grant: Grant) -> Process:
        expected: Collection[int] = grant.group.cells
        receiver, heard, is_whole = grant.group.receiver, grant.heard, True
        while expected:
            notes = yield from self._gather(grant, expected)
            if not (receiver and heard) or receiver.has(heard):
                break
            is_whole &= len(notes) == len(expected)
            self._open[grant], before = _Round(), receiver.decodings
            expected = answers = receiver.answers(heard, notes)
            if decoders := self._decoders.get(self._wiring.node(self._cell)):
                yield from decoders.in_passes([receiver.decodings - before])
            self._judge(grant, receiver, heard)
            for cell, note in answers.items():
                sizes = note.control_bits, note.payload_bits
                self._wiring.send_down(
                    self._cell, cell, Instruction(*sizes, math.inf, grant, cell, note)
                )
        del self._open[grant]
        if receiver and heard and len(grant.outcomes) < len(heard.own):
            for member in sorted(heard.own.keys() - grant.outcomes.keys()):
                is_lost = not is_whole and (
                    not grant.heard_from or receiver.would_pass(heard, member)
                )
                self.record(grant, member, "backhaul" if is_lost else "radio")
        for process in self.scheduler.conclude(grant):
            self.give_up(process)
        self.finish(grant)

    def _gather(self, grant: Grant, expected: Collection[int]) -> Process:
        """The notes that come before the window closes, the wait is over, or every block passes."""
        own, clock, split = self._open[grant], self._clock, grant.group.strategy
        receiver, heard, taken = grant.group.receiver, grant.heard, 0
        wait = self._waits.payloads
        expiry = clock.now + (self._waits.usual if wait is None else wait + 1)
        if split.is_streamed:
            assert isinstance(split, Streamed)
            last = split.schedule(grant.use.formats[0].dmrs).counts_from[-1]
            expiry = grant.slot * self._slot_ticks + self._slot_ticks * last // SYMBOLS
            wait = expiry = expiry + ticks(split.window) + 1
        timer, own.expected = None, len(expected)
        while True:
            if receiver and heard and (len(own.notes) > taken or receiver.passed):
                for cell, note in islice(own.notes.items(), taken, None):
                    receiver.take(heard, cell, note)
                taken = len(own.notes)
                self._judge(grant, receiver, heard)
                if taken < own.expected and receiver.has(heard):
                    break
            if len(own.notes) == own.expected:
                break
            if wait is not None or len(own.notes) + len(own.lost) >= own.expected:
                if clock.now >= expiry:
                    break
                if not timer:
                    (timer := clock.at(expiry)).callbacks.append(partial(self._wake, own))
            own.news = Alarm(clock)
            yield own.news
        if split.is_streamed and grant.slot * self._slot_ticks in self._mac.ledger.measured:
            self._mac.counts.streams += len(expected)
            self._mac.counts.late_streams += len(expected) - len(own.notes)
        return own.notes

    def put(self, grant: Grant, cell: int, note: Note) -> None:
        """From a cell. One that comes after its wait is over is of no use."""
        if own := self._open.get(grant):
            own.notes[cell] = note
            grant.heard_from.add(cell)
            if len(own.notes) < own.expected:
                self._wake(own)  # once all else of this tick is in
            elif news := own.news:
                own.news = None
                news.ring()

    def miss(self, grant: Grant, cell: int) -> None:
        """A message of the cell's was dropped, or will never be sent."""
        if own := self._open.get(grant):
            own.lost.add(cell)
            self._wake(own)

    def stop(self) -> None:
        """The run ends with no verdict on the blocks that are still on their way."""
        for grant in self._open:
            for member in grant.heard.own.keys() - grant.outcomes.keys() if grant.heard else ():
                self.record(grant, member, None)

    def _judge(self, grant: Grant, receiver: Receiver, heard: Try) -> None:
        for member, is_right in receiver.passed.items():
            if member in heard.own and member not in grant.outcomes:
                self.record(grant, member, "decoded" if is_right else "corrupt")

    def _wake(self, own: _Round, _: object = None) -> None:
        if news := own.news:
            own.news = None
            news.set()

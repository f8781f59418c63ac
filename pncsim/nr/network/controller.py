"""A cell's MAC, which the split puts at a CPU or at the site: it grants, gathers and judges."""

import math
from collections.abc import Callable
from functools import partial
from itertools import islice

from pncsim.base.clock import GRANT, Alarm, Clock, Inbox, Process, ticks
from pncsim.metrics.packets import Verdict
from pncsim.network.decoders import Decoders
from pncsim.network.waits import Waits
from pncsim.nr.mac.harq import Grant, HarqProcess
from pncsim.nr.mac.scheduler import CellScheduler
from pncsim.nr.mac.shared import Mac
from pncsim.nr.network.messages import Instruction
from pncsim.nr.network.wiring import Wiring
from pncsim.nr.pusch.receivers import Note, Receiver, Try
from pncsim.nr.standard.carrier import SYMBOLS
from pncsim.strategies.families.nr import Streamed

_NONE = frozenset[int]()


class _Round:
    __slots__ = ("cells", "expected", "lost", "news", "notes", "since", "taken")

    def __init__(self, cells: list[int], since: int) -> None:
        self.cells, self.since = cells, since  # that are to send notes, and from when
        self.expected, self.taken = len(cells), 0  # notes
        self.notes: dict[int, Note] = {}  # by cell
        self.lost = _NONE
        self.news: Alarm | None = None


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
        self._k2 = mac.nr.k2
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
            self._grant(slot, due)
            slot += 1

    def _grant(self, slot: int, now: int) -> None:
        for process in self.scheduler.abandoned():
            self.give_up(process)
        if grants := self.scheduler.allocate(slot, now, self._wiring.is_clear(self._cell, now)):
            for grant in grants:
                self._open[grant] = _Round(grant.group.cells, (slot + 1) * self._slot_ticks)
            self._wiring.send_grants(self._cell, grants, now)
            self._granted.put(grants)  # last, so that it wakes after its own site does

    def _next_to_grant(self, slot: int) -> tuple[int, int]:
        """The first uplink slot from this on whose grants could still arrive, and when they go."""
        carrier, now, lead = self._carrier, self._clock.now, self._wiring.leads[self._cell]
        slot = carrier.next_uplink(max(slot, (now + lead) // self._slot_ticks))
        while (due := carrier.granted_in(slot, self._k2) * self._slot_ticks - lead) < now:
            slot = carrier.next_uplink(slot + 1)
        return slot, due

    def _await_slots(self) -> Process:
        while True:
            grants = yield self._granted
            yield self._clock.at(start := grants[0].slot * self._slot_ticks)
            yield self._clock.at(start + self._slot_ticks)
            while grants:
                if self._has_all(grant := grants.pop(0)):
                    self._conclude(grant)
                else:
                    self._ended.put(grant)
            del grant

    def _listen(self) -> Process:
        while True:
            yield from self._receive((yield self._ended))

    def _receive(self, grant: Grant) -> Process:
        receiver, heard, is_first = grant.group.receiver, grant.heard, True
        while True:
            if len((own := self._open[grant]).notes) != own.expected:
                yield from self._gather(grant, own)
            if grant.group.strategy.is_streamed and grant.is_measured:
                self._mac.counts.streams += own.expected
                self._mac.counts.late_streams += own.expected - len(own.notes)
            missing = frozenset(own.cells) - own.notes.keys()
            grant.awaited |= missing
            if not (receiver and heard) or receiver.has(heard):
                break
            grant.is_cut_short |= self._cell in missing if is_first else bool(missing)
            is_first = False
            before, answers = receiver.decodings, receiver.answers(heard, own.notes)
            later = self._open[grant] = _Round(list(answers), self._clock.now)
            if decoders := self._decoders.get(self._wiring.node(self._cell)):
                yield from decoders.in_passes([receiver.decodings - before])
            later.since = self._clock.now
            self._judge(grant, receiver, heard)
            for cell, note in answers.items():
                sizes = note.control_bits, note.payload_bits
                instruction = Instruction(*sizes, math.inf, grant, cell, note)
                self._wiring.send_down(self._cell, cell, instruction, self._clock.now)
            if not answers or self._has_all(grant):
                break
        if receiver and heard:
            for member in sorted(heard.own.keys() - grant.outcomes.keys()):
                is_lost = grant.awaited and (
                    not grant.heard_from or receiver.would_pass(heard, member)
                )
                self.record(grant, member, "backhaul" if is_lost else "radio")
        self._conclude(grant)

    def _gather(self, grant: Grant, own: _Round) -> Process:
        """Until the notes are in, the window closes, the wait is over, or every block passes."""
        clock, split, wait = self._clock, grant.group.strategy, self._waits.payloads
        timer, sites = None, map(self._mac.cells.site, own.cells)
        expiry = clock.now + (self._waits.usual(sites) if wait is None else wait + 1)
        if split.is_streamed:
            assert isinstance(split, Streamed)
            last = split.schedule(grant.use.formats[0].dmrs).counts_from[-1]
            expiry = grant.slot * self._slot_ticks + self._slot_ticks * last // SYMBOLS
            wait = expiry = expiry + ticks(split.window) + 1
        while True:
            if wait is not None or len(own.notes) + len(own.lost) >= own.expected:
                if clock.now >= expiry:
                    break
                if not timer:
                    (timer := clock.at(expiry)).callbacks.append(partial(self._wake, own))
            own.news = Alarm(clock)
            yield own.news
            if self._has_all(grant) or len(own.notes) == own.expected:
                break

    def _has_all(self, grant: Grant) -> bool:
        """Take the notes that have come, and say whether every block has then passed."""
        own, receiver, heard = self._open[grant], grant.group.receiver, grant.heard
        if not (own.notes and receiver and heard):
            return False
        for cell, note in islice(own.notes.items(), own.taken, None):
            receiver.take(heard, cell, note)
        own.taken = len(own.notes)
        self._judge(grant, receiver, heard)
        return receiver.has(heard)

    def _conclude(self, grant: Grant) -> None:
        last = self._open.pop(grant)
        if len(last.notes) < last.expected:
            grant.awaited |= frozenset(last.cells) - last.notes.keys()
        for process in self.scheduler.conclude(grant):
            self.give_up(process)
        self.finish(grant)

    def put(self, grant: Grant, cell: int, note: Note) -> None:
        """From a cell. One that comes after its wait is over is of no use."""
        if own := self._open.get(grant):
            own.notes[cell] = note
            grant.heard_from.add(cell)
            if not self._mac.strategy.is_local:
                self._waits.note(self._mac.cells.site(cell), self._clock.now - own.since)
                if self._mac.admission:
                    self._mac.admission.count(grant, cell, note.control_bits + note.payload_bits)
            if len(own.notes) < own.expected:
                self._wake(own)  # once all else of this tick is in
            elif news := own.news:
                own.news = None
                news.ring()

    def miss(self, grant: Grant, cell: int) -> None:
        """A message of the cell's was dropped, or will never be sent."""
        if own := self._open.get(grant):
            own.lost |= {cell}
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

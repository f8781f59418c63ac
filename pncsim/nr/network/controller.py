"""A cell's MAC, which the split puts at a CPU or at the site: it grants, gathers and judges."""

import math

from pncsim.backhaul.multicast import Addressed
from pncsim.base.clock import GRANT, SLOT_END, TICKS_PER_SECOND, Clock, Inbox, Process, ticks
from pncsim.contract.receiver import Messages
from pncsim.network.decoders import Decoders
from pncsim.network.gathering import Gathering
from pncsim.network.messages import Instruction
from pncsim.network.waits import Waits
from pncsim.nr.mac.harq import Grant
from pncsim.nr.mac.scheduler import CellScheduler
from pncsim.nr.mac.shared import Mac
from pncsim.nr.mac.soundings import Sounded
from pncsim.nr.network.accounts import TryAccounts
from pncsim.nr.network.messages import IndicatedReport
from pncsim.nr.network.wiring import Wiring
from pncsim.nr.pusch.reception import Try
from pncsim.nr.pusch.streaming import Streamed
from pncsim.nr.standard.carrier import SYMBOLS


class _TryCase(Gathering):
    """How far a controller has come with a try."""

    def __init__(self, clock: Clock, controller: "Controller", grant: Grant, ends_at: int) -> None:
        Gathering.__init__(self, clock, [set()])
        self.began = ends_at
        self.grant = grant
        self._controller = controller

    def patience(self, number: int) -> int:
        return self._controller.patience(self.grant, number)

    def try_early(self, number: int) -> Process:
        assert self.grant.received
        return self._controller.decode(self.grant, self.grant.received, is_final=False)


class Controller:
    """`decoders` has those of each CPU. A cell is known by its index in its group's `cells`."""

    def __init__(
        self,
        clock: Clock,
        mac: Mac,
        scheduler: CellScheduler,
        wiring: Wiring,
        accounts: TryAccounts,
        waits: Waits,
        decoders: dict[int, Decoders | None],
        candidate_s: float,
    ) -> None:
        self.scheduler = scheduler
        self._cell = scheduler.cell
        self._clock = clock
        self._mac = mac
        self._wiring = wiring
        self._accounts = accounts
        self._waits = waits
        self._decoders = decoders
        self._candidate_ticks = candidate_s * TICKS_PER_SECOND
        self._carrier = mac.nr.carrier
        self._k2 = mac.nr.k2
        self._slot_ticks = ticks(self._carrier.slot_s)
        self._open: dict[Grant, _TryCase] = {}
        self._granted = Inbox[list[Grant]](clock)  # slot by slot
        clock.env.process(self._grant_slots())
        clock.env.process(self._await_slots())

    def _grant_slots(self) -> Process:
        slot = 0
        while True:
            if self.scheduler.is_idle:
                yield self.scheduler.requests.next()
            slot, due = self._next_to_grant(slot)
            yield self._clock.at(due, GRANT)
            self._grant(slot, due)
            slot += 1

    def _grant(self, slot: int, now: int) -> None:
        for process in self.scheduler.abandoned():
            self._accounts.give_up(process)
        if grants := self.scheduler.allocate(slot, now, self._wiring.is_clear(self._cell, now)):
            for grant in grants:
                self._open[grant] = _TryCase(
                    self._clock, self, grant, (slot + 1) * self._slot_ticks
                )
                self._accounts.open[grant] = None
            self._wiring.send_grants(self._cell, grants, now)
            self._granted.put(grants)  # last, so that it wakes after its own site does

    def _next_to_grant(self, slot: int) -> tuple[int, int]:
        """The first uplink slot from this on whose grants could still arrive, and when they go."""
        now = self._clock.now
        lead = self._wiring.lead(self._cell)
        slot = self._carrier.next_uplink(max(slot, (now + lead) // self._slot_ticks))
        while (due := self._carrier.granted_in(slot, self._k2) * self._slot_ticks - lead) < now:
            slot = self._carrier.next_uplink(slot + 1)
        return slot, due

    def _await_slots(self) -> Process:
        granted = self._granted.items  # a name for one slot's grants would keep its samples alive
        while True:
            if not granted:
                yield self._granted.filled()
            yield self._clock.at((granted[0][0].slot + 1) * self._slot_ticks, SLOT_END)
            self._follow_up(granted.popleft())

    def _follow_up(self, grants: list[Grant]) -> None:
        """A grant whose blocks its own site has already decoded needs no process of its own."""
        for grant in grants:
            if grant.received and grant.heard_from and self._mac.needs.mac_at_site:
                grant.received.decode(is_final=False)
                self._judge(grant, grant.received)
            if grant.received and grant.outcomes and grant.received.is_done:
                self._conclude(grant)
            else:
                self._clock.env.process(self._receive(self._open[grant]))

    def _receive(self, case: _TryCase) -> Process:
        grant = case.grant
        received = grant.received
        last = grant.group.strategy.rounds - 1
        for number in range(last + 1):
            is_short = yield from self._gather(case, number)
            if received is None or (yield from self.decode(grant, received, is_final=False)):
                break
            grant.is_cut_short |= is_short
            answers = received.answer(case.arrived[number]) if number < last else {}
            if not answers:
                yield from self.decode(grant, received, is_final=True)
                self._blame(grant, received)
                break
            if selecting := round(received.cpu.candidates * self._candidate_ticks):
                yield self._clock.after(selecting)
            self._instruct(case, number, answers)
        self._conclude(grant)

    def _gather(self, case: _TryCase, number: int) -> Process:
        """Until the reports are in, the window closes, the wait is over, or every block passes.

        It returns whether its own cell's report, or one that was asked for, is missing.
        """
        grant = case.grant
        strategy = grant.group.strategy
        speakers = frozenset(grant.speakers[number])
        closes_at = None
        if isinstance(strategy, Streamed):
            last = strategy.symbol_times(grant.use.formats[0].dmrs).counts_from[-1]
            sent_at = grant.slot * self._slot_ticks + self._slot_ticks * last // SYMBOLS
            closes_at = sent_at + ticks(strategy.window) + 1
        elif self._waits.payloads is not None:
            closes_at = case.began + self._waits.payloads + 1
        yield from case.gather(number, speakers, closes_at, grant.received is not None)
        missing = {grant.group.cells[i] for i in speakers - case.arrived[number]}
        grant.awaited |= missing
        if isinstance(strategy, Streamed) and grant.is_measured:
            self._mac.counts.streams += len(speakers)
            self._mac.counts.late_streams += len(missing)
        return bool(missing) if number else self._cell in missing

    def patience(self, grant: Grant, number: int) -> int:
        cells = (grant.group.cells[i] for i in grant.speakers[number])
        return self._waits.usual(map(self._mac.cells.site, cells))

    def decode(self, grant: Grant, received: Try, is_final: bool) -> Process:
        """Deliver the blocks for which enough has come. It returns whether that is all of them."""
        decoders = self._decoders.get(self._wiring.node(self._cell))
        if decoders:
            received.take_stray_blocks()  # which are the cells' own, if their sites keep no count
        if not received.is_done:
            received.decode(is_final)
        if decoders:
            received.decoder.count(received.take_stray_blocks())
            yield from decoders.in_passes(received.decoder.take_passes())
        self._judge(grant, received)
        return received.is_done

    def _instruct(self, case: _TryCase, number: int, answers: Messages) -> None:
        grant = case.grant
        grant.speakers.append(list(answers))
        case.arrived.append(set())
        now = case.began = self._clock.now
        instructions = []
        for index, answer in answers.items():
            sizes = int(answer.control_bits), int(answer.payload_bits)
            instruction = Instruction(*sizes, math.inf, grant, number, index, answer.content)
            site = self._mac.cells.site(grant.group.cells[index])
            instructions.append(Addressed(site, instruction, answer.parts))
        self._wiring.instruct(grant, instructions, now)

    def _judge(self, grant: Grant, received: Try) -> None:
        for member, is_right in received.passed.items():
            if member in received.task.places and member not in grant.outcomes:
                self._accounts.record(grant, member, "decoded" if is_right else "corrupt")

    def _blame(self, grant: Grant, received: Try) -> None:
        """A block is the backhaul's loss if it would have passed had every message arrived."""
        assert grant.group.reception
        for member in sorted(received.task.places.keys() - grant.outcomes.keys()):
            is_lost = (grant.awaited or grant.has_missed_outward) and (
                not grant.heard_from
                or grant.group.reception.would_pass(member, self._wiring.routes(grant))
            )
            self._accounts.record(grant, member, "backhaul" if is_lost else "radio")

    def _conclude(self, grant: Grant) -> None:
        del self._open[grant]
        self._wiring.learn_from(grant)
        for process in self.scheduler.conclude(grant):
            self._accounts.give_up(process)
        self._accounts.finish(grant)

    def ask(self, mt: int) -> None:
        """A scheduling request has come."""
        self.scheduler.ask(mt)
        if self._mac.admission and not self._mac.needs.mac_at_site:
            self._mac.admission.count_request(self._cell)

    def take_sounding(self, sounded: Sounded) -> None:
        self._mac.soundings[self._cell].take(sounded)

    def put(self, report: IndicatedReport) -> None:
        """From a cell. One that comes after its wait is over is of no use."""
        grant = report.about
        case = self._open.get(grant)
        if case is None or report.number < case.round:
            return
        cell = grant.group.cells[report.index]
        grant.heard_from.add(cell)
        if grant.received:
            grant.received.take(report.index, report.content, report.sinr)
        if not self._mac.needs.mac_at_site:
            self._waits.note(self._mac.cells.site(cell), self._clock.now - case.began)
            if self._mac.admission:
                self._mac.admission.count(grant, cell, report.control_bits + report.payload_bits)
        case.put(report.number, report.index, may_be_enough=True)

    def miss(self, grant: Grant, number: int, index: int) -> None:
        """The cell's report of this round was dropped, or will never be sent."""
        if case := self._open.get(grant):
            case.miss(number, index)

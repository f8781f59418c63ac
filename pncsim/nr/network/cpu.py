"""The CPUs of an NR network: where messages from the sites end, and blocks are counted."""

from collections.abc import Callable
from dataclasses import dataclass

from pncsim.backhaul.transport import Backhaul, Envelope
from pncsim.base.clock import Clock, Process, ticks
from pncsim.metrics.ledger import Timing
from pncsim.metrics.packets import ACCEPTED, Block, Verdict
from pncsim.nr.mac.harq import Grant, HarqProcess
from pncsim.nr.mac.shared import Mac
from pncsim.nr.network.controller import Controller
from pncsim.nr.network.messages import Data, Instruction, Report, Request, SiteGrants, Symbol
from pncsim.nr.network.terminal import NrTerminal
from pncsim.nr.network.tunnel import Tunnel
from pncsim.nr.pusch.receivers import Note


@dataclass(frozen=True)
class Finished:
    """A try, for a trace."""

    slot: int
    aps: list[int]
    blocks: list[Block]
    verdicts: list[Verdict]


class NrCpu:
    def __init__(
        self,
        clock: Clock,
        mac: Mac,
        backhaul: Backhaul,
        controllers: list[Controller],
        terminals: list[NrTerminal],
    ) -> None:
        self.watcher: Callable[[Finished], None] | None = None
        self._clock, self._mac, self._ledger, self._backhaul = clock, mac, mac.ledger, backhaul
        self._controllers, self._terminals = controllers, terminals
        self._slot_ticks = ticks(mac.nr.carrier.slot_s)
        self._tunnel = Tunnel(clock, backhaul, mac.ledger)
        self._is_local = mac.strategy.is_local
        for each in controllers:
            each.record, each.give_up, each.finish = self._record, self._give_up, self._finish

    def put(self, message: Envelope) -> None:
        if isinstance(message, Data):
            self._tunnel.arrive(message)
        elif isinstance(message, Report):
            grant = message.grant
            self._controllers[grant.group.cell].put(grant, message.cell, message.note)
        elif isinstance(message, Symbol):
            stream = message.stream
            stream.missing -= self._clock.now <= message.deadline
            for grant in () if stream.missing else stream.grants:
                self._controllers[grant.group.cell].put(grant, stream.cell, Note())
        elif isinstance(message, Request):
            self._controllers[message.cell].scheduler.ask(message.mt)
            if self._mac.admission and not self._is_local:
                self._mac.admission.count_request(message.cell)

    def lose(self, message: Envelope) -> None:
        """Whoever waits for it is told, though nobody acts before a real wait would be over."""
        match message:
            case Report() | Instruction():
                self.miss(message.grant, message.cell)
            case SiteGrants():
                for grant in message.grants:
                    for cell in grant.group.cells:
                        if self._mac.cells.site(cell) == message.site:
                            self.miss(grant, cell)
            case Data():
                self._tunnel.lose(message)

    def miss(self, grant: Grant, cell: int) -> None:
        self._controllers[grant.group.cell].miss(grant, cell)

    def stop(self) -> None:
        for controller in self._controllers:
            controller.stop()
        self._tunnel.stop()

    def _record(self, grant: Grant, member: int, verdict: Verdict | None) -> None:
        block = grant.group.processes[member].block
        assert block
        if verdict:
            grant.outcomes[member] = verdict
        if verdict and verdict in ACCEPTED and self._is_local:
            cell = grant.group.cell
            sent = self._tunnel.send(
                self._mac.cells.site(cell), block, verdict, self._timing(grant)
            )
            if self._mac.admission:
                grant.sent_bits[cell] += sent
        else:
            self._ledger.receive(block, verdict, self._timing(grant))
        if verdict in ACCEPTED:
            self._terminals[block.mt].buffer.release(block)

    def _give_up(self, process: HarqProcess) -> None:
        if process.block:  # or else none of its grants reached the MT
            self._clock.env.process(self._tell(process))

    def _tell(self, process: HarqProcess) -> Process:
        """The MT hears that HARQ has given up, in downlink data that is not counted."""
        assert process.block
        site = self._mac.cells.site(self._mac.cells.serving[process.mt])
        yield self._clock.after(0 if self._is_local else self._delay(site))
        self._terminals[process.mt].answers.put((process.block, False))

    def _finish(self, grant: Grant) -> None:
        group, receiver = grant.group, grant.group.receiver
        if grant.is_measured:
            self._mac.counts.grants += 1
            self._mac.counts.late_grants += not grant.is_announced
        if receiver and receiver.rows:
            self._ledger.rows += receiver.rows * grant.is_measured
            self._ledger.combined_rows += receiver.combined_rows * grant.is_measured
            receiver.rows = receiver.combined_rows = 0
        if self.watcher and grant.outcomes:
            blocks = [block for i in grant.outcomes if (block := group.processes[i].block)]
            sites = list(dict.fromkeys(map(self._mac.cells.site, group.cells)))
            self.watcher(Finished(grant.slot, sites, blocks, list(grant.outcomes.values())))

    def _timing(self, grant: Grant) -> Timing:
        now, began = self._clock.now, grant.slot * self._slot_ticks
        ended, delay = began + self._slot_ticks, self._delay(self._mac.cells.site(grant.group.cell))
        return Timing(began, ended, ended, now, now - ended - delay)

    def _delay(self, site: int) -> int:
        return self._backhaul.delays_to[self._backhaul.master[site]][site]

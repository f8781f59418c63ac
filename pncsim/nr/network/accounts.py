"""What becomes of each try's blocks on NR: the ledger's entries, and what their MTs then do."""

from collections.abc import Callable
from dataclasses import dataclass

from pncsim.backhaul.transport import Backhaul
from pncsim.base.clock import Clock, Process, ticks
from pncsim.metrics.ledger import Timing
from pncsim.metrics.packets import ACCEPTED, Block, Verdict
from pncsim.nr.mac.harq import Grant, HarqProcess
from pncsim.nr.mac.shared import Mac
from pncsim.nr.network.terminal import NrTerminal
from pncsim.nr.network.tunnel import Tunnel


@dataclass(frozen=True)
class Finished:
    """A try, for a trace."""

    slot: int
    aps: list[int]
    blocks: list[Block]
    verdicts: list[Verdict]


class TryAccounts:
    def __init__(
        self, clock: Clock, macs: list[Mac], backhaul: Backhaul, terminals: list[NrTerminal]
    ) -> None:
        mac = macs[0]
        self.watcher: Callable[[Finished], None] | None = None
        self.tunnel = Tunnel(clock, backhaul, mac.ledger)
        self._clock = clock
        self._mac = mac
        self._macs = macs  # by cell
        self._ledger = mac.ledger
        self._backhaul = backhaul
        self._terminals = terminals
        self._slot_ticks = ticks(mac.nr.carrier.slot_s)
        self._is_local = [each.needs.mac_at_site for each in macs]
        self.open: dict[Grant, None] = {}  # the tries that have yet to finish

    def stop(self) -> None:
        """The run ends with no verdict on the blocks that are still on their way."""
        for grant in self.open:
            for member in grant.received.task.mts if grant.received else ():
                if member not in grant.outcomes:
                    self.record(grant, member, None)
        self.tunnel.stop()

    def record(self, grant: Grant, member: int, verdict: Verdict | None) -> None:
        block = grant.group.processes[member].block
        assert block
        cell = grant.group.cell
        if verdict:
            grant.outcomes[member] = verdict
        site = self._mac.cells.site(cell)
        timing = self._timing(grant.slot, site)
        if verdict and verdict in ACCEPTED and self._is_local[cell]:
            sent = self.tunnel.send(site, block, verdict, timing)
            if self._macs[cell].admission:
                grant.sent_bits[cell] += sent
        else:
            self._ledger.receive(block, verdict, timing)
        if verdict in ACCEPTED:
            self._terminals[block.mt].buffer.release(block)

    def give_up(self, process: HarqProcess) -> None:
        if process.block:  # or else none of its grants reached the MT
            self._clock.env.process(self._tell(process))

    def _tell(self, process: HarqProcess) -> Process:
        """The MT hears that HARQ has given up, in downlink data that is not counted."""
        assert process.block
        cell = self._mac.cells.serving[process.mt]
        site = self._mac.cells.site(cell)
        yield self._clock.after(0 if self._is_local[cell] else self._delay(site))
        self._terminals[process.mt].answers.put((process.block, False))

    def finish(self, grant: Grant) -> None:
        del self.open[grant]
        group = grant.group
        if grant.is_measured:
            self._mac.counts.grants += 1
            self._mac.counts.late_grants += not grant.is_announced
            if grant.received:
                self._ledger.rows += grant.received.cpu.rows
                self._ledger.combined_rows += grant.received.cpu.combined_rows
        if self.watcher and grant.outcomes:
            blocks = [block for i in grant.outcomes if (block := group.processes[i].block)]
            sites = list(dict.fromkeys(map(self._mac.cells.site, group.cells)))
            self.watcher(Finished(grant.slot, sites, blocks, list(grant.outcomes.values())))

    def _timing(self, slot: int, site: int) -> Timing:
        now = self._clock.now
        began = slot * self._slot_ticks
        ended = began + self._slot_ticks
        return Timing(began, ended, ended, now, now - ended - self._delay(site))

    def _delay(self, site: int) -> int:
        return self._backhaul.delays_to[self._backhaul.master[site]][site]

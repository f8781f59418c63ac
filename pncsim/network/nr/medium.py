"""The air of an NR network: at each slot's start, the MTs that were granted it send."""

import numpy as np

from pncsim.base.clock import GRANT, Alarm, Clock, Process, ticks
from pncsim.mac.nr.cells import Cells
from pncsim.mac.nr.harq import Grant
from pncsim.metrics.ledger import Ledger
from pncsim.network.nr.terminal import NrTerminal
from pncsim.nr.qam import NAMES
from pncsim.pusch.receivers import Try
from pncsim.pusch.sending import Medium, Sending, TransportBlock
from pncsim.pusch.slot import Slot


class NrMedium:
    def __init__(
        self,
        clock: Clock,
        medium: Medium,
        kind: type[Slot],
        cells: Cells,
        terminals: list[NrTerminal],
        ledger: Ledger,
    ) -> None:
        self._clock, self._medium, self._kind = clock, medium, kind
        self._cells, self._terminals, self._ledger = cells, terminals, ledger
        self._slot_ticks, self._coming = ticks(medium.carrier.slot_s), dict[int, list[Grant]]()

    def announce(self, grant: Grant) -> None:
        """Its cell has told its MTs."""
        grant.is_announced = True
        if grant.slot not in self._coming:
            self._clock.env.process(self._carry(grant.slot))
        self._coming.setdefault(grant.slot, []).append(grant)

    def _carry(self, number: int) -> Process:
        (start := Alarm(self._clock)).set_late(number * self._slot_ticks, GRANT)
        yield start
        sendings: list[Sending] = []
        members = {grant: self._send(grant, sendings) for grant in self._coming.pop(number)}
        if not sendings:
            return
        mts, cells = [each.block.mt for each in sendings], self._cells
        shares = [min(cells.headroom[s.block.mt] / s.block.format.prbs, 1) for s in sendings]
        slot = self._kind(
            self._medium, number, sendings, cells.snr[mts] * np.array(shares)[:, None]
        )
        for grant, own in members.items():
            grant.heard = Try(slot, own) if own else None

    def _send(self, grant: Grant, sendings: list[Sending]) -> dict[int, int]:
        """Add its MTs' sendings, and return where each member's is."""
        group, own = grant.group, {}
        if not grant.attempt:
            group.senders = [
                each for each in group.processes if self._terminals[each.mt].fill(each)
            ]
            streams = self._medium.streams
            blocks = [
                TransportBlock(s.mt, s.slot, s.format, group.cell, streams) for s in group.senders
            ]
            group.receiver = group.strategy.receiver(blocks, group.cells) if blocks else None
        for member, process in enumerate(group.senders):
            if process in grant.processes and group.receiver and process.block:
                if grant.attempt:
                    self._terminals[process.mt].buffer.repeat(process.block)
                own[member], block = len(sendings), group.receiver.blocks[member]
                sendings.append(Sending(block, grant.attempt, grant.use.first_prb, member))
        if own and self._clock.now in self._ledger.measured:
            names = [NAMES[group.senders[member].format.mcs.qm] for member in own]
            self._ledger.send_mixed(names, group.is_adapted)
        return own

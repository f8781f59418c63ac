"""The air of an NR network: at each slot's start, the MTs that were granted it send."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from pncsim.base.arrays import Reals, Samples
from pncsim.base.clock import GRANT, Clock, Process, ticks
from pncsim.contract.strategy import Strategy, is_a_fallback
from pncsim.metrics.ledger import Ledger
from pncsim.nr.mac.cells import Cells
from pncsim.nr.mac.harq import Grant
from pncsim.nr.network.terminal import NrTerminal
from pncsim.nr.pusch.reception import Reception
from pncsim.nr.pusch.sending import Layer, Propagation, TransportBlock
from pncsim.nr.pusch.slot import Slot
from pncsim.nr.standard.power import power_share
from pncsim.nr.standard.qam import NAMES


class NrMedium:
    def __init__(
        self,
        clock: Clock,
        medium: Propagation,
        kind: type[Slot],
        cells: Cells,
        terminals: list[NrTerminal],
        ledger: Ledger,
        asked: Sequence[Strategy],
    ) -> None:
        self._asked = asked  # the scenario's, for each cell
        self._clock = clock
        self.propagation = medium
        self._kind = kind
        self._cells = cells
        self._terminals = terminals
        self._ledger = ledger
        self._slot_ticks = ticks(medium.carrier.slot_s)
        self._coming = dict[int, list[Grant]]()
        # By cell, as a `Slot` has them. Each sounding puts a new one in its cell's place.
        self.sounded: list[dict[int, Samples]] = [{} for _ in range(cells.count)]

    def announce(self, grant: Grant) -> None:
        """Its cell has told its MTs."""
        grant.is_announced = True
        if grant.slot in self._coming:
            self._coming[grant.slot].append(grant)
        else:
            self._coming[grant.slot] = [grant]
            self._clock.env.process(self._carry(grant.slot))

    def _carry(self, number: int) -> Process:
        now = number * self._slot_ticks
        yield self._clock.at(now, GRANT)
        grants = self._coming.pop(number)
        sendings = list[Layer]()
        members = [self._send(grant, sendings, now) for grant in grants]
        if not sendings:
            return
        blocks = [each.block for each in sendings]
        cells = self._cells
        mts = np.array([each.mt for each in blocks])
        prbs = [each.format.prbs for each in blocks]
        backed_off = [self._power_share(each) for each in sendings]
        shares = np.minimum(cells.headrooms[mts] * backed_off / prbs, 1)
        snr = cells.snr[mts] * shares[:, None]
        slot = self._kind(self.propagation, number, sendings, snr)
        slot.sounded = self.sounded.copy()
        for grant, places in zip(grants, members, strict=True):
            if places and grant.group.reception:
                grant.received = grant.group.reception.begin(slot, places, grant.prb_shares)
        if now in self._ledger.measured:
            sizes = Counter(map(len, filter(None, members)))
            names = [NAMES[each.format.mcs.qm] for each in blocks]
            adapted = sum([each.group.is_adapted for each in grants if each.received])
            self._ledger.send(sizes, names, adapted)
            for grant, places in zip(grants, members, strict=True) if adapted else ():
                if places and is_a_fallback(grant.group.strategy, self._asked[grant.group.cell]):
                    self._ledger.blocks_by_fallback[grant.group.strategy.use] += len(places)
            if self._ledger.sinr.samples_slot(mts.tolist()):
                self._note_sinr(sendings, snr)

    def _note_sinr(self, sendings: list[Layer], snr: Reals) -> None:
        """`snr` is (sendings, cells). Another MT counts by the share of the PRBs that it hits."""
        facts = [(s.block.mt, s.block.cell, s.first_prb, s.block.format.prbs) for s in sendings]
        mts, cells, firsts, prbs = np.array(facts).T
        ends = firsts + prbs
        shared = np.minimum(ends[:, None], ends) - np.maximum(firsts[:, None], firsts)
        self._ledger.sinr.add(mts, snr[:, cells].T * shared.clip(min=0) / prbs[:, None], cells)

    def _power_share(self, sending: Layer) -> float:
        form = sending.block.format
        return power_share(form.mcs.qm, sending.first_prb, form.prbs, self.propagation.carrier.prbs)

    def _send(self, grant: Grant, sendings: list[Layer], now: int) -> dict[int, int]:
        """Add its MTs' sendings, and return where each member's is.

        An MT that missed the first grant takes that of a further try as one for new data.
        """
        group = grant.group
        places: dict[int, int] = {}
        is_new = group.reception is None
        if is_new and not self._fill(grant, now):
            return places
        assert group.reception
        for member, process in enumerate(group.processes):
            if process in grant.processes:
                assert process.block
                if not is_new:
                    self._terminals[process.mt].buffer.repeat(process.block)
                places[member] = len(sendings)
                block = group.reception.blocks[member]
                sendings.append(Layer(block, grant.version, grant.first_prb, member))
        return places

    def _fill(self, grant: Grant, now: int) -> bool:
        """False if its MT skips it. Only a configured grant may be skipped, and that has one MT."""
        group = grant.group
        blocks = []
        for each in group.processes:
            if not self._terminals[each.mt].fill(each, now, grant.is_configured):
                return False
            streams = self.propagation.streams
            blocks.append(TransportBlock(each.mt, each.slot, each.format, group.cell, streams))
        group.reception = Reception(group.strategy, blocks, group.cells)
        return True

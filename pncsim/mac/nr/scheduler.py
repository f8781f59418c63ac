"""One cell's PRBs: first configured grants, then further tries, then new data by priority."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from operator import itemgetter

import numpy as np

from pncsim.base.clock import ticks
from pncsim.mac.buffer import Requests
from pncsim.mac.nr.admission import NrAdmission
from pncsim.mac.nr.amc import HEADER_BITS, Amc
from pncsim.mac.nr.cells import Cells
from pncsim.mac.nr.harq import Backlog, Grant, Group, HarqProcess
from pncsim.mac.nr.recent import RecentBits
from pncsim.mac.policies.contract import Plan
from pncsim.mac.priorities import Scheduler, Waiting
from pncsim.metrics.ledger import Ledger
from pncsim.metrics.nr_counts import NrCounts
from pncsim.scenario.nr import ConfiguredGrant, NetworkNr
from pncsim.strategies.families.nr import OverNr

_FIRST_BITS = 1600  # granted on a request alone
_RIVALS = 4  # of the next MTs, the one most like an MT shares its MCS
_MOST_REFUSALS = 2  # by the policy in one slot, after which the path is taken to be full
_MOST_WAITS = 32  # slots for which a further try may be put off


@dataclass(frozen=True)
class Mac:
    """What all the cells' schedulers share. Lists are by MT."""

    nr: NetworkNr
    has_levels: bool
    strategy: OverNr
    priorities: Scheduler
    cells: Cells
    amc: Amc
    admission: NrAdmission | None
    ledger: Ledger
    counts: NrCounts
    backlogs: list[Backlog]
    lifetimes: list[float]
    configured: list[ConfiguredGrant | None]


class CellScheduler:
    def __init__(self, mac: Mac, cell: int, requests: Requests) -> None:
        self.cell, self.requests, self._mac = cell, requests, mac
        self._carrier, self._again = mac.nr.carrier, list[Group]()
        self._slot_ticks = ticks(self._carrier.slot_s)
        self._due: dict[int, int] = {}  # each configured MT's next occasion
        self._recent = RecentBits(self._carrier.slot_s / (mac.priorities.memory_s or math.inf))
        self._shares_mcs = mac.strategy.shares_mcs
        self._listeners = mac.strategy.cells or mac.strategy.usual_cells
        self._most_qm = {
            n + 1: mac.strategy.most_qm(n + 1, mac.has_levels) for n in range(mac.nr.layers)
        }
        self._layers, self._most_grants, self._is_measured = mac.nr.layers, mac.nr.grants, False
        self._processes, self._transmissions = mac.nr.processes, mac.nr.transmissions
        self._slot = self._used = self._reserved = self._refusals = 0

    @property
    def is_idle(self) -> bool:
        return not (self.requests or self._again or self._due)

    def adopt(self, mts: list[int], now: int) -> None:
        """These are now its MTs. Their configured grants are spread over each period."""
        mac = self._mac
        periods = {mt: ticks(own.period) for mt in mts if (own := mac.configured[mt])}
        self._due = {
            mt: self._due.get(mt, now + period * i // len(periods))
            for i, (mt, period) in enumerate(periods.items())
        }
        for mt in mts:
            self._note(mt)
        if self._due:
            self.requests.wake()

    def ask(self, mt: int) -> None:
        """A scheduling request has come."""
        self._mac.backlogs[mt].has_asked = True
        self._note(mt)

    def allocate(self, slot: int, now: int) -> list[Grant]:
        self._slot, self._used = slot, 0
        self._is_measured = slot * self._slot_ticks in self._mac.ledger.measured
        self._recent.move_to(slot)
        # A further try that configured grants have once crowded out goes before them.
        grants = self._further_tries(True) if self._again else []
        configured = self._configured() if self._due else []
        grants += self._further_tries(False) if self._again else []
        grants += self._new_data(self._most_grants - len(grants), now)
        for group in self._again:
            group.waits += 1
        # Neighbours keep to different parts of the band while there is room.
        shift = (self._carrier.prbs - self._used) * (self.cell % 3) // 2
        grants += configured
        for grant in grants if shift else ():
            grant.first_prb += shift
        if self._is_measured:
            self._mac.counts.prbs += self._used
        return grants

    def abandoned(self) -> list[HarqProcess]:
        """Those whose further tries have been put off for too long. They are given up."""
        if not self._again:
            return []
        stale = [group for group in self._again if group.waits > _MOST_WAITS]
        for group in stale:
            self._again.remove(group)
            for process in group.waiting:
                self._mac.backlogs[process.mt].busy -= 1
        return [process for group in stale for process in group.waiting]

    def conclude(self, grant: Grant) -> list[HarqProcess]:
        """Learn from a try's outcome. It returns the processes that have failed for good."""
        mac, group = self._mac, grant.group
        if mac.admission:
            mac.admission.settle(grant)
        self._adapt(grant)
        waiting = group.waiting if group.receiver else []
        is_last = group.attempts >= self._transmissions
        for process in grant.processes:
            backlog, is_waiting = mac.backlogs[process.mt], process in waiting
            if is_last or not is_waiting:
                backlog.busy -= 1
            if process.block is None and not (grant.is_announced and grant.heard_from):
                backlog.queued_bits += 0 if grant.is_configured else process.room_bits
            elif not is_waiting:
                backlog.read_report(process)
            if not grant.is_announced:
                self._hold(process.mt)
            if process.mt not in self.requests:
                self._note(process.mt)
        if waiting and not is_last:
            group.waits = 0
            self._again.append(group)
            self.requests.wake()
        return waiting if is_last else []

    def _configured(self) -> list[Grant]:
        mac, grants, before = self._mac, [], self._used
        for mt, due in sorted(self._due.items(), key=lambda each: each[1]):
            own = mac.configured[mt]
            if own and due <= self._slot * self._slot_ticks and self._able([mt]):
                room = self._carrier.prbs - self._used
                if grant := self._first_try([mt], [8 * own.size], room, True):
                    period = ticks(own.period)
                    self._due[mt] += period * ((self._slot * self._slot_ticks - due) // period + 1)
                    grants.append(grant)
        self._reserved = min(max(self._reserved, self._used - before), self._carrier.prbs // 2)
        return grants

    def _further_tries(self, has_waited: bool) -> list[Grant]:
        mac = self._mac
        grants: list[Grant] = []
        for group in [each for each in self._again if (each.waits > 0) == has_waited]:
            waiting = group.waiting
            formats = [each.format for each in waiting]
            if (
                self._used + formats[0].prbs > self._carrier.prbs
                or len(grants) >= self._most_grants
            ):
                continue
            if any(
                mac.backlogs[each.mt].granted_slot >= self._slot
                or mac.cells.serving[each.mt] != self.cell
                for each in waiting
            ):
                continue
            plan = Plan(group.strategy, group.cells)
            if mac.admission and not (
                mac.cells.are_in_reach(group.cells)
                and mac.admission.affords(self._slot, plan, formats)
            ):
                for each in waiting:
                    self._hold(each.mt)
                continue
            self._again.remove(group)
            grants.append(self._grant(group, False))
        return grants

    def _new_data(self, most: int, now: int) -> list[Grant]:
        mac, order, self._refusals = self._mac, self._in_order(now), 0
        grants: list[Grant] = []
        while order and len(grants) < most and (left := self._carrier.prbs - self._used):
            if self._refusals >= _MOST_REFUSALS:
                for mt in order:
                    self._hold(mt)
                break
            mts = self._take_group(order) if self._layers > 1 else [order.pop(0)]
            room, bits = math.inf, []
            for mt in mts:
                backlog, headroom = mac.backlogs[mt], mac.cells.headroom[mt]
                asked = _FIRST_BITS if backlog.has_asked else 0
                bits.append(backlog.queued_bits if backlog.queued_bits > asked else asked)
                room = headroom if headroom < room else room
            # An MT that is short of power takes no more than its share, while others wait.
            share = left / min(-(-len(order) // len(mts)) + 1, most - len(grants))
            prbs = min(
                math.ceil(share if share > room else room),
                left,
                self._carrier.prbs - self._reserved,
            )
            if grant := self._first_try(mts, bits, prbs, False):
                grants.append(grant)
        return grants

    def _in_order(self, now: int) -> list[int]:
        mac, cell, backlogs = self._mac, self.cell, self._mac.backlogs
        serving = mac.cells.serving
        for mt in [m for m in self.requests if not backlogs[m].queued_bits or serving[m] != cell]:
            if not self._wants(mt):
                del self.requests[mt]
        if len(mts := self._able(self.requests)) < 2:
            return mts
        theirs, numbers = itemgetter(*mts), np.array(mts)
        waiting = Waiting(
            numbers,
            mac.amc.sinrs[numbers],
            self._recent.of(theirs),
            mac.amc.highest_qm,
            theirs(backlogs),
            now,
        )
        order = mac.priorities.checked_keys(waiting).argsort(kind="stable").tolist()
        return list(map(mts.__getitem__, order))

    def _take_group(self, order: list[int]) -> list[int]:
        mac, mts = self._mac, [order.pop(0)]
        while order and len(mts) < self._layers:
            rivals = order[: _RIVALS if mac.strategy.shares_mcs else 1]
            mts.append(
                min(rivals, key=lambda mt: abs(mac.amc.sinr_db(mt, 2) - mac.amc.sinr_db(mts[0], 2)))
            )
            order.remove(mts[-1])
        return mts

    def _first_try(
        self, mts: list[int], bits: list[float], room: int, is_configured: bool
    ) -> Grant | None:
        mac, strategy = self._mac, self._mac.strategy
        most_qm = self._most_qm[len(mts)]
        if not room or not (formats := mac.amc.fit(mts, bits, room, most_qm, self._shares_mcs)):
            return None
        cells, is_adapted = mac.cells.hearing(mts, self._listeners), False
        if mac.admission:
            fit = partial(mac.amc.fit, mts, bits, most_qm=most_qm, is_shared=self._shares_mcs)
            asked = Plan(strategy, cells)
            lifetime = min(mac.lifetimes[mt] for mt in mts)
            admitted = mac.admission.admit(self._slot, asked, formats, lifetime, fit)
            if not admitted or admitted[1][0].prbs < formats[0].prbs:
                self._refusals += 1
                for mt in mts:
                    self._hold(mt)
            if not admitted:
                return None
            plan, formats = admitted
            is_adapted = plan.strategy is not strategy or plan.aps != cells
            strategy, cells = plan.strategy.require(OverNr), plan.aps
        processes = []
        for i, mt in enumerate(mts):
            backlog, room_bits = mac.backlogs[mt], formats[i].block_bits - HEADER_BITS
            backlog.busy += 1
            backlog.granted_bits += room_bits
            backlog.has_asked, left = False, backlog.queued_bits - room_bits
            backlog.queued_bits = left if left > 0 else 0
            processes.append(
                HarqProcess(mt, formats[i], self._slot, room_bits, backlog.granted_bits)
            )
            self._recent.add(mt, room_bits)
            self.requests.pop(mt, None)
            if left > 0:
                self.requests.add(mt)
        return self._grant(Group(self.cell, processes, strategy, cells, is_adapted), is_configured)

    def _grant(self, group: Group, is_configured: bool) -> Grant:
        grant = Grant(group, self._slot, self._used, is_configured, self._is_measured)
        self._used += grant.processes[0].format.prbs
        group.attempts += 1
        for process in grant.processes:
            self._mac.backlogs[process.mt].granted_slot = self._slot
        if self._mac.admission:
            self._mac.admission.book(grant)
        return grant

    def _adapt(self, grant: Grant) -> None:
        amc, group, size = self._mac.amc, grant.group, len(grant.outcomes)
        if not (group.receiver and grant.heard_from):
            return
        for member, verdict in grant.outcomes.items():
            process = group.senders[member]
            if group.cells[0] in grant.heard_from:  # which hears it best
                amc.measure(process.mt, size, process.format.prbs, group.receiver.sinr[member])
            if not grant.attempt and verdict != "backhaul":
                most_qm = self._most_qm[size]
                if group.is_adapted:
                    most_qm = group.strategy.most_qm(size, self._mac.has_levels)
                is_top = process.format.mcs == amc.tops[most_qm]
                amc.learn(process.mt, size, verdict != "radio", is_top)

    def _wants(self, mt: int) -> bool:
        backlog = self._mac.backlogs[mt]
        is_waiting = backlog.queued_bits > 0 or backlog.has_asked
        return is_waiting and self._mac.cells.serving[mt] == self.cell

    def _note(self, mt: int) -> None:
        if self._wants(mt):
            self.requests.add(mt)

    def _able(self, mts: Collection[int]) -> list[int]:
        """Those that have a free HARQ process, and no grant for this slot."""
        mac, able, stalled, processes = self._mac, [], 0, self._processes
        for mt in mts:
            if (backlog := mac.backlogs[mt]).busy >= processes:
                stalled += 1
                self._hold(mt)
            elif backlog.granted_slot < self._slot:
                able.append(mt)
        if self._is_measured:
            mac.counts.turns += len(mts)
            mac.counts.stalled += stalled
        return able

    def _hold(self, mt: int) -> None:
        """The backhaul has cost it this slot."""
        self._mac.ledger.accounts[mt].held_ticks += round(
            self._slot_ticks / self._carrier.uplink_share
        )

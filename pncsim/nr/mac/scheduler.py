"""One cell's PRBs: first configured grants, then further tries, then new data by priority."""

import math
from collections.abc import Collection
from functools import partial
from operator import itemgetter

import numpy as np

from pncsim.base.clock import ticks
from pncsim.contract.receiver import Receiver
from pncsim.mac.buffer import Requests
from pncsim.mac.policies.contract import Plan
from pncsim.mac.priorities import Waiting
from pncsim.nr.mac.feedback import adapt
from pncsim.nr.mac.harq import Grant, HarqGroup, HarqProcess
from pncsim.nr.mac.layers import Layers
from pncsim.nr.mac.occasions import Occasions
from pncsim.nr.mac.recent import RecentBits
from pncsim.nr.mac.shared import Mac
from pncsim.nr.standard.headers import REPORT_BITS

_FIRST_BITS = 1600  # granted on a request alone
_MOST_REFUSALS = 2  # by the policy in one slot, after which the path is taken to be full
_SCARCE_SLOTS = 20  # after a refusal, for which a fair policy has the last word on the order
_MOST_WAITS = 32  # slots for which a further try may be put off


class CellScheduler:
    def __init__(self, mac: Mac, cell: int, requests: Requests) -> None:
        self.cell = cell
        self.requests = requests
        self._mac = mac
        self._carrier = mac.nr.carrier
        self._again = list[HarqGroup]()
        self._slot_ticks = ticks(self._carrier.slot_s)
        self._occasions = Occasions(mac.configured)
        self._kept: dict[int, int] = {}  # by MT, the PRBs of a configured grant that may give way
        self._layers = Layers(mac, cell)
        self._recent = RecentBits(self._carrier.slot_s / (mac.priorities.memory_s or math.inf))
        self._shares_mcs = mac.needs.joint_mts > 1
        self._listeners = mac.needs.cells
        self._most_qm = {
            n + 1: mac.needs.most_bits(n + 1, mac.has_levels) for n in range(mac.nr.layers)
        }
        self._most_grants = mac.nr.grants
        self._is_measured = False
        self._processes = mac.nr.processes
        self._transmissions = mac.nr.transmissions
        self._slot = self._used = self._reserved = self._refusals = 0
        self._cut_slot = -math.inf  # the latest in which the policy refused or cut down a grant

    @property
    def is_idle(self) -> bool:
        return not (self.requests or self._again or self._occasions)

    def adopt(self, mts: list[int], now: int) -> None:
        """These are now its MTs."""
        self._occasions.adopt(mts, now)
        for mt in mts:
            self._note(mt)
        if self._occasions:
            self.requests.wake()

    def ask(self, mt: int) -> None:
        """A scheduling request has come."""
        self._mac.backlogs[mt].has_asked = True
        self._note(mt)

    def allocate(self, slot: int, now: int, may_send: bool) -> list[Grant]:
        """Unless it `may_send` grants to the sites, there are only the configured ones."""
        self._slot = slot
        self._used = 0
        self._is_measured = slot * self._slot_ticks in self._mac.ledger.measured
        self._recent.move_to(slot)
        most = self._most_grants if may_send else 0
        # A further try that configured grants have once crowded out goes before them.
        grants = self._further_tries(True, most) if self._again else []
        configured = self._configured() if self._occasions else []
        grants += self._further_tries(False, most - len(grants)) if self._again else []
        grants += self._new_data(most - len(grants), now)
        configured += self._not_replaced() if self._kept else []
        for mt in () if may_send else self.requests:
            self._hold(mt)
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
        """Learn from a try's outcome. It returns the processes that have failed for good.

        With no news of a try it cannot tell whether the MTs sent, so it grants another.
        """
        mac = self._mac
        group = grant.group
        if mac.admission:
            mac.admission.settle(grant)
        if grant.heard_from and not grant.is_silent:
            group.heard_tries += 1
            adapt(mac, grant)
        is_unused = grant.is_silent and not grant.attempt
        waiting = [] if is_unused else group.waiting
        is_last = group.attempts >= self._transmissions
        for process in grant.processes:
            backlog = mac.backlogs[process.mt]
            is_waiting = process in waiting
            if is_last or not is_waiting:
                backlog.busy -= 1
            if (is_unused and not grant.is_configured) or (is_waiting and is_last):
                backlog.queued_bits += process.room_bits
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

    @property
    def _free(self) -> int:
        """The slot's PRBs that are neither granted nor kept."""
        free = self._carrier.prbs - self._used
        return free - sum(self._kept.values()) if self._kept else free

    def _configured(self) -> list[Grant]:
        """An MT that is known to have more only has its PRBs kept, as a grant may replace them."""
        mac = self._mac
        grants = []
        before = self._used
        start = self._slot * self._slot_ticks
        for mt in self._able(self._occasions.due(start)):
            backlog = mac.backlogs[mt]
            bits = self._occasions.bits(mt)
            if backlog.queued_bits <= bits and not backlog.has_asked:
                grants += self._on_occasion(mt)
            elif self._occasions.is_made_up(mt):
                self._occasions.use(mt, start)
            elif self._free and (
                formats := mac.amc.fit([mt], [bits], self._free, self._most_qm[1], False)
            ):
                self._kept[mt] = formats[0].prbs
        lately = self._occasions.note_prbs(self._used - before, start)
        self._reserved = min(lately, self._carrier.prbs // 2)
        return grants

    def _not_replaced(self) -> list[Grant]:
        grants = []
        for mt in list(self._kept):
            del self._kept[mt]
            if self._mac.backlogs[mt].granted_slot < self._slot:
                grants += self._on_occasion(mt)
            else:
                self._occasions.use(mt, self._slot * self._slot_ticks)
        return grants

    def _on_occasion(self, mt: int) -> list[Grant]:
        """Its configured grant, if there is room."""
        if not (grant := self._first_try([mt], [self._occasions.bits(mt)], self._free, True)):
            return []
        self._occasions.use(mt, self._slot * self._slot_ticks)
        return [grant]

    def _further_tries(self, has_waited: bool, most: int) -> list[Grant]:
        mac = self._mac
        grants: list[Grant] = []
        for group in [each for each in self._again if (each.waits > 0) == has_waited]:
            waiting = group.waiting
            formats = [each.format for each in waiting]
            if formats[0].prbs > self._free or len(grants) >= most:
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
        order = self._in_order(now)
        self._refusals = 0
        grants: list[Grant] = []
        while order and len(grants) < most and (self._free or order[0] in self._kept):
            if self._refusals >= _MOST_REFUSALS:
                for mt in order:
                    self._hold(mt)
                break
            turns = most - len(grants)
            prbs = self._carrier.prbs / min(len(order), turns)
            mts = self._layers.take_group(order, prbs)
            others = -(-len(order) // len(mts))
            if grant := self._serve(mts, min(others + 1, turns)):
                grants.append(grant)
        return grants

    def _serve(self, mts: list[int], turns: int) -> Grant | None:
        """With their share of the PRBs that are left for so many turns, or more if they can."""
        mac = self._mac
        kept_up = math.inf
        bits: list[float] = []
        for mt in mts:
            backlog = mac.backlogs[mt]
            bits.append(max(backlog.queued_bits, _FIRST_BITS if backlog.has_asked else 0))
            kept_up = min(kept_up, mac.amc.kept_up_prbs(mt))
            if mt in self._kept:
                bits[-1] = max(bits[-1], self._occasions.bits(mt))
                self._kept[mt] = 0
        # An MT that is short of power takes no more than its share, while others wait.
        free = self._free
        prbs = min(math.ceil(max(free / turns, kept_up)), free, self._carrier.prbs - self._reserved)
        return self._first_try(mts, bits, prbs, False)

    def _in_order(self, now: int) -> list[int]:
        mac = self._mac
        cell = self.cell
        backlogs = self._mac.backlogs
        serving = mac.cells.serving
        for mt in [m for m in self.requests if not backlogs[m].queued_bits or serving[m] != cell]:
            if not self._wants(mt):
                del self.requests[mt]
        if len(mts := self._able(self.requests)) < 2:
            return mts
        theirs = itemgetter(*mts)
        numbers = np.array(mts)
        waiting = Waiting(
            numbers,
            mac.amc.sinrs[numbers],
            self._recent.of(theirs),
            mac.amc.highest_qm,
            theirs(backlogs),
            now,
        )
        order = mac.priorities.checked_keys(waiting).argsort(kind="stable")
        is_scarce = self._slot - self._cut_slot <= _SCARCE_SLOTS
        if is_scarce and mac.admission and (shares := mac.admission.shares):
            order = order[shares.had_bits(numbers[order]).argsort(kind="stable")]
        return list(map(mts.__getitem__, order.tolist()))

    def _first_try(
        self, mts: list[int], bits: list[float], room: int, is_configured: bool
    ) -> Grant | None:
        mac = self._mac
        strategy = self._mac.strategy
        most_qm = self._most_qm[len(mts)]
        if not room or not (formats := mac.amc.fit(mts, bits, room, most_qm, self._shares_mcs)):
            return None
        cells = mac.cells.hearing(mts, self._listeners)
        is_adapted = False
        arrival = None
        if mac.admission:
            fit = partial(mac.amc.fit, mts, bits, most_qm=most_qm, is_shared=self._shares_mcs)
            asked = Plan(strategy, cells)
            lifetime = min(mac.lifetimes[mt] for mt in mts)
            admitted = mac.admission.admit(self._slot, mts, asked, formats, lifetime, fit)
            is_cut_down = not admitted or admitted[1][0].prbs < formats[0].prbs
            self._layers.follow_policy(is_cut_down, admitted != (asked, formats))
            if is_cut_down:
                self._refusals = self._refusals + 1
                self._cut_slot = self._slot
                for mt in mts:
                    self._hold(mt)
            if not admitted:
                return None
            plan, formats = admitted
            if (self._slot - self._cut_slot) * self._slot_ticks < lifetime < math.inf:
                arrival = mac.admission.arrival(self._slot, plan, formats)
            is_adapted = plan.strategy is not strategy or plan.aps != cells
            strategy = plan.strategy.require(Receiver)
            cells = plan.aps
        processes = []
        for i, mt in enumerate(mts):
            backlog = mac.backlogs[mt]
            room_bits = formats[i].block_bits - REPORT_BITS
            backlog.busy += 1
            backlog.granted_bits += room_bits
            backlog.has_asked = False
            left = backlog.queued_bits - room_bits
            backlog.queued_bits = left if left > 0 else 0
            processes.append(
                HarqProcess(mt, formats[i], self._slot, room_bits, backlog.granted_bits, arrival)
            )
            self._recent.add(mt, room_bits)
            if self._occasions and not is_configured:
                self._occasions.credit(mt, room_bits)
            if left <= 0 or not is_configured:  # which does not cost it its turn
                self.requests.pop(mt, None)
            if left > 0:
                self.requests.add(mt)
        return self._grant(
            HarqGroup(self.cell, processes, strategy, cells, is_adapted), is_configured
        )

    def _grant(self, group: HarqGroup, is_configured: bool) -> Grant:
        grant = Grant(group, self._slot, self._used, is_configured, self._is_measured)
        self._used += grant.processes[0].format.prbs
        group.attempts += 1
        for process in grant.processes:
            self._mac.backlogs[process.mt].granted_slot = self._slot
        if self._mac.admission:
            self._mac.admission.book(grant)
        return grant

    def _wants(self, mt: int) -> bool:
        backlog = self._mac.backlogs[mt]
        is_waiting = backlog.queued_bits > 0 or backlog.has_asked
        return is_waiting and self._mac.cells.serving[mt] == self.cell

    def _note(self, mt: int) -> None:
        if self._wants(mt):
            self.requests.add(mt)

    def _able(self, mts: Collection[int]) -> list[int]:
        """Those that have a free HARQ process, and no grant for this slot."""
        mac = self._mac
        able = []
        stalled = 0
        processes = self._processes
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

"""Admission of disjoint groups: which may send, how, and what that leaves for the next."""

import math
from collections import Counter
from collections.abc import Hashable, Iterator
from functools import cached_property

from pncsim.base.arrays import Ints
from pncsim.coding.frame import Frame
from pncsim.contract.strategy import Shape
from pncsim.mac.budget import Booking
from pncsim.mac.flat_admission import FlatAdmission
from pncsim.mac.loads import GroupLoads, Load
from pncsim.mac.pairing.contract import Groups, set_row, unpadded
from pncsim.mac.policies.contract import Demand, Plan
from pncsim.mac.transmission import Transmission


class GroupAdmission(FlatAdmission):
    @cached_property
    def _loads(self) -> GroupLoads:
        return GroupLoads(self._antennas, self.packing)

    def admissible(self, groups: Groups, waiting: Ints, frame: Frame) -> Groups:
        """Those that would be let in if they came first. The others must not take up channels."""
        verdicts: dict[Hashable, bool] = {}
        self.refused = Counter()
        kept = []
        groups = Groups(groups.mts.copy(), groups.aps.copy())
        for row, whole in enumerate(zip(unpadded(groups.mts), unpadded(groups.aps), strict=True)):
            self.budget.turn_to_master_of(whole[1][0])
            for mts, aps in self._parts(*whole):
                who = tuple(mts) if self.policy.tells_mts_apart else len(mts)
                key = self._backhaul.master[whole[1][0]], who, self._lifetime(mts), *aps
                if key not in verdicts:
                    plan = self.plan(self._demand(frame, mts), self._asked(aps))
                    verdicts[key] = plan is not None
                if not verdicts[key]:
                    self.note_refusal(mts, aps[0])
                elif not self.stands_back(mts, aps[0]):
                    kept.append(row)
                    break
            else:
                mts = []
            if mts != whole[0]:
                self.refused.update(set(whole[0]) - set(mts))
                set_row(groups, row, mts, aps)
        if self.refused and (self.policy.tells_mts_apart or self.shares):
            # One that it keeps refusing stays first in line, and must not lend its partner that.
            places = {mt: place for place, mt in enumerate(waiting.tolist())}
            members = unpadded(groups.mts)
            kept.sort(key=lambda row: min(places[mt] for mt in members[row]))
        kept = self._likeliest_first(kept, groups.aps[:, 0].tolist())
        return Groups(groups.mts[kept], groups.aps[kept])

    def _likeliest_first(self, rows: list[int], first_aps: list[int]) -> list[int]:
        """Where an AP has a queue, its second group may yet be refused, and waste its channel."""
        likely = list[int]()
        doubtful = list[int]()
        seen = set[int]()
        for row in rows:
            ap = first_aps[row]
            self.budget.turn_to_master_of(ap)
            is_doubtful = ap in seen and self.budget.is_busy([ap])
            (doubtful if is_doubtful else likely).append(row)
            seen.add(ap)
        return likely + doubtful

    def admit(
        self, members: list[int], listeners: list[int], frame: Frame, now: int
    ) -> tuple[list[int], Plan, Booking] | None:
        """Where there is a queue, the MTs first give up what could no longer arrive in time."""
        self.budget.turn_to_master_of(listeners[0])
        for mts, aps in self._parts(members, listeners):
            if self.stands_back(mts, aps[0]):
                continue
            demand = self._demand(frame, mts)
            plan = self.plan(demand, self._asked(aps))
            if plan and (load := demand.load_of(plan)):
                break
            self.note_refusal(mts, aps[0])
        else:
            self.refused.update(members)
            return None
        if mts != members:
            self.refused.update(set(members) - set(mts))
        if self._lifetime(mts) < math.inf and self.budget.is_busy(plan.aps):
            is_ahead = (
                self._config.radio.mapping == "proactive" and plan.strategy.plans_from_estimates
            )
            shape = Shape(frame, len(mts), len(plan.aps), antennas=self._antennas)
            trips = 0 if is_ahead else self._loads.round_trips(plan.strategy, shape)
            self._drop_late(mts, self.budget.transit(plan.aps, load, trips), frame, now)
            if not all(self._buffers[mt].backlog(now) for mt in mts):
                return None
        return mts, plan, self.budget.book(plan.aps, load)

    def settle(self, transmission: Transmission) -> None:
        booked: Load = transmission.booking.load
        sizes = self._known_sizes(transmission, booked.by_ap)
        total = (
            sum(sizes)
            if transmission.is_planned or transmission.is_complete
            else min(sum(sizes), booked.total)
        )
        self.budget.settle(transmission.booking, Load(sizes, total))
        transmission.booking = None

    def _asked(self, aps: list[int]) -> Plan:
        return Plan(self._strategies[aps[0]], list(aps))

    def _parts(self, mts: list[int], aps: list[int]) -> Iterator[tuple[list[int], list[int]]]:
        """The group, and then each MT alone, so that none waits for room on its partner's path."""
        yield mts, aps
        if len(mts) > 1 and self.policy.splits_groups:
            for mt in mts:
                ranked = self._coverage.gains.ranked[mt].tolist()
                yield [mt], [next((ap for ap in ranked if ap in aps), aps[0])]

    def _demand(self, frame: Frame, mts: list[int]) -> Demand:
        def load_of(plan: Plan) -> Load | None:
            shape = Shape(frame, len(mts), len(plan.aps), antennas=self._antennas)
            return self._loads.of(plan.strategy, shape)

        lifetime = self._lifetime(mts)
        return Demand(frame, mts, len(mts), self._antennas, lifetime, load_of, self._hops)

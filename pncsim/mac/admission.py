"""An admission policy at work: which groups may send, how, and what that leaves for the next."""

import math
from collections import Counter
from collections.abc import Hashable, Iterator

import numpy as np

from pncsim.backhaul.transport import Backhaul
from pncsim.base.arrays import Ints
from pncsim.base.clock import ticks
from pncsim.coding.frame import Frame
from pncsim.contract.strategy import Strategy
from pncsim.mac.budget import Booking, Budget
from pncsim.mac.buffer import Buffer
from pncsim.mac.coverage import Coverage
from pncsim.mac.loads import Load, Loads
from pncsim.mac.pairing.contract import Groups, set_row, unpadded
from pncsim.mac.policies.contract import AdmissionPolicy, Offer, Plan, Senders, checked_plan
from pncsim.mac.transmission import Transmission
from pncsim.scenario.schema import NetworkConfig


class Admission:
    def __init__(
        self,
        config: NetworkConfig,
        policy: AdmissionPolicy,
        strategy: Strategy,
        backhaul: Backhaul,
        coverage: Coverage,
        buffers: list[Buffer],
    ) -> None:
        self._slot_ticks, settings = ticks(config.radio.slot), config.backhaul
        self.budget = Budget(backhaul, self._slot_ticks)
        self.refused: Counter[int] = Counter()  # how often it turned each MT away in this slot
        self._loads = Loads(config.aps.most_antennas, settings.header_bits, settings.room_bits)
        self._policy, self._strategy, self._buffers = policy, strategy, buffers
        self._coverage, self._backhaul = coverage, backhaul
        self._is_proactive = config.radio.mapping == "proactive"

    def admissible(self, groups: Groups, waiting: Ints, frame: Frame) -> Groups:
        """Those that would be let in if they came first. The others must not take up channels."""
        verdicts: dict[Hashable, bool] = {}
        self.refused, kept = Counter(), []
        groups = Groups(groups.mts.copy(), groups.aps.copy())
        for row, whole in enumerate(zip(unpadded(groups.mts), unpadded(groups.aps), strict=True)):
            self.budget.turn_to_master_of(whole[1][0])
            for mts, aps in self._parts(*whole):
                who = tuple(mts) if self._policy.tells_mts_apart else len(mts)
                key = self._backhaul.master[whole[1][0]], who, self._lifetime(mts), *aps
                if key not in verdicts:
                    offer = self._offer(frame, mts, aps)
                    verdicts[key] = checked_plan(self._policy, offer) is not None
                if verdicts[key]:
                    kept.append(row)
                    break
            else:
                mts = []
            if mts != whole[0]:
                self.refused.update(set(whole[0]) - set(mts))
                set_row(groups, row, mts, aps)
        if self.refused and self._policy.tells_mts_apart:
            # One that it keeps refusing stays first in line, and must not lend its partner that.
            places = {mt: place for place, mt in enumerate(waiting.tolist())}
            members = unpadded(groups.mts)
            kept.sort(key=lambda row: min(places[mt] for mt in members[row]))
        kept = self._likeliest_first(kept, groups.aps[:, 0].tolist())
        return Groups(groups.mts[kept], groups.aps[kept])

    def _likeliest_first(self, rows: list[int], first_aps: list[int]) -> list[int]:
        """Where an AP has a queue, its second group may yet be refused, and waste its channel."""
        likely, doubtful, seen = list[int](), list[int](), set[int]()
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
            offer = self._offer(frame, mts, aps)
            if (plan := checked_plan(self._policy, offer)) and (load := offer.load(plan)):
                break
        else:
            self.refused.update(members)
            return None
        if mts != members:
            self.refused.update(set(members) - set(mts))
        if self._lifetime(mts) < math.inf and self.budget.is_busy(plan.aps):
            is_ahead = self._is_proactive and plan.strategy.plans_from_estimates
            trips = 0 if is_ahead else self._loads.round_trips(plan.strategy, offer.shape(plan.aps))
            self.give_up_late(mts, self.budget.transit(plan.aps, load, trips), frame, now)
            if not all(self._buffers[mt].backlog(now) for mt in mts):
                return None
        return mts, plan, self.budget.book(plan.aps, load)

    def give_up_late(
        self, mts: list[int], transit: tuple[float, float, float], frame: Frame, now: int
    ) -> None:
        """These MTs drop what would be late, were they to send in this slot and from then on."""
        flight, queued, pace = transit
        arrival = now + self._slot_ticks + flight + queued
        for mt in mts:
            self._buffers[mt].give_up_late(arrival, pace, frame.block_bits, queued)

    def settle(self, group: Transmission) -> None:
        """Correct a booking, once the CPU can know what the group really sends."""
        booked: Load = group.booking.load
        sizes = self.known_sizes(group, booked.by_ap)
        total = sum(sizes) if group.is_planned or group.is_whole else min(sum(sizes), booked.total)
        self.budget.settle(group.booking, Load(sizes, total))
        group.booking = None

    def known_sizes(self, transmission: Transmission, booked: list[int]) -> list[int]:
        """What each AP has sent, as far as the CPU can know, with headers.

        Unless its instructions fixed the sizes, an AP with a message missing keeps its booking.
        """
        rounds = transmission.all_rounds
        sent = np.sum([(each.control_bits, each.payload_bits) for each in rounds], axis=1)
        sent = self._loads.with_headers(sent)
        sizes: list[int] = sent.sum(axis=0).tolist()
        if transmission.is_planned or transmission.is_whole:
            return sizes
        for index in range(len(sizes)):
            if not transmission.is_heard_out(index):
                has_come = [index in each for each in transmission.arrived]
                sizes[index] = max(booked[index], int(sent[has_come, index].sum()))
        return sizes

    def _parts(self, mts: list[int], aps: list[int]) -> Iterator[tuple[list[int], list[int]]]:
        """The group, and then each MT alone, so that none waits for room on its partner's path."""
        yield mts, aps
        if len(mts) > 1 and self._policy.splits_groups:
            for mt in mts:
                ranked = self._coverage.gains.ranked[mt].tolist()
                yield [mt], [next((ap for ap in ranked if ap in aps), aps[0])]

    def _lifetime(self, mts: list[int]) -> float:
        return min(self._buffers[mt].lifetime for mt in mts)

    def _offer(self, frame: Frame, mts: list[int], aps: list[int]) -> Offer:
        asked, slack = Plan(self._strategy, list(aps)), self._lifetime(mts) - self._slot_ticks
        senders, fill = self.senders(mts), self._policy.fill
        return Offer(frame, len(mts), asked, senders, self.budget, self._loads, fill, slack)

    def senders(self, mts: list[int]) -> Senders:
        return Senders(self.budget.slot_start, mts, self._hops)

    def _hops(self, mt: int) -> int:
        return self._backhaul.hops(self._coverage.usable_gains.ranked[mt, 0])

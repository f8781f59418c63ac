"""A backhaul policy at work on NR, where it also limits the PRBs of a grant."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from pncsim.backhaul.transport import Backhaul
from pncsim.base.clock import Clock, ticks
from pncsim.contract.strategy import Shape, Strategy
from pncsim.mac.loads import Load, Loads
from pncsim.mac.policies.contract import AdmissionPolicy, Offer, Plan, Senders, checked_plan
from pncsim.nr.mac.budget import SlotBudget
from pncsim.nr.mac.cells import cell_antennas
from pncsim.nr.mac.harq import Grant
from pncsim.nr.mac.pacing import REQUEST_BITS, PacedLoad
from pncsim.nr.pusch.receivers import INDICATION_BITS
from pncsim.nr.pusch.sending import Format
from pncsim.nr.standard.carrier import SYMBOLS
from pncsim.scenario.schema import NetworkConfig
from pncsim.strategies.families.nr import OverNr, Split, Streamed, Use

_MOST_WASTED = 0.05  # on headers, of a grant that is cut down


class _GroupLoads(Loads):
    """For a policy: what a strategy would send from one cell for the group that is on offer."""

    asked: Strategy
    formats: list[Format]

    def __init__(self, config: NetworkConfig) -> None:
        assert config.radio.nr
        backhaul, self._carrier = config.backhaul, config.radio.nr.carrier
        super().__init__(config.aps.most_antennas, backhaul.header_bits, backhaul.room_bits)
        self._of = lru_cache(maxsize=16384)(self._load)

    def of(self, strategy: Strategy, shape: Shape) -> Load | None:
        if not isinstance(strategy, OverNr) or not (
            strategy is self.asked or isinstance(strategy, Split)
        ):
            return None
        return self._of(strategy, shape.aps, tuple(self.formats), self.antennas)

    def _load(self, strategy: OverNr, aps: int, formats: tuple[Format, ...], antennas: int) -> Load:
        use = Use(0, list(formats), strategy)
        if not isinstance(strategy, Streamed):
            bits = self.packed(strategy.most_bits(use))
            return PacedLoad([bits] * aps, bits * aps)
        schedule, symbol = (
            strategy.schedule(formats[0].dmrs),
            ticks(self._carrier.slot_s / SYMBOLS),
        )
        count, sizes = len(schedule.leaves), strategy.messages([use], self._carrier, antennas)
        bits = count * sum(map(self.packed, sizes))
        load = PacedLoad([bits] * aps, bits * aps)
        load.parts, load.window = count, ticks(strategy.window)
        load.messages = len(sizes)
        load.at_once = schedule.leaves.count(schedule.leaves[0])
        load.spread = symbol * (schedule.leaves[-1] - schedule.leaves[0])
        load.allowed = symbol * (schedule.counts_from[-1] - schedule.leaves[0])
        if strategy.shares_prbs:
            load.carrier_bits = bits * self._carrier.prbs / use.prbs
        return load

    def packed(self, bits: int) -> int:
        return int(self.with_headers(np.array(bits)))


@dataclass(frozen=True)
class _CellOffer(Offer):
    # A block that fails sends less than was booked, and no grant can make that up any sooner. So
    # this much of a queue is what keeps its link busy, and does not count against a horizon.
    _refill_s: float

    def affords(self, plan: Plan, within_s: float = math.inf) -> bool:
        return super().affords(plan, within_s + self._refill_s)

    def backlog_s(self, aps: list[int]) -> float:
        return max(super().backlog_s(aps) - self._refill_s, 0.0)

    def load(self, plan: Plan) -> Load | None:
        """A plan must keep the MTs' own cell, and tell them apart as well as was asked."""
        if self.asked.aps[0] not in plan.aps or not isinstance(plan.strategy, OverNr):
            return None
        if self.mts > 1 and self._parted(plan) < min(self.mts, self._parted(self.asked)):
            return None
        return super().load(plan)

    def _parted(self, plan: Plan) -> int:
        return plan.strategy.require(OverNr).parted(self._loads.antennas, len(plan.aps))


class NrAdmission:
    def __init__(
        self,
        clock: Clock,
        config: NetworkConfig,
        policy: AdmissionPolicy,
        backhaul: Backhaul,
    ) -> None:
        self._policy, self._frame, self._slot_ticks = (
            policy,
            config.radio.frame,
            ticks(config.radio.slot),
        )
        assert config.radio.nr
        self._carrier, self._k2 = config.radio.nr.carrier, config.radio.nr.k2
        self._clock, self._backhaul, self._sectors = clock, backhaul, config.aps.sectors
        self._header_bits, self._heard_at = config.backhaul.header_bits, dict[int, int]()
        self._budget = SlotBudget(clock, backhaul, self._sectors, self._slot_ticks)
        self._loads, self._antennas = _GroupLoads(config), cell_antennas(config, backhaul.cpu)

    def admit(
        self,
        slot: int,
        mts: list[int],
        asked: Plan,
        formats: list[Format],
        lifetime: float,
        fit: Callable[[int], list[Format] | None],
    ) -> tuple[Plan, list[Format]] | None:
        """As asked, or on the most PRBs that the policy accepts. `fit` gives their formats."""
        if plan := checked_plan(self._policy, self._offer(slot, asked, formats, lifetime, mts)):
            return plan, formats
        best, low, high = None, 0, formats[0].prbs
        while high - low > 1:
            middle = (low + high) // 2
            if (fewer := fit(middle)) is None:
                low = middle
            elif plan := checked_plan(self._policy, self._offer(slot, asked, fewer, lifetime, mts)):
                best, low = (plan, fewer), middle
            else:
                high = middle
        return None if best and self._is_a_sliver(slot, *best) else best

    def _is_a_sliver(self, slot: int, plan: Plan, formats: list[Format]) -> bool:
        """Whether it is better to wait: its headers would waste a path that has work enough."""
        if plan.strategy.require(OverNr).is_streamed:
            return False
        bits = sum(each.block_bits for each in formats)
        is_busy = self._budget.backlog(plan.aps[:1]) > ticks(self._refill_s(slot, plan))
        return is_busy and self._loads.packed(INDICATION_BITS) > _MOST_WASTED * bits

    def affords(self, slot: int, plan: Plan, formats: list[Format]) -> bool:
        """A further try goes as the first did, or not at all."""
        return self._offer(slot, plan, formats, math.inf).affords(plan)

    def arrival(self, slot: int, plan: Plan, formats: list[Format]) -> float:
        """The tick at which the CPU would have a first try that is not yet booked."""
        load = self._offer(slot, plan, formats, math.inf).load(plan)
        assert load
        return self._budget.arrival(plan.aps[0], load)

    def book(self, grant: Grant) -> None:
        plan = Plan(grant.group.strategy, grant.group.cells)
        load = self._offer(grant.slot, plan, grant.use.formats, math.inf).load(plan)
        assert load
        grant.booking = self._budget.book(plan.aps, load)
        grant.sent_bits = dict.fromkeys(plan.aps, 0)

    def count(self, grant: Grant, cell: int, bits: int) -> None:
        """A note of this size has come."""
        grant.sent_bits[cell] += self._carried(cell, bits)

    def count_request(self, cell: int) -> None:
        self._budget.add_unbooked(cell, self._carried(cell, REQUEST_BITS))

    def _carried(self, cell: int, bits: int) -> int:
        """A message that has just come, with headers. Those that come together share a packet."""
        site, now = cell // self._sectors, self._clock.now
        is_shared, self._heard_at[site] = self._heard_at.get(site) == now, now
        return self._loads.packed(bits) - is_shared * self._header_bits

    def settle(self, grant: Grant) -> None:
        """Correct the reckoning by what came of the grant, and by what did not."""
        strategy = grant.group.strategy
        if not strategy.is_streamed:
            self._budget.settle(grant.slot, grant.booking, grant.sent_bits, grant.awaited)
            return
        for cell in grant.awaited:
            self._budget.note_late(cell, ticks(strategy.require(Streamed).window))

    def _offer(
        self,
        slot: int,
        asked: Plan,
        formats: list[Format],
        lifetime: float,
        mts: Sequence[int] = (),
    ) -> Offer:
        """Only the policy needs to be told the MTs, which all have the same cell."""
        self._budget.slot, self._loads.asked, self._loads.formats = slot, asked.strategy, formats
        self._loads.antennas = max(map(self._antennas.__getitem__, asked.aps))
        slack, fill = lifetime - self._slot_ticks, self._policy.fill
        refill_s = self._refill_s(slot, asked)
        site = asked.aps[0] // self._sectors
        senders = Senders(slot * self._slot_ticks, mts, lambda mt: self._backhaul.hops(site))
        return _CellOffer(
            self._frame,
            len(formats),
            asked,
            senders,
            self._budget,
            self._loads,
            fill,
            slack,
            refill_s,
        )

    def _refill_s(self, slot: int, plan: Plan) -> float:
        """From this slot to the first that can be granted once its outcome is known."""
        strategy = plan.strategy.require(OverNr)
        if strategy.is_streamed:
            return 0.0
        round_trip = 0 if strategy.is_local else 2 * self._budget.delay(plan.aps[0])
        known = slot + 2 + round_trip // self._slot_ticks
        return (self._carrier.next_uplink(known + self._k2) - slot) * self._carrier.slot_s

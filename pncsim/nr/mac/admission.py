"""Admission on NR, where a policy also limits the PRBs of a grant."""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

from pncsim.backhaul.transport import Backhaul
from pncsim.base.clock import TICKS_PER_SECOND, Clock, ticks
from pncsim.contract.needs import Needs
from pncsim.contract.receiver import Duty, Receiver
from pncsim.contract.strategy import Strategy
from pncsim.mac.admission import Admission, gauge_for
from pncsim.mac.loads import Load
from pncsim.mac.policies.contract import Demand, Plan
from pncsim.nr.mac.budget import NrBudget
from pncsim.nr.mac.cells import cell_antennas
from pncsim.nr.mac.harq import Grant
from pncsim.nr.mac.pacing import REQUEST_BITS, PacedLoad
from pncsim.nr.pusch.reception import INDICATION_BITS
from pncsim.nr.pusch.sending import Format
from pncsim.nr.pusch.streaming import Streamed, Use, branches_of
from pncsim.nr.pusch.task import dmrs_bits
from pncsim.nr.standard.carrier import SYMBOLS
from pncsim.scenario.schema import NetworkConfig

_MOST_WASTED = 0.05  # on headers, of a grant that is cut down
_OF_THE_SPARE = 0.4  # of a window, the mean queueing delay at which the last symbols still meet it


def _can_turn_to(strategy: Strategy) -> bool:
    needs = strategy.needs_on("nr")
    return needs is not None and not needs.why_no_fallback


class NrAdmission(Admission[NrBudget]):
    def __init__(
        self, clock: Clock, config: NetworkConfig, backhaul: Backhaul, window_s: float = math.inf
    ) -> None:
        """`window_s` is the shortest of any strategy that streams."""
        assert config.radio.nr
        self._sectors = config.aps.sectors
        spare_s = max(window_s - max(backhaul.path_delays()) / TICKS_PER_SECOND, window_s / 10)
        gauge = gauge_for(config, backhaul, _OF_THE_SPARE * spare_s)
        budget = NrBudget(clock, backhaul, self._sectors, ticks(config.radio.slot), gauge)
        super().__init__(config, backhaul, budget, has_streams=window_s < math.inf)
        self._clock = clock
        self._backhaul = backhaul
        self._frame = config.radio.frame
        self._carrier = config.radio.nr.carrier
        self._k2 = config.radio.nr.k2
        self._antennas = cell_antennas(config, backhaul.cpu)
        self._heard_at: dict[int, int] = {}  # by site, the tick of its latest message
        # By identity, since options need not be hashable; holding the strategy keeps that unique.
        self._known: dict[int, tuple[Receiver, Needs]] = {}
        self._load = lru_cache(maxsize=16384)(self._work_out_load)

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
        self.budget.turn_to(slot, self._clock.now)
        if self.stands_back(mts, asked.aps[0]):
            return None
        if plan := self._plan(asked, formats, lifetime, mts):
            return plan, formats
        self.note_refusal(mts, asked.aps[0])
        best = None
        low = 0
        high = formats[0].prbs
        while high - low > 1:
            middle = (low + high) // 2
            if (fewer := fit(middle)) is None:
                low = middle
            elif plan := self._plan(asked, fewer, lifetime, mts):
                best = plan, fewer
                low = middle
            else:
                high = middle
        return None if best and self._is_a_sliver(*best) else best

    def _plan(
        self, asked: Plan, formats: list[Format], lifetime: float, mts: list[int]
    ) -> Plan | None:
        """One that the cells could not carry out counts as a refusal."""
        demand = self._demand(asked, formats, lifetime, mts)
        plan = self.plan(demand, asked)
        return plan if plan and (plan is asked or demand.load_of(plan)) else None

    def _is_a_sliver(self, plan: Plan, formats: list[Format]) -> bool:
        """Whether it is better to wait: its headers would waste a path that has work enough."""
        if isinstance(plan.strategy, Streamed):
            return False
        bits = sum(each.block_bits for each in formats)
        is_busy = self.budget.backlog(plan.aps[:1]) > ticks(self._refill_s(plan))
        return is_busy and self.packing.with_headers(INDICATION_BITS) > _MOST_WASTED * bits

    def affords(self, slot: int, plan: Plan, formats: list[Format]) -> bool:
        """A further try goes as the first did, or not at all."""
        self.budget.turn_to(slot, self._clock.now)
        return self.offer(self._demand(plan, formats), plan).affords(plan)

    def arrival(self, slot: int, plan: Plan, formats: list[Format]) -> float:
        """The tick at which the CPU would have a first try that is not yet booked."""
        self.budget.turn_to(slot, self._clock.now)
        return self.budget.arrival(plan.aps[0], self._load_of(plan, formats))

    def book(self, grant: Grant) -> None:
        self.budget.turn_to(grant.slot, self._clock.now)
        plan = Plan(grant.group.strategy, grant.group.cells)
        grant.booking = self.budget.book_cells(plan.aps, self._load_of(plan, grant.use.formats))
        grant.sent_bits = dict.fromkeys(plan.aps, 0)
        if self.shares and not grant.attempt:
            for process in grant.processes:
                self.shares.note_grant(process.mt, process.room_bits)

    def count(self, grant: Grant, cell: int, bits: int) -> None:
        """A report of this size has come."""
        grant.sent_bits[cell] += self._carried(cell, bits)

    def count_request(self, cell: int) -> None:
        self.budget.add_unbooked(cell, self._carried(cell, REQUEST_BITS))

    def _carried(self, cell: int, bits: int) -> int:
        """A message that has just come, with headers. Those that come together share a packet."""
        site = cell // self._sectors
        is_shared = self._heard_at.get(site) == self._clock.now
        self._heard_at[site] = self._clock.now
        return self.packing.with_headers(bits) - is_shared * self.packing.header_bits

    def settle(self, grant: Grant) -> None:
        """Correct the reckoning by what came of the grant, and by what did not."""
        strategy = grant.group.strategy
        if isinstance(strategy, Streamed):
            for cell in grant.awaited:
                self.budget.note_late(cell, ticks(strategy.window))
        else:
            self.budget.settle_cells(grant.booking, grant.sent_bits, grant.awaited)

    def _demand(
        self,
        asked: Plan,
        formats: list[Format],
        lifetime: float = math.inf,
        mts: Sequence[int] = (),
    ) -> Demand:
        """Only the policy needs to be told the MTs, which all have the same cell."""
        antennas = max(map(self._antennas.__getitem__, asked.aps))
        site = asked.aps[0] // self._sectors

        def told_apart(plan: Plan) -> int:
            branches = branches_of(plan.strategy, antennas)
            return self._needs(plan.strategy).told_apart(branches, len(plan.aps))

        def load_of(plan: Plan) -> Load | None:
            """A plan must keep the MTs' own cell, and tell them apart as well as was asked."""
            if asked.aps[0] not in plan.aps:
                return None
            if plan.strategy is not asked.strategy and not _can_turn_to(plan.strategy):
                return None
            if len(formats) > 1 and told_apart(plan) < min(len(formats), told_apart(asked)):
                return None
            return self._load_of(plan, formats, antennas)

        def hops_of(mt: int) -> int:
            return self._backhaul.hops(site)

        facts = self._frame, mts, len(formats), antennas, lifetime, load_of, hops_of
        return Demand(*facts, refill_s=self._refill_s(asked))

    def _needs(self, strategy: Strategy) -> Needs:
        if id(strategy) not in self._known:
            needs = strategy.needs("nr")
            assert needs
            self._known[id(strategy)] = strategy.require(Receiver), needs
        return self._known[id(strategy)][1]

    def _load_of(self, plan: Plan, formats: list[Format], antennas: int | None = None) -> Load:
        self._needs(plan.strategy)
        antennas = antennas or max(map(self._antennas.__getitem__, plan.aps))
        return self._load(id(plan.strategy), len(plan.aps), tuple(formats), antennas)

    def _work_out_load(
        self, identity: int, cells: int, formats: tuple[Format, ...], antennas: int
    ) -> Load:
        strategy, _ = self._known[identity]
        if isinstance(strategy, Streamed):
            return self._stream_load(strategy, cells, list(formats), antennas)
        form = formats[0]
        block_bits = sum(each.block_bits for each in formats)
        estimate_bits = dmrs_bits(form, antennas)
        duty = Duty(
            antennas, form.code.elements, len(formats), block_bits, estimate_bits, form.prbs
        )
        report_bits = int(strategy.usual_bits(duty)) + INDICATION_BITS * len(formats)
        bits = self.packing.with_headers(report_bits)
        return PacedLoad([bits] * cells, bits * cells)

    def _stream_load(
        self, split: Streamed, cells: int, formats: list[Format], antennas: int
    ) -> Load:
        times = split.symbol_times(formats[0].dmrs)
        symbol_ticks = ticks(self._carrier.slot_s / SYMBOLS)
        sizes = split.symbol_bits([Use(0, formats, split)], self._carrier, antennas)
        bits = len(times.leaves) * sum(map(self.packing.with_headers, sizes))
        load = PacedLoad([bits] * cells, bits * cells)
        load.parts = len(times.leaves)
        load.window = ticks(split.window)
        load.messages = len(sizes)
        load.at_once = times.leaves.count(times.leaves[0])
        load.spread = symbol_ticks * (times.leaves[-1] - times.leaves[0])
        load.allowed = symbol_ticks * (times.counts_from[-1] - times.leaves[0])
        if split.shares_prbs:
            load.carrier_bits = bits * self._carrier.prbs / formats[0].prbs
        return load

    def _refill_s(self, plan: Plan) -> float:
        """From the budget's slot to the first that can be granted once its outcome is known."""
        if isinstance(plan.strategy, Streamed):
            return 0.0
        is_local = self._needs(plan.strategy).mac_at_site
        round_trip = 0 if is_local else 2 * self.budget.delay(plan.aps[0])
        slot = self.budget.slot
        known = slot + 2 + round_trip // self.slot_ticks
        return (self._carrier.next_uplink(known + self._k2) - slot) * self._carrier.slot_s

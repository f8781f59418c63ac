"""A backhaul policy at work. It is asked here alone, whichever MAC has the demand."""

import math
from typing import Generic, TypeVar

from pncsim.backhaul.transport import Backhaul
from pncsim.base.clock import ticks
from pncsim.contract.strategy import Strategy
from pncsim.mac.budget import Budget
from pncsim.mac.fair_shares import FairShares
from pncsim.mac.gauge import Gauge
from pncsim.mac.loads import Packing
from pncsim.mac.policies.contract import AdmissionPolicy, Demand, Offer, Plan, checked_plan
from pncsim.scenario.schema import NetworkConfig

AnyBudget = TypeVar("AnyBudget", bound=Budget)


class Admission(Generic[AnyBudget]):
    """Offers are of the budget's `slot`."""

    def __init__(
        self,
        config: NetworkConfig,
        backhaul: Backhaul,
        budget: AnyBudget,
        has_streams: bool = False,
    ) -> None:
        self.budget = budget
        self.policy = config.backhaul.policy.require(AdmissionPolicy)
        header_bits = config.backhaul.header_bits + backhaul.sharing.most_header_bits
        self.packing = Packing(header_bits, config.backhaul.room_bits)
        self.slot_ticks = ticks(config.radio.slot)
        self.shares = None
        if memory_s := self.policy.fair_over_s:
            mts = sum(config.site_counts[1:])
            memory_slots = memory_s / config.radio.slot
            self.shares = FairShares(mts, budget, memory_slots, _cycle(config), has_streams)

    def offer(self, demand: Demand, asked: Plan) -> Offer:
        start = self.budget.slot * self.slot_ticks
        slack = demand.lifetime - self.slot_ticks
        reckoning = self.budget, self.packing, self.policy.fill, slack
        return Offer(demand.frame, demand.size, asked, demand, start, *reckoning)

    def plan(self, demand: Demand, asked: Plan) -> Plan | None:
        """How the policy lets it send, if at all."""
        return checked_plan(self.policy, self.offer(demand, asked))

    def stands_back(self, mts: list[int], ap: int) -> bool:
        """Whether any of these MTs, at their best AP, must leave room to one that has had less."""
        shares = self.shares
        return bool(shares and any(shares.is_ahead(mt, ap, self._leeway_bits(mt)) for mt in mts))

    def note_refusal(self, mts: list[int], ap: int) -> None:
        if self.shares:
            self.shares.note_refusal(mts, ap)

    def _leeway_bits(self, mt: int) -> float:
        """By which it may be ahead of others, and still go on."""
        return 0.0


def is_policed(config: NetworkConfig, strategy: Strategy) -> bool:
    """Whether a run has a policy that looks before it grants, and a capacity to look at."""
    return isinstance(config.backhaul.policy, AdmissionPolicy) and not strategy.unlimited_backhaul


def gauge_for(config: NetworkConfig, backhaul: Backhaul, most_s: float = math.inf) -> Gauge | None:
    """If the policy steers by what arrives. Its target delay is `most_s` at most."""
    target_s = config.backhaul.policy.require(AdmissionPolicy).target_delay_s
    if target_s is None:
        return None
    slot_ticks = ticks(config.radio.slot)
    period = max(_cycle(config) * slot_ticks, ticks(2 * target_s))
    return Gauge(backhaul, slot_ticks, period, ticks(min(target_s, most_s)))


def _cycle(config: NetworkConfig) -> int:
    """The slots within which there is always an uplink one."""
    return max(len(config.radio.nr.carrier.pattern), 1) if config.radio.nr else 1

"""A backhaul policy at work. It is asked here alone, whichever MAC has the demand."""

from typing import Generic, TypeVar

from pncsim.base.clock import ticks
from pncsim.contract.strategy import Strategy
from pncsim.mac.budget import Budget
from pncsim.mac.loads import Packing
from pncsim.mac.policies.contract import AdmissionPolicy, Demand, Offer, Plan, checked_plan
from pncsim.scenario.schema import NetworkConfig

AnyBudget = TypeVar("AnyBudget", bound=Budget)


class Admission(Generic[AnyBudget]):
    """Offers are of the budget's `slot`."""

    def __init__(self, config: NetworkConfig, budget: AnyBudget) -> None:
        self.budget = budget
        self.policy = config.backhaul.policy.require(AdmissionPolicy)
        self.packing = Packing(config.backhaul.header_bits, config.backhaul.room_bits)
        self.slot_ticks = ticks(config.radio.slot)

    def offer(self, demand: Demand, asked: Plan) -> Offer:
        start = self.budget.slot * self.slot_ticks
        slack = demand.lifetime - self.slot_ticks
        reckoning = self.budget, self.packing, self.policy.fill, slack
        return Offer(demand.frame, demand.size, asked, demand, start, *reckoning)

    def plan(self, demand: Demand, asked: Plan) -> Plan | None:
        """How the policy lets it send, if at all."""
        return checked_plan(self.policy, self.offer(demand, asked))


def is_policed(config: NetworkConfig, strategy: Strategy) -> bool:
    """Whether a run has a policy that looks before it grants, and a capacity to look at."""
    return isinstance(config.backhaul.policy, AdmissionPolicy) and not strategy.unlimited_backhaul

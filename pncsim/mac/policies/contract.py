"""What a policy is: a group that wants to send, to the way in which it may, or to a refusal."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, NamedTuple

from pydantic import Field

from pncsim.base.clock import TICKS_PER_SECOND
from pncsim.base.errors import InputError
from pncsim.base.plugins import Choice
from pncsim.base.units import Number
from pncsim.coding.frame import Frame
from pncsim.contract.strategy import Shape, Strategy
from pncsim.mac.budget import Budget
from pncsim.mac.loads import Load, Packing


class Plan(NamedTuple):
    """Groups whose strategy is the same object share a batch, so do not make new ones each time."""

    strategy: Strategy  # under which the group sends
    aps: list[int]  # that listen to it


class Demand(NamedTuple):
    """Who wants to send, and what that would take. Each MAC makes these in its own way."""

    frame: Frame
    members: Sequence[int]
    size: int  # of the group
    antennas: int
    lifetime: float  # of its most urgent data, in ticks
    load_of: Callable[[Plan], Load | None]
    hops_of: Callable[[int], int]
    # On NR a block that fails sends less than was booked, and no grant can make that up any
    # sooner. So this much of a queue is what keeps its link busy, and is not held against it.
    refill_s: float = 0.0
    is_hurried: bool = False  # on a whole channel, whose deadlines already keep the queue short


@dataclass(frozen=True)
class Offer:
    """One group on one channel, with the backhaul as the CPU reckons it to be."""

    frame: Frame
    mts: int  # how many are in the group; 1 for an AP of a whole channel
    asked: Plan  # the scenario's strategy, at the pairing's APs
    _demand: Demand
    _tick: int  # at which their slot starts
    _budget: Budget
    _packing: Packing
    _fill: float
    _slack: float  # the ticks that new data has to spare once its slot is over

    @property
    def time_s(self) -> float:
        """When the slot starts that they would send in."""
        return self._tick / TICKS_PER_SECOND

    @property
    def members(self) -> list[int]:
        """The MTs, numbered as in the results. On a whole channel, those that the AP serves."""
        return list(self._demand.members)

    @property
    def hops(self) -> list[int]:
        """For each of the `members`, the links between its best AP and that AP's CPU."""
        return list(map(self._demand.hops_of, self._demand.members))

    def shape(self, aps: list[int]) -> Shape:
        """Of the group at these APs, for `Strategy.lighter`."""
        return Shape(self.frame, self.mts, len(aps), antennas=self._demand.antennas)

    def load(self, plan: Plan) -> Load | None:
        """The most that it sends; None if its strategy cannot serve the group.

        The result has `total` and `by_ap`, in bits with headers.
        """
        return self._demand.load_of(plan)

    def affords(self, plan: Plan, within_s: float = math.inf) -> bool:
        """Whether no buffer would overflow, new data would be on time, and queues clear so soon."""
        load = self.load(plan)
        within = (within_s + self._demand.refill_s) * TICKS_PER_SECOND
        if load is None or not self._budget.is_prompt(plan.aps, load, self._slack):
            return False
        return self._budget.fits(plan.aps, load, within, self._fill)

    def halved(self) -> "Offer":
        """The same, with half of the room in each buffer and half of the time to spare."""
        return replace(self, _fill=self._fill / 2, _slack=self._slack / 2)

    def room_bits(self, ap: int, within_s: float) -> float:
        """What the AP's path has free, after headers."""
        return self._packing.without_headers(self._budget.room(ap, within_s * TICKS_PER_SECOND))

    def backlog_s(self, aps: list[int]) -> float:
        """How long the longest queue on these APs' paths takes to clear."""
        return max(self._budget.backlog(aps) / TICKS_PER_SECOND - self._demand.refill_s, 0.0)


def is_hurried(offer: Offer) -> bool:
    return offer._demand.is_hurried


class Policy(Choice):
    """Subclass `AdmissionPolicy` and name it in `pncsim.policies`."""

    plugin_kind = "policies"

    def alternatives(self) -> list[Strategy]:
        """The strategies, other than the scenario's and its lighter forms, that it may use."""
        return []


class AdmissionPolicy(Policy):
    """A policy that looks before it grants. Data that would be late is never sent under one.

    Subclass this and name it in `pncsim.policies`.
    """

    # Control shifts payloads from one slot to the next, so a buffer needs some slack.
    fill: Annotated[Number, Field(gt=0, le=1)] = 0.8

    # Whether a group that it refuses is offered again as one of its MTs, alone at its best AP.
    splits_groups: ClassVar[bool] = False
    # If not, one answer serves all the groups of a slot that have the same size, APs and deadline.
    tells_mts_apart: ClassVar[bool] = True

    @property
    def fair_over_s(self) -> float | None:
        """If MTs that have had least are to go first, the time over which that is forgotten."""
        return None

    @property
    def target_delay_s(self) -> float | None:
        """If links are judged by what arrives, and not by their ratings, the queue to steer to."""
        return None

    @abstractmethod
    def plan(self, offer: Offer) -> Plan | None:
        """None postpones the group. This may be asked more than once, and changes nothing.

        A plan keeps some or all of `offer.asked.aps`, and any other AP stops the run. On NR those
        are cells, and a plan without the first, which is the MTs' own, counts as a refusal.
        """


class BadPlanError(InputError):
    """A policy has answered with something that cannot be granted."""


def checked_plan(policy: AdmissionPolicy, offer: Offer) -> Plan | None:
    offered = list(offer.asked.aps)
    plan = policy.plan(offer)
    if plan is None or (plan is offer.asked and plan.aps == offered):
        return plan
    name = f"the policy {policy.use or type(policy).__name__}"
    if not (isinstance(plan, Plan) and isinstance(plan.strategy, Strategy)):
        raise BadPlanError(f"{name} must return a Plan(strategy, aps) or None, not {plan!r}")
    for ap in plan.aps:
        if ap not in offered:
            raise BadPlanError(
                f"{name} planned for AP {ap}, but was offered only {offered}; a plan keeps some"
                " or all of offer.asked.aps"
            )
    if not 0 < len(set(plan.aps)) == len(plan.aps):
        raise BadPlanError(f"{name} planned for the APs {plan.aps}; name one or more, each once")
    return plan

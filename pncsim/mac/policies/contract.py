"""What a policy is: a group that wants to send, to the way in which it may, or to a refusal."""

import math
from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar, NamedTuple, Protocol

from pydantic import Field

from pncsim.base.clock import TICKS_PER_SECOND
from pncsim.base.plugins import Plugin
from pncsim.base.units import Number
from pncsim.coding.frame import Frame
from pncsim.mac.loads import Load, Loads
from pncsim.strategies.contract import Shape, Strategy


class Plan(NamedTuple):
    """Groups whose strategy is the same object share a batch, so do not make new ones each time."""

    strategy: Strategy  # under which the group sends
    aps: list[int]  # that listen to it


class Reckoning(Protocol):
    """Of the uplink queues, in ticks and bits. `Budget` says what each of these means."""

    def room(self, ap: int, within: float) -> float: ...

    def backlog(self, aps: list[int]) -> float: ...

    def fits(self, aps: list[int], load: Load, within: float, fill: float) -> bool: ...

    def is_prompt(self, aps: list[int], load: Load, slack: float) -> bool: ...


@dataclass(frozen=True)
class Offer:
    """One group on one channel, with the backhaul as the CPU reckons it to be."""

    frame: Frame
    mts: int
    asked: Plan  # the scenario's strategy, at the pairing's APs
    _budget: Reckoning
    _loads: Loads
    _fill: float
    _slack: float  # the ticks that new data has to spare once its slot is over

    def shape(self, aps: list[int]) -> Shape:
        return Shape(self.frame, self.mts, len(aps), antennas=self._loads.antennas)

    def load(self, plan: Plan) -> Load | None:
        """The most that it sends; None if its strategy cannot serve the group."""
        return self._loads.of(plan.strategy, self.shape(plan.aps))

    def affords(self, plan: Plan, within_s: float = math.inf) -> bool:
        """Whether no buffer would overflow, new data would be on time, and queues clear so soon."""
        load, within = self.load(plan), within_s * TICKS_PER_SECOND
        if load is None or not self._budget.is_prompt(plan.aps, load, self._slack):
            return False
        return self._budget.fits(plan.aps, load, within, self._fill)

    def halved(self) -> "Offer":
        """The same, with half of the room in each buffer and half of the time to spare."""
        return replace(self, _fill=self._fill / 2, _slack=self._slack / 2)

    def room_bits(self, ap: int, within_s: float) -> float:
        """What the AP's path has free, after headers."""
        return self._loads.without_headers(self._budget.room(ap, within_s * TICKS_PER_SECOND))

    def backlog_s(self, aps: list[int]) -> float:
        return self._budget.backlog(aps) / TICKS_PER_SECOND


class HurriedOffer(Offer):
    """Of one AP on a whole channel whose MTs have deadlines, which already keep its queue short."""


class Policy(Plugin):
    """Subclass `AdmissionPolicy` and name it in `pncsim.policies`."""

    plugin_kind = "policies"

    def alternatives(self) -> list[Strategy]:
        """The strategies, other than the scenario's and its lighter forms, that it may use."""
        return []


class AdmissionPolicy(Policy):
    """A policy that looks before it grants. Data that would be late is never sent under one."""

    # Control shifts payloads from one slot to the next, so a buffer needs some slack.
    fill: Annotated[Number, Field(gt=0, le=1)] = 0.8

    # Whether a group that it refuses is offered again as one of its MTs, alone at its best AP.
    splits_groups: ClassVar[bool] = False

    @abstractmethod
    def plan(self, offer: Offer) -> Plan | None:
        """None postpones the group. This may be asked more than once, and changes nothing."""

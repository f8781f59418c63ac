"""Policies that try one plan after another until one is cheap enough."""

from abc import abstractmethod
from collections.abc import Iterator
from typing import Annotated, ClassVar

from pydantic import Field

from pncsim.base.plugins import Listed, Pluggable, as_if_given
from pncsim.base.units import PositiveSeconds
from pncsim.contract.strategy import Strategy
from pncsim.mac.policies.basic import cheapest, with_fewer_aps
from pncsim.mac.policies.contract import AdmissionPolicy, Offer, Plan, is_hurried


class _Fallback(AdmissionPolicy):
    # Judged by the buffer alone, the dearest plan would fill it before any other was tried.
    horizon: PositiveSeconds = 2e-3

    splits_groups: ClassVar[bool] = True
    tells_mts_apart: ClassVar[bool] = False

    @abstractmethod
    def plans(self, offer: Offer) -> Iterator[Plan]:
        """Best first."""

    def plan(self, offer: Offer) -> Plan | None:
        """The first that clears within the horizon; else the last, unless the queue is past it."""
        last = offer.asked
        for plan in self.plans(offer):
            if offer.affords(plan, self.horizon):
                return plan
            last = plan if offer.load(plan) else last
        if last is offer.asked and is_hurried(offer):  # no step down to hasten
            return last if offer.affords(last) else None
        prompt = (p for p in with_fewer_aps(offer, last) if offer.backlog_s(p.aps) <= self.horizon)
        return cheapest(offer, prompt)


class Adapt(_Fallback):
    """Fit each AP's payload to its path: row caps for PNC, fewer bits or APs for CoMP."""

    def plans(self, offer: Offer) -> Iterator[Plan]:
        strategy, aps = offer.asked
        yield offer.asked
        rooms = {ap: offer.room_bits(ap, self.horizon) for ap in aps}
        if offer.mts == 1:  # its best AP is first, and the other adds least
            choices = [aps[:1]]
        else:
            roomiest = sorted(aps, key=lambda ap: -rooms[ap])
            choices = [[ap for ap in aps if ap in roomiest[:n]] for n in range(len(aps), 0, -1)]
        for kept in choices:
            if offer.mts == 1 and kept != aps:
                yield Plan(strategy, kept)
            for lighter in strategy.lighter(offer.shape(kept), [rooms[ap] for ap in kept]):
                yield Plan(lighter, kept)


class Fair(Adapt):
    """As adapt, and each bottleneck is shared max-min fairly among the MTs behind it."""

    memory: PositiveSeconds = 0.1

    @property
    def fair_over_s(self) -> float:
        return self.memory


class Feedback(Adapt):
    """As adapt, but it trusts no rated capacity: it steers by what really arrives."""

    @property
    def target_delay_s(self) -> float:
        return self.horizon / 2


class Switch(_Fallback):
    """The scenario's strategy if the path can afford it, or else the first of `strategies`."""

    strategies: Annotated[
        list[Annotated[Strategy, Pluggable("strategies")]], Field(min_length=1), Listed
    ] = as_if_given(["pnc"])

    def alternatives(self) -> list[Strategy]:
        return self.strategies

    def plans(self, offer: Offer) -> Iterator[Plan]:
        yield offer.asked
        least = offer.load(offer.asked)
        for strategy in self.strategies:
            if strategy.combines and offer.asked.strategy.never_combines:
                continue
            load = offer.load(plan := Plan(strategy, offer.asked.aps))
            if load and (least is None or load.total < least.total):  # a step down must save
                least = load
                yield plan
